"""Iterating a map, and telling the limits of arithmetic from biology."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import sympy as sp

from symhost.dynamics.starts import doubles
from symhost.dynamics.stepping import Stepper, traced
from symhost.evaluate.arrays import NUMPY, Array
from symhost.evaluate.digits import with_digits
from symhost.evaluate.tape import generate
from symhost.model.model import Model
from symhost.model.symbols import name_of, t
from symhost.support.errors import InputError

CHUNK = 512
SMALLEST = np.finfo(float).tiny
MAX_RECHECKED = 300  # runs whose last step is repeated with mpmath to see why it failed


class Iteration:
    """`table` has shape (times, states, ...), and begins `depth` steps before time 0."""

    def __init__(
        self,
        model: Model,
        start: Sequence[Any],
        varied: Mapping[str, Array],
        shape: tuple[int, ...],
        digits: int | None,
    ) -> None:
        self.model, self.stepper, self.shape = model, Stepper.of(model, list(varied)), shape
        self.backend = with_digits(digits) if digits else NUMPY
        number = self.backend.get("number", doubles)
        self.varied = {name: number(values) for name, values in varied.items()}
        self.state = [number(value) for value in start]
        self.depth = max(slot.lag for slot in self.stepper.slots)
        self.table = np.full((self.depth + 1, len(model.states), *shape), np.nan, object if digits else float)
        for slot, value in zip(self.stepper.slots, self.state, strict=True):
            self.table[: self.depth + 1 - slot.lag, model.states.index(slot.state)] = value
        self._number = number

    def run(self, steps: int, is_over: Callable[[int, int], bool]) -> int:
        """The last time reached. `is_over` is asked after each stretch of times."""
        table = np.full((self.depth + 1 + steps, *self.table.shape[1:]), np.nan, self.table.dtype)
        table[: self.depth + 1], self.table, done = self.table, table, 0
        step = self.stepper.bind(self.varied, self.backend)
        while done < steps:
            last = min(done + min(CHUNK, max(done, 16)), steps)
            try:
                self.state = traced(
                    step, self.state, table[self.depth + 1 + done : self.depth + 1 + last], self.stepper.present
                )
            except ZeroDivisionError:  # mpmath raises where doubles give infinity; the rest stays NaN
                return steps
            first, done = done, last
            if is_over(first, last):
                break
        return done

    def series(self, exprs: Sequence[sp.Expr], first: int, last: int) -> list[Array]:
        """Expressions in the states, at each time from first to last."""
        system = self.model._system
        uses = system.occurrences(sp.Tuple(*exprs))
        columns = []
        for use in uses:
            lag = t - use.args[0]
            if not lag.is_Integer or lag < 0:
                raise InputError(f"{use} is not a present or past value. Write one such as {name_of(use)}[t-1].")
            times = np.maximum(np.arange(first, last + 1) + self.depth - int(lag), 0)
            columns.append(self.table[times, system.states.index(name_of(use))])
        known = {
            p: self.varied[p.name] if p.name in self.varied else self._number(self.model.values[p.name])
            for p in system.parameters_of_runs
        }
        clock = self._number(np.arange(first, last + 1.0).reshape(-1, *[1] * len(self.shape)))
        values = generate(exprs, [*known, *uses, t]).bind(self.backend)(*known.values(), *columns, clock)()
        return [np.broadcast_to(value, (last + 1 - first, *self.shape)) for value in values]

    def faults(self, last: int) -> dict[str, Array]:
        """For 'underflow', 'overflow' and 'undefined', the first time in each run, or -1."""
        states = self.table[self.depth : self.depth + last + 1]
        if states.dtype == object:
            broken = np.frompyfunc(lambda x: not abs(x) < np.inf, 1, 1)(states).astype(bool).any(axis=1)
            return {"undefined": first_true(broken)}
        size = np.abs(states)
        vanishing = np.concatenate([size[:1] < 0, (size[1:] < SMALLEST) & (size[:-1] >= SMALLEST)])
        lost, broken = first_true(vanishing.any(axis=1)), first_true(~np.isfinite(states).all(axis=1))
        faults = {"underflow": lost, "overflow": broken.copy(), "undefined": np.full(self.shape, -1)}
        backend = with_digits(20) if (lost > 0).any() or (broken > 0).any() else {}
        for place in list(map(tuple, np.argwhere(lost > 0)))[:MAX_RECHECKED]:
            exact = self._again(backend, int(lost[place]), place)
            if all(
                value == 0
                for value, gone in zip(exact, vanishing[(lost[place], slice(None), *place)], strict=True)
                if gone
            ):
                lost[place] = -1
        for place in list(map(tuple, np.argwhere(broken > 0)))[:MAX_RECHECKED]:
            if any(value != value for value in self._again(backend, int(broken[place]), place)):
                faults["undefined"][place], faults["overflow"][place] = broken[place], -1
        return faults

    def _again(self, backend: Mapping[str, Any], time: int, place: tuple[int, ...]) -> list[Any]:
        number, states = backend["number"], self.model.states
        varied = {name: number(np.broadcast_to(values, self.shape)[place]) for name, values in self.varied.items()}
        before = [
            self.table[(self.depth + time - 1 - s.lag, states.index(s.state), *place)] for s in self.stepper.slots
        ]
        try:
            after = self.stepper.bind(varied, backend, time - 1)(*map(number, before))
        except ZeroDivisionError:
            return [np.nan] * len(states)
        return [after[j] for j in self.stepper.present]


def first_true(mask: Array) -> Array:
    """The row at which each column is first true, or -1."""
    return np.array(np.where(mask.any(axis=0), mask.argmax(axis=0), -1))
