"""A map compiled to one step of its first-order form."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np

from symhost.algebra.cancellation import accurate_when_rare
from symhost.dynamics.levels import require_steady_levels
from symhost.dynamics.starts import require_rates
from symhost.evaluate.arrays import NUMPY, Array, as_double
from symhost.evaluate.tape import Code, generate
from symhost.model.model import Model
from symhost.model.symbols import t
from symhost.support.errors import InputError
from symhost.symbolic.companion import Slot, companion, next_values

State = list[Any]  # one scalar or array for each slot of the companion form


@dataclass(frozen=True)
class Stepper:
    """It can be sent to workers. `noisy` parameters are passed at each step, and the others once."""

    code: Code
    slots: tuple[Slot, ...]
    steady: tuple[str, ...]
    values: Mapping[str, Any]
    is_forced: bool

    @classmethod
    def of(cls, model: Model, varied: Sequence[str] = (), noisy: Sequence[str] = ()) -> "Stepper":
        require_rates(model, [*varied, *noisy])
        require_steady_levels(model, noisy)
        system, slots = model._system, companion(model._system)
        if not system.domain.is_discrete:
            raise InputError("This is for maps. For a model in continuous time, use simulate.")
        symbols = {p.name: p for p in system.parameters}
        if gone := [name for name in (*varied, *noisy) if name not in symbols]:
            raise InputError(
                f"{gone[0]} is infinite in this model, so it has left the equations. Give it a finite value."
            )
        steady = tuple(p.name for p in system.parameters_of_runs if p.name not in noisy)
        code = generate(
            [accurate_when_rare(e, {s.value for s in slots}) for e in next_values(system, system.rhs_of_runs)],
            [symbols[name] for name in steady],
            [*([t] if system.is_forced else []), *(s.value for s in slots), *map(symbols.get, noisy)],
        )
        values = {name: model.values[name] for name in steady if name in model.values}
        return cls(code, slots, steady, values, system.is_forced)

    @property
    def present(self) -> list[int]:
        """The slots that hold the declared states."""
        return [j for j, slot in enumerate(self.slots) if not slot.lag]

    def bind(
        self, varied: Mapping[str, Any], backend: Mapping[str, Any] = NUMPY, time: int = 0
    ) -> Callable[..., tuple[Any, ...]]:
        """Each call is one step later than the last, and the first is from the given time."""
        number = backend.get("number", as_double)
        known = {name: number(value) for name, value in self.values.items()} | dict(varied)
        step, clock = self.code.bind(backend)(*(known[name] for name in self.steady)), count(time)
        return (lambda *state: step(number(next(clock)), *state)) if self.is_forced else step


def advanced(step: Callable[..., tuple[Any, ...]], state: Sequence[Any], steps: int) -> State:
    for _ in range(steps):
        state = step(*state)
    return list(state)


def traced(step: Callable[..., tuple[Any, ...]], state: Sequence[Any], out: Array, slots: Sequence[int]) -> State:
    """Fill `out`, of shape (steps, slots, ...), with the chosen slots after each step."""
    places = list(enumerate(slots))
    for row in out:
        state = step(*state)
        for place, slot in places:
            row[place] = state[slot]
    return list(state)


def whole(value: Any, what: str, least: int = 1) -> int:
    if (
        isinstance(value, bool)
        or not isinstance(value, int | float | np.number)
        or not least <= value < 1e300
        or value % 1
    ):
        raise InputError(f"{what} must be a whole number of at least {least}, not {value!r}.")
    return int(value)
