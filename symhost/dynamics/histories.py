"""The past of a run, as users give it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

import numpy as np
import sympy as sp

from symhost.dynamics.flow import History
from symhost.evaluate.arrays import Array, on_arrays
from symhost.evaluate.forcing import doubles_of, switch_times
from symhost.language.formulas import read_expression, read_term
from symhost.model.model import Model
from symhost.model.names import by_name
from symhost.model.seasons import switches_in
from symhost.model.symbols import exact, t
from symhost.support.errors import InputError, suggestion

Function = Callable[[float], float]
Given: TypeAlias = str | float | sp.Expr | Function | Sequence[float | sp.Expr | Array] | Array
FORMS = "A history is a number or a formula in t; for a map also a list that ends at time 0, and else a function."


def histories_of(model: Model, given: Mapping[object, Given]) -> dict[str, Given]:
    """By state, with formulas on the symbols of the system."""
    if not isinstance(given, Mapping):
        raise InputError("Give the history as a dict, such as {'N': '1 + t/10'}.")
    system, found = model._system, dict[str, Given]()
    for name, past in by_name(dict(given), (*model.states, *model._compact.states)).items():
        if name not in model.states and name not in model._compact.states:
            raise InputError(f"The history names '{name}', which is not a state. {suggestion(name, model.states)}")
        if system.domain.is_ordinary and not model._expansion.domain.has_delays:
            raise InputError("These equations have no delays, so a history would do nothing. Give a start.")
        if isinstance(past, Sequence | np.ndarray) and not isinstance(past, str):
            if not (system.domain.is_discrete and np.ndim(past[:1]) and len(past)):
                raise InputError(FORMS)
        elif isinstance(past, str | sp.Basic):
            past = read_term(model, past, read_expression)
            if system.occurrences(past):
                raise InputError(f"The history of {name} may hold the time and parameters, but no state.")
        elif not callable(past):
            past = exact(past, f"The history of {name}")
        found |= dict.fromkeys(model._compact.members(name) if name in model._compact.states else [name], past)
    return found


def value_at(model: Model, name: str, past: Given, time: int, varied: Mapping[str, Array]) -> object | None:
    """At a whole time. None if a list does not reach that far back."""
    if isinstance(past, sp.Basic):
        value = past.xreplace({t: sp.Integer(time)})
        known = {p: varied.get(p.name, model.values.get(p.name)) for p in value.free_symbols}
        if any(isinstance(x, np.ndarray) for x in known.values()):
            return on_arrays([value], known)(*(np.asarray(x, float) for x in known.values()))()[0]
        return value.xreplace({p: x for p, x in known.items() if x is not None})
    if callable(past):
        return _called(name, past, float(time))
    assert isinstance(past, Sequence | np.ndarray)
    return past[time - 1] if -time < len(past) else None


def _called(name: str, function: Function, time: float) -> float:
    try:
        value = float(function(time))
    except (TypeError, ValueError, ArithmeticError) as error:
        raise InputError(f"The history of {name} gives no number at t = {time:g}: {error}. Correct it.") from None
    if not np.isfinite(value):
        raise InputError(f"The history of {name} is not finite at t = {time:g}. Correct it.")
    return value


@dataclass(frozen=True)
class Histories:
    """Those of a delay equation. A state that has none has always had its start."""

    model: Model
    pasts: Mapping[str, Given]

    def with_start(self, start: Array, reach: float) -> History:
        numbers, constants, functions = doubles_of(self.model), start.astype(float), dict[int, Function]()
        for name, past in self.pasts.items():
            j = self.model.states.index(name)
            if isinstance(past, sp.Basic):
                formula = on_arrays([past], numbers, [t])(*numbers.values())
                function: Function = partial(_first_output, formula)
                constants[j] = _called(name, function, -1e-300)
                functions |= {j: partial(_called, name, function)} if past.has(t) else {}
            elif callable(past):
                functions[j] = partial(_called, name, past)
        if not functions:
            return History.constant(constants)

        def values(time: float) -> Array:
            row = constants.copy()
            for j, function in functions.items():
                row[j] = function(min(max(time, -reach), -1e-300))
            return row

        formulas = sp.Tuple(*(past for past in self.pasts.values() if isinstance(past, sp.Basic)))
        return History(values, switch_times(switches_in(formulas, ()), numbers, -reach, 0.0))


def _first_output(formula: Callable[[float], Sequence[float]], time: float) -> float:
    with np.errstate(all="ignore"):
        return formula(np.float64(time))[0]
