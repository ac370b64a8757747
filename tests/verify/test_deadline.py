"""The time limit on sympy."""

import sys
import time

import pytest
import sympy

from asfiled.verify.proofs.deadline import OutOfTime, deadline


def work(seconds):
    end, x = time.thread_time() + seconds, sympy.Symbol("x")
    for power in range(10**9):
        sympy.expand((x + power) ** 3)
        if time.thread_time() > end:
            return


@pytest.mark.filterwarnings("error")
def test_the_limit_holds_though_it_is_first_met_in_a_finalizer():
    class Slow:
        def __del__(self):
            work(0.1)

    before = sys.gettrace(), sys.unraisablehook
    with pytest.raises(OutOfTime), deadline(0.01):
        assert sys.unraisablehook is before[1]
        Slow()
        work(5)
    assert (sys.gettrace(), sys.unraisablehook) == before
