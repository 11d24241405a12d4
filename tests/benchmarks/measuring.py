"""Timing, and one line of the table for each measurement."""

import os
import subprocess
import sys
import time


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
    began = time.perf_counter()
    child = subprocess.Popen([sys.executable, *arguments], stdout=subprocess.PIPE, text=True)
    output = child.stdout.read()
    _, status, usage = os.wait4(child.pid, 0)
    assert os.waitstatus_to_exitcode(status) in (0, 1) and output
    return time.perf_counter() - began, usage.ru_maxrss / 1024, output


def report(task, ours, target, theirs=None):
    ratio = f"{theirs:.3g} s | {theirs / ours:.3g} x" if theirs else " | "
    print(f"| {task} | {ours:.3g} s | {ratio} | {target} |", flush=True)
