"""Times `asfiled book` from CSV to CSV on a million rows and on ten million, with its peak memory.

    python tests/benchmarks/book_scale.py [by-peril | flat]

It needs 6 GB of temporary space, and a POSIX system for the memory.
"""

import os
import subprocess
import sys
import tempfile
import time
from importlib import import_module
from pathlib import Path

MILLIONS = (1, 10)


def write(shape, path, millions):
    """Writes the book, and prints the arguments that rate it."""
    module = import_module(f"book_{shape.replace('-', '_')}")
    with Path(path).open("wb") as file:
        for seed in range(4 * int(millions)):
            module.book(250_000, seed).write_csv(file, include_header=not seed)
    constants = (f"{name}={value}" for name, value in module.CONSTANTS.items())
    print(module.manual(Path(path).parent), path, *constants, sep="\n")


def measured(arguments, output):
    """Seconds, CPU seconds and peak megabytes, start-up included."""
    command = [sys.executable, "-m", "asfiled", "book", *arguments, "-o", output]
    started = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    assert process.returncode == 0, "a row was refused"
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    return time.perf_counter() - started, usage.ru_utime + usage.ru_stime, peak


def main(shape="by-peril"):
    print(f"{'rows':>12}{'file, MB':>10}{'seconds':>9}{'CPU':>7}{'peak MB':>9}")
    seconds = []
    with tempfile.TemporaryDirectory() as folder:
        for millions in MILLIONS:
            path = Path(folder, "book.csv")
            # In a process of its own, because a child's peak memory starts from its parent's.
            arguments = subprocess.check_output([sys.executable, __file__, shape, path, str(millions)], text=True)
            wall, cpu, peak = measured(arguments.splitlines(), path.with_name("rated.csv"))
            seconds.append((wall, cpu))
            print(f"{millions * 10**6:12,}{path.stat().st_size / 1e6:10,.0f}{wall:9.1f}{cpu:7.1f}{peak:9,.0f}")
    wall, cpu = (many / few for few, many in zip(*seconds, strict=True))
    print(f"{MILLIONS[1]} times the rows take {wall:.1f} times as long, and {cpu:.1f} times the CPU.")


if __name__ == "__main__":
    (write if len(sys.argv) > 2 else main)(*sys.argv[1:])
