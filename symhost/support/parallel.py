"""Long work in blocks: on any executor, with progress, and resumable."""

import os
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np

from symhost.support.checkpoint import Checkpoint

Arrays = dict[str, np.ndarray[Any, Any]]
QUIET_SECONDS = 2.0  # no bar for work that is over by then


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def frozen(array: np.ndarray[Any, Any]) -> np.ndarray[Any, Any]:
    array.flags.writeable = False
    return array


@contextmanager
def progress_bar(title: str, total: int | None, show: bool | None) -> Iterator[Callable[[], None]]:
    """Call the result once for each finished part. By default a bar appears only on a terminal, for long work."""
    started, done, bar = time.monotonic(), 0, None
    with ExitStack() as stack:

        def advance() -> None:
            nonlocal done, bar
            done += 1
            if bar is None and (
                show or (show is None and time.monotonic() - started > QUIET_SECONDS and sys.stderr.isatty())
            ):
                from rich.console import Console
                from rich.progress import Progress

                console = Console(stderr=True)
                bar = stack.enter_context(Progress(console=console, redirect_stdout=False, redirect_stderr=False))
                bar.add_task(title, total=total)
            if bar is not None:
                bar.update(bar.task_ids[0], completed=done)

        yield advance


@dataclass(frozen=True)
class Schedule:
    """Where blocks run: on threads by default, or on any `concurrent.futures` executor or Dask client."""

    executor: Any = None
    checkpoint: str | os.PathLike[str] | None = None
    progress: bool | None = None
    notes: list[str] = field(default_factory=list, init=False)  # for the result, once `run` is over

    def run(self, title: str, work: Callable[[Any], Arrays], blocks: Sequence[Any]) -> Iterator[tuple[int, Arrays]]:
        """(number, result) for each block, in any order. A result may depend on `work` and its block alone."""
        saved = None if self.checkpoint is None else Checkpoint(self.checkpoint, (work, blocks))
        # Freeing one large block makes glibc keep temporaries on its heap, rather than fault them in at every step.
        np.empty(16 << 20, np.uint8)
        with progress_bar(title, len(blocks), self.progress) as advance:
            missing = []
            for number in range(len(blocks)):
                if saved and (result := saved.load(number)):
                    yield number, result
                    advance()
                else:
                    missing.append(number)
            if saved and missing:
                self.notes.extend(saved.notes())
            for number, result in self._compute(work, blocks, missing):
                if saved:
                    saved.save(number, result)
                yield number, result
                advance()

    def _compute(
        self, work: Callable[[Any], Arrays], blocks: Sequence[Any], numbers: list[int]
    ) -> Iterator[tuple[int, Arrays]]:
        if self.executor is None and (len(numbers) <= 1 or cores() == 1):
            yield from ((number, work(blocks[number])) for number in numbers)
            return
        executor: Executor = self.executor or ThreadPoolExecutor(cores())
        if hasattr(executor, "get_executor"):
            executor = executor.get_executor(pure=False)
        window = 2 * cores() if self.executor is None else 256  # of blocks under way, which bounds the memory
        waiting, running = iter(numbers), dict[Future[Arrays], int]()
        try:
            while True:
                running |= {executor.submit(work, blocks[n]): n for n in islice(waiting, window - len(running))}
                if not running:
                    return
                for future in sorted(wait(running, 0.5, FIRST_COMPLETED).done, key=lambda f: f.exception() is not None):
                    yield running.pop(future), future.result()
        finally:
            for future in running:
                future.cancel()
            if self.executor is None:
                executor.shutdown(wait=False, cancel_futures=True)
