"""Time limits that hold in any thread, in notebooks and on Windows.

A timer thread asks the interpreter to raise an exception in the working thread. That stops Python code only,
so calls into compiled libraries are guarded by size (`TooLarge`) or by the library's own limit.
"""

import ctypes
import os
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from queue import SimpleQueue
from typing import TypeVar

T = TypeVar("T")
TICK, AGAIN = 0.02, 0.5  # seconds between looks, and until an exception that was swallowed is raised again


class TooLarge(Exception):
    """A step was abandoned because of its size or its time. The caller falls back and says so."""


@dataclass
class _Limit:
    due: float
    signal: type[BaseException]
    has_fired: bool = False


class _Watchman:
    """One thread for all limits. Starting a thread under a limit could hang: the exception can land in the new one."""

    def __init__(self) -> None:
        self.limits: dict[int, list[_Limit]] = {}  # for each thread, the outermost first
        self.lock, self._calls = threading.Lock(), SimpleQueue[None]()
        self._thread = threading.Thread(target=self._watch, daemon=True, name="symhost time limits")

    def wake(self) -> None:
        with self.lock:
            if self._thread.ident is None:
                self._thread.start()
        self._calls.put(None)

    def _watch(self) -> None:
        while True:
            if not any(list(self.limits.values())):
                self._calls.get()
                continue
            time.sleep(TICK)
            with self.lock:
                for thread, limits in list(self.limits.items()):
                    if limit := next((limit for limit in limits if limit.due <= time.monotonic()), None):
                        limit.due, limit.has_fired = time.monotonic() + AGAIN, True
                        _interrupt(thread, ctypes.py_object(limit.signal))


def _interrupt(thread: int, signal: object) -> None:
    ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), signal)


_watchman = _Watchman()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_watchman.__init__)  # type: ignore[misc]


def bounded(seconds: float, work: Callable[[], T]) -> T:
    """Return `work()`, or raise `TooLarge` once it has run for `seconds`. Calls may nest."""

    # One class for each call, so that an inner limit cannot swallow an outer one; not an Exception,
    # so that a library's `except Exception` cannot either.
    class Expired(BaseException):
        pass

    thread, limit = threading.get_ident(), _Limit(time.monotonic() + seconds, Expired)
    limits = _watchman.limits.setdefault(thread, [])
    depth = len(limits)

    def lift() -> None:
        """With any inner limit whose own clearing up was cut short, and any exception that is still on its way."""
        with _watchman.lock:
            if any(lifted.has_fired for lifted in limits[depth:]):
                _interrupt(thread, None)
            del limits[depth:]

    try:
        try:
            limits.append(limit)
            if not depth:
                _watchman.wake()
            return work()
        finally:
            lift()
    except Expired:
        lift()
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
