"""How long each of many runs stays within bounds. Memory does not grow with the number of generations."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from symhost.dynamics.batches import Batch
from symhost.dynamics.noise import sample
from symhost.dynamics.stepping import Stepper
from symhost.evaluate.arrays import NUMPY, Array
from symhost.evaluate.brackets import take
from symhost.evaluate.tape import Code
from symhost.support.parallel import Arrays

STRETCH = 32  # generations between looks at the bounds


@dataclass(frozen=True)
class Randomness:
    """`moments` gives each draw's mean and spread. `effects` gives the noisy parameters, then the assumptions' gaps."""

    families: tuple[str, ...]
    inputs: tuple[str, ...]
    values: Mapping[str, Any]
    moments: Code
    effects: Code
    strict: tuple[bool, ...]
    seed: int


@dataclass(frozen=True)
class Survival:
    """The work for one block. `below` is sorted downward, and a run ends at the last of them or on passing `above`."""

    stepper: Stepper
    watched: tuple[int, ...]
    below: tuple[float, ...]
    above: float
    until: int
    randomness: Randomness | None = None

    def __call__(self, batch: Batch) -> Arrays:
        """For each run: the generation at which it fell below each bound or escaped (or 0), and its broken draws."""
        with np.errstate(all="ignore"):
            return _Block(self, batch).run()


class _Block:
    def __init__(self, plan: Survival, batch: Batch) -> None:
        self.plan, self.varied = plan, dict(batch.varied)
        self.state = [np.broadcast_to(value, batch.count) for value in batch.state]
        self.alive = np.arange(batch.count)
        self.fell, self.escaped, self.broken = (
            np.zeros((batch.count, *more), int) for more in ((len(plan.below),), (), ())
        )
        if noise := plan.randomness:
            self.random = np.random.Generator(
                np.random.SFC64(np.random.SeedSequence(noise.seed, spawn_key=(batch.number,)))
            )
            self.moments, self.effects = noise.moments.bind(NUMPY), noise.effects.bind(NUMPY)
        self._keep(np.isfinite(self.state).all(axis=0))

    def _keep(self, mask: Array, time: int = 0) -> None:
        self.alive, self.state = self.alive[mask], take(self.state, mask)
        kept = zip(self.varied, take(list(self.varied.values()), mask), strict=True)
        self.varied = {name: v[0] if np.size(v) > 1 and (v == v[0]).all() else v for name, v in kept}
        steady = {name: v for name, v in self.varied.items() if name in self.plan.stepper.steady}
        self.step = self.plan.stepper.bind(steady, time=time)

    def _drawn(self, shape: tuple[int, int]) -> tuple[Sequence[Array], Any]:
        """The noisy parameters for a stretch, and where they break an assumption."""
        noise = self.plan.randomness
        if noise is None:
            return [], None
        inputs = [self.varied.get(name, noise.values.get(name)) for name in noise.inputs]
        moments = self.moments(*inputs)()
        draws = [
            sample(family, self.random, moments[2 * j], moments[2 * j + 1], shape)
            for j, family in enumerate(noise.families)
        ]
        outputs = self.effects(*inputs)(*draws)
        count = len(outputs) - len(noise.strict)
        failures = [
            gap <= 0 if strict else gap < 0
            for gap, strict in zip(outputs[count:], noise.strict, strict=True)
            if gap.min() <= 0
        ]
        return [np.broadcast_to(x, shape) for x in outputs[:count]], reduce(
            np.logical_or, failures
        ) if failures else None

    def run(self) -> Arrays:
        plan, done = self.plan, 0
        while done < plan.until and len(self.alive):
            shape = min(STRETCH, plan.until - done), len(self.alive)
            parameters, failures = self._drawn(shape)
            history, state = np.empty((len(plan.watched), *shape)), self.state
            for row, drawn in enumerate(zip(*parameters, strict=True) if parameters else [()] * shape[0]):
                state = self.step(*state, *drawn)  # type: ignore[assignment]
                for place, slot in enumerate(plan.watched):
                    history[place, row] = state[slot]
            self.state = [np.broadcast_to(value, shape[1]) for value in state]
            self._look(history, failures, done)
            done += shape[0]
        return {"fell": self.fell, "escaped": self.escaped, "broken": self.broken}

    def _look(self, history: Array, failures: Any, done: int) -> None:
        plan, length = self.plan, history.shape[1]
        ends = np.full(len(self.alive), length + 1)
        odd = np.flatnonzero(~((history.min(axis=(0, 1)) >= plan.below[0]) & (history.max(axis=(0, 1)) < plan.above)))
        if len(odd):
            part, runs = history[:, :, odd], self.alive[odd]
            lowest, gone = np.fmin.reduce(part, axis=0), _first(~(part < plan.above).all(axis=0))
            for j, bound in enumerate(plan.below):
                when = _first(lowest < bound)
                new = (when <= np.minimum(gone, length)) & (self.fell[runs, j] == 0)
                self.fell[runs[new], j] = done + when[new]
            self.escaped[runs[gone < when]] = done + gone[gone < when]
            ends[odd] = np.minimum(when, gone)
        if failures is not None:
            rows, columns = np.nonzero(failures)
            np.add.at(self.broken, self.alive[columns[rows < ends[columns]]], 1)
        if (ends <= length).any():
            self._keep(ends > length, done + length)


def _first(mask: Array) -> Array:
    """The row, counted from 1, at which each column is first true; one past the end if it never is."""
    return np.where(mask.any(axis=0), mask.argmax(axis=0), len(mask)) + 1
