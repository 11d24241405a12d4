"""Timing, and one line of the table for each measurement."""

import subprocess
import sys
import time

# A child starts with its parent's peak memory, so a small process in between does the measuring.
LAUNCHER = """
import resource, subprocess, sys, time
began = time.perf_counter()
subprocess.run(sys.argv[1:])
print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)
"""


def timed(work, repeats=1):
    """The shortest time of some calls, and the last result."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - began)
    return min(times), result


def process(*arguments):
    """The seconds, peak megabytes and output of a fresh Python."""
    done = subprocess.run([sys.executable, "-c", LAUNCHER, sys.executable, *arguments], capture_output=True, text=True)
    output, _, figures = done.stdout.strip().rpartition("\n")
    assert output, done.stderr
    return *map(float, figures.split()), output


def report(task, ours, target, theirs=None):
    ratio = f"{theirs:.3g} s | {theirs / ours:.3g} x" if theirs else " | "
    print(f"| {task} | {ours:.3g} s | {ratio} | {target} |", flush=True)
