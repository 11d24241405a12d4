"""Where runs begin."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import sympy as sp

from symhost.dynamics.averaged import averaged
from symhost.dynamics.histories import Given, histories_of, value_at
from symhost.dynamics.levels import Density, Levels, Start
from symhost.dynamics.stages import stage_values
from symhost.evaluate.arrays import Array, as_double
from symhost.evaluate.forcing import doubles_of
from symhost.model.model import Model
from symhost.model.names import by_name, find_name
from symhost.model.symbols import exact, name_of, t
from symhost.numeric.point.analysis import analyse_equilibria, parameter_name, require_model, require_values
from symhost.numeric.sweep.grids import extent
from symhost.numeric.sweep.survey import Survey
from symhost.numeric.sweep.sweep import Sweep
from symhost.support.errors import InputError, NoEquilibriumError, suggestion
from symhost.symbolic.companion import companion

NUDGE = 1.1  # of the first free state, so that a run which starts at an equilibrium shows whether it returns


def as_numbers(value: Any, what: str) -> Any:
    """One exact number, or an array of doubles."""
    if isinstance(value, str | sp.Basic) or not np.ndim(value := np.asarray(value, object)[()]):
        value = exact(value, what)
        if value.is_finite:
            return value
    try:
        array = np.array(value, float)
    except (TypeError, ValueError):
        array = np.zeros(0)
    if not array.size or not np.isfinite(array).all():
        raise InputError(f"{what} must be a finite number, or an array of them.")
    return array


def doubles(value: Any) -> Any:
    return value if isinstance(value, np.ndarray) else as_double(value)


def read_parameters(model: Model, parameters: Mapping[Any, Any] | None) -> tuple[Model, dict[str, Array]]:
    """The model with any single values put in, and the arrays."""
    given = {parameter_name(model, key): value for key, value in by_name(parameters or {}, model.parameters).items()}
    single = {name: value for name, value in given.items() if not np.ndim(np.asarray(value, object))}
    arrays = {name: as_numbers(value, f"The value of {name}") for name, value in given.items() if name not in single}
    return model.with_values(single) if single else model, arrays


def read_start(model: Model, start: Mapping[Any, Any] | None) -> dict[tuple[str, int], Any]:
    """By state and lag. Keys are states, past values such as `N[t-1]`, or the name of a whole family."""
    if start is not None and not isinstance(start, Mapping):
        raise InputError("Give the start as a dict, such as {'N': 20, 'P': 5}.")
    found, slots = dict[tuple[str, int], Any](), {(slot.state, slot.lag) for slot in companion(model._system)}
    for key, value in (start or {}).items():
        past = re.fullmatch(r"(.+?)_?[\[({]t? ?- ?(\d{1,4})[\])}]", str(key).strip())
        is_call = isinstance(key, sp.Basic) and key.args and (t - key.args[0]).is_Integer
        name, lag = (
            (name_of(key), int(t - key.args[0]))
            if is_call
            else (name_of(past[1]), int(past[2]))
            if past
            else (name_of(key), 0)
        )
        name = find_name(name, (*model.states, *model._compact.states))
        members = model._compact.members(name) if name in model._compact.states else [name]
        if (members[0], lag) not in slots:
            if (name, 0) not in slots:
                hint = suggestion(name, model.states)
            elif model._system.domain.has_delays:
                hint = f'Give the past of a delay equation as a history, as in --history "{name}=0".'
            else:
                hint = f"{name} goes back {model._system.lags[name]} step(s)."
            raise InputError(f"The start names '{key}', which is not a state of the model. {hint}")
        found |= {(member, lag): as_numbers(value, f"The start of {name}") for member in members}
    return found


def with_history(
    model: Model, start: Mapping[tuple[str, int], Density], pasts: Mapping[str, Given], varied: Mapping[str, Array]
) -> dict[tuple[str, int], Density]:
    """The start, and what it leaves out from the histories."""
    slots = [slot for slot in companion(model._system) if slot.state in pasts and (slot.state, slot.lag) not in start]
    values = {(s.state, s.lag): value_at(model, s.state, pasts[s.state], -s.lag, varied) for s in slots}
    return {key: as_numbers(x, f"The history of {key[0]}") for key, x in values.items() if x is not None} | dict(start)


def require_rates(model: Model, free: Iterable[str] = ()) -> None:
    """A run needs a value for every parameter but the `free` ones, and the levels that its start sets."""
    require_model(model)
    system = model._system
    require_values(model, [*free, *(p.name for p in system.parameters if p not in system.parameters_of_runs)])


def equilibrium_states(model: Model, varied: Mapping[str, Array], near: Mapping[Any, Any] | None = None) -> list[Any]:
    """For each state, its value at coexistence; NaN at points where there is none, or several."""
    require_values(model, varied)
    if model._system.is_forced:
        middle = {p: float(np.median(varied[p.name])) for p in model._system.parameters if p.name in varied}
        model = averaged(model, doubles_of(model) | middle)
        varied = {name: values for name, values in varied.items() if name in model.parameters}
    if not varied:
        eq = analyse_equilibria(model, near).coexistence
        if not eq.feasible or eq.values is None:
            raise NoEquilibriumError("No equilibrium with every state positive is feasible at these values.")
        return [np.float64(value) for value in eq.values.values()]
    sweep = Sweep(model, extent({name: np.ravel(values) for name, values in varied.items()}), near)
    shape = np.broadcast_shapes(*map(np.shape, varied.values()))
    flat = [np.broadcast_to(values, shape).ravel() for values in varied.values()]
    with np.errstate(all="ignore"):
        return list(np.moveaxis(Survey(sweep, flat).followed_states.reshape(*shape, -1), -1, 0))


def completed(
    model: Model, given: Mapping[tuple[str, int], Any], varied: Mapping[str, Array], *, own: bool = True,
    nudge: float = NUDGE, near: Mapping[Any, Any] | None = None,
) -> list[Any]:  # fmt: skip
    """A value for each slot: as given, or else the model's `own` start, or else near the equilibrium.

    A state that is the only one of a total to be left out is what the others leave of its level.
    """
    levels, fallback = Levels(model, varied), dict[tuple[str, int], Density]()
    if own:
        fallback = with_history(model, read_start(model, model.start), histories_of(model, dict(model.history)), varied)
    known = fallback | dict(given) | _now(levels.filled_in(_present(given), _present(fallback)))
    known |= _now(levels.filled_in(_present(known)))
    stages = (
        stage_values(model, dict.fromkeys(model.states, 1.0)) if model._system.domain.has_delays and not varied else {}
    )
    if known:  # stand-ins, until the run fills in the stages
        known = dict.fromkeys(((stage, 0) for stage in stages if stage not in levels.states), 1.0) | known
    if missing := [state for state in model.states if (state, 0) not in known]:
        try:
            rest = equilibrium_states(model, varied, near)
        except NoEquilibriumError as error:
            whose = " That is with the forcing at its mean." if model._system.is_forced else ""
            raise InputError(
                f"There is no start for {', '.join(missing)}. Give one, as in --start {missing[0]}=1. {error}{whose}"
            ) from None
        start = dict(zip(model.states, rest, strict=True)) | _present(known)
        formulas = levels.making_up(start, missing)
        movable = [state for state in model.states if state not in formulas]
        free = next((state for state in movable if state not in stages), movable[0])
        if not known:
            start[free] = start[free] * nudge + (nudge - 1) * (start[free] == 0) * (free in model._system.signed)
        known |= _now(levels.made_up(start, formulas))
    levels.check(_present(known))
    values: list[Any] = []
    for slot in companion(model._system):
        values.append(known[slot.state, slot.lag] if (slot.state, slot.lag) in known else values[-1])
    return values


def _present(slots: Mapping[tuple[str, int], Density]) -> Start:
    return {state: value for (state, lag), value in slots.items() if not lag}


def _now(start: Start) -> dict[tuple[str, int], Density]:
    return {(state, 0): value for state, value in start.items()}


def common_shape(*groups: Any) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(*(np.shape(value) for group in groups for value in group))
    except ValueError:
        raise InputError(
            "The arrays of starts and parameters must broadcast against each other. Check their shapes."
        ) from None
