"""The time limit on a proof."""

import sys
import time

import pytest

from asfiled.verify.proofs.deadline import OutOfTime, deadline


def work(seconds):
    def running():
        return time.thread_time() < end

    end = time.thread_time() + seconds
    while running():
        pass


@pytest.mark.filterwarnings("error")
def test_the_limit_holds_though_it_is_first_met_in_a_finalizer():
    class Slow:
        def __del__(self):
            work(1)

    before = sys.gettrace(), sys.unraisablehook
    with pytest.raises(OutOfTime), deadline(0.01):
        Slow()
        work(1)
    assert (sys.gettrace(), sys.unraisablehook) == before
