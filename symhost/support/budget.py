"""Time limits that hold in any thread, in notebooks and on Windows.

A timer thread asks the interpreter to raise an exception in the working thread. That stops Python code only,
so calls into compiled libraries are guarded by size (`TooLarge`) or by the library's own limit.
"""

import ctypes
import threading
import time
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")


class TooLarge(Exception):
    """A step was abandoned because of its size or its time. The caller falls back and says so."""


def bounded(seconds: float, work: Callable[[], T]) -> T:
    """Return `work()`, or raise `TooLarge` once it has run for `seconds`. Calls may nest."""

    # One class for each call, so that an inner limit cannot swallow an outer one; not an Exception,
    # so that a library's `except Exception` cannot either.
    class Expired(BaseException):
        pass

    thread = ctypes.c_ulong(threading.get_ident())
    finished, lock = threading.Event(), threading.Lock()

    def watch() -> None:
        wait = max(seconds, 0.0)
        while not finished.wait(wait):
            with lock:
                if not finished.is_set():
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, ctypes.py_object(Expired))
            wait = 0.5

    try:
        try:
            threading.Thread(target=watch, daemon=True).start()
            return work()
        finally:
            with lock:
                finished.set()
    except Expired:
        finished.set()
        raise TooLarge(f"it took more than {seconds:g} s") from None


class Deadline:
    """A share of time that several steps draw on."""

    def __init__(self, seconds: float) -> None:
        self.seconds = seconds
        self._end = time.monotonic() + seconds

    @property
    def left(self) -> float:
        return max(0.0, self._end - time.monotonic())

    def run(self, work: Callable[[], T], most: float = float("inf")) -> T:
        """Run `work` for at most `most` seconds of what is left."""
        if not self.left:
            raise TooLarge(f"the budget of {self.seconds:g} s was used up")
        return bounded(min(self.left, most), work)
