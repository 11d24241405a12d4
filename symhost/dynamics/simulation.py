"""`simulate`: orbits of any model."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import sympy as sp

from symhost.dynamics.histories import Given, histories_of
from symhost.dynamics.iteration import Iteration, first_true
from symhost.dynamics.levels import require_steady_levels
from symhost.dynamics.runs import recorded, started, warn_of
from symhost.dynamics.starts import (
    NUDGE,
    common_shape,
    completed,
    doubles,
    read_parameters,
    read_start,
    require_rates,
    with_history,
)
from symhost.dynamics.stepping import whole
from symhost.evaluate.arrays import Array, as_double
from symhost.evaluate.forcing import doubles_of
from symhost.language.formulas import read_condition, read_expression, read_term
from symhost.model.model import Model
from symhost.model.symbols import ByName, exact
from symhost.numeric.point.analysis import require_model
from symhost.support.errors import InputError, suggestion
from symhost.support.limits import require_within
from symhost.support.parallel import frozen
from symhost.support.result import Drawable

SAMPLES = 1000  # of a run in continuous time, unless the step is given
DEEPEST = 1e-280
FAULTS = {
    "underflow": "a density fell below the smallest double, so it is 0 from then on by rounding, not by biology",
    "overflow": "a density passed the largest double, so there are no values from then on",
    "undefined": "the equations became undefined, as in 0/0 or the logarithm of a negative number",
    "failed": "the solver could not go on; the solution probably grows without bound",
}


@dataclass(frozen=True, eq=False, repr=False)
class Orbit(Drawable):
    """Time is the first axis of each series; further axes are those of the starts and parameters.

    For each run, `status` is 'done', 'stopped', 'underflow', 'overflow', 'undefined' or 'failed', and `end` is when
    that came about.
    """

    model: Model
    t: Array
    values: ByName[Array]
    records: Mapping[str, Array]
    status: Any
    end: Any
    notes: tuple[str, ...]

    def __getitem__(self, name: Any) -> Array:
        if name not in self.records and name not in self.values:
            raise InputError(f"There is no series '{name}'. {suggestion(str(name), [*self.values, *self.records])}")
        return self.records[name] if name in self.records else self.values[name]


def simulate(
    model: Model,
    until: float = 100,
    start: Mapping[Any, Any] | None = None,
    *,
    parameters: Mapping[Any, Any] | None = None,
    history: Mapping[Any, Any] | None = None,
    stop: Any = None,
    record: Iterable[Any] | str = (),
    digits: int | None = None,
    step: float | None = None,
    pulse: Mapping[Any, Any] | None = None,
    pulse_until: float = 1,
    tolerance: float = 1e-9,
    near: Mapping[Any, Any] | None = None,
) -> Orbit:
    """Run from time 0. What `start` leaves out comes from the model's own start, or else from near its equilibrium.

    Values in `start` and `parameters` may be arrays, which broadcast. `history` gives a state's past: a number, a
    formula or a function of time, or for a map a list that ends at time 0. The start may differ from it. `stop` is a
    condition such as 'x > 1', and `record` lists formulas to keep as series. For a map, `digits` runs it in mpmath. In
    continuous time, `step` is the time between samples, and the parameters have the values in `pulse` until
    `pulse_until`.

    >>> import symhost as sh
    >>> simulate(sh.parse("N[t+1] = 2*N[t]"), 10, {"N": 1}, stop="N > 5").values["N"].tolist()
    [1.0, 2.0, 4.0, 8.0]
    """
    require_model(model)
    model, varied = read_parameters(model, parameters)
    require_rates(model, varied)
    own, pasts = not (pulse or near), histories_of(model, history or {})
    given = with_history(model, read_start(model, start), pasts, varied)
    # After a pulse, the way back to the equilibrium is what one wants to see.
    first = completed(model, given, varied, own=own, nudge=1 if pulse else NUDGE, near=near)
    shape = common_shape(first, varied.values())
    terms = {
        str(term): read_term(model, term, read_expression) for term in ([record] if isinstance(record, str) else record)
    }
    exprs = [
        *terms.values(),
        *([] if stop is None else [sp.Piecewise((1, read_term(model, stop, read_condition)), (0, True))]),
    ]
    if model._system.domain.is_discrete:
        if pulse or step:
            raise InputError("`pulse` and `step` are for continuous time. Leave them out for a map.")
        times, table, series, faults, notes = _iterated(
            model, until, first, varied, shape, exprs, stop is not None, digits
        )
    else:
        if digits:
            raise InputError("`digits` is for maps. In continuous time, lower the tolerance.")
        times = _sample_times(until, step)
        require_within("number of stored values", len(times) * len(first) * math.prod(shape))
        pasts = histories_of(model, dict(model.history) if own else {}) | pasts
        run = partial(_flowed, times, {s for s, _ in given}, pasts, exprs, pulse or {}, pulse_until, tolerance)
        table, series, faults, notes = _each(run, model, first, varied, shape)
    return _orbit(model, times, table, dict(zip(terms, series, strict=False)), series[len(terms) :], faults, notes)


def _iterated(
    model: Model, until: Any, first: list[Any], varied: dict[str, Array], shape: tuple[int, ...], exprs: list[sp.Expr],
    stops: bool, digits: int | None,
) -> tuple[Any, ...]:  # fmt: skip
    steps = whole(until, "For a map, `until`", 0)
    require_within("number of steps", steps)
    require_within("number of stored values", (steps + 1) * (len(model.states) + len(exprs)) * math.prod(shape))
    require_within("number of digits", whole(digits, "`digits`") if digits is not None else 0)
    run, stopped = Iteration(model, first, varied, shape, digits), np.zeros(shape, bool)

    def is_over(begin: int, end: int) -> bool:
        stopped[...] |= (run.series(exprs[-1:], begin, end)[0] == 1).any(axis=0)
        return bool(stopped.all())

    with np.errstate(all="ignore"):
        last = run.run(steps, is_over if stops else lambda *_: False)
        series = run.series(exprs, 0, last)
        return np.arange(last + 1), run.table[run.depth : run.depth + last + 1], series, run.faults(last), []


def _sample_times(until: Any, step: Any) -> Array:
    end = float(exact(until, "`until`"))
    gap = end / SAMPLES if step is None else float(exact(step, "`step`"))
    if not 0 < gap <= end < np.inf:
        raise InputError("`until` must be positive and finite, and `step` positive and no larger than it.")
    require_within("number of steps", end / gap)
    return np.append(np.arange(math.ceil(end / gap - 1e-9)) * gap, end)


def _flowed(
    times: Array, given: set[str], pasts: Mapping[str, Given], exprs: list[sp.Expr], pulse: Mapping[Any, Any],
    pulse_until: Any, tolerance: float, model: Model, start: list[float],
) -> tuple[Array, list[str]]:  # fmt: skip
    phases = [(float(times[-1]), doubles_of(model))]
    if not 1e-14 <= tolerance <= 1e-2:
        raise InputError("The tolerance must lie between 1e-14 and 0.01.")
    if pulse:
        end, values = float(exact(pulse_until, "`pulse_until`")), model.with_values(pulse).values
        require_steady_levels(model, [name for name in values if values[name] != model.values.get(name)])
        if not 0 < end < times[-1]:
            raise InputError("The pulse must end after time 0 and before the run does.")
        phases.insert(0, (end, {p: as_double(values[p.name]) for p in phases[0][1]}))
    flow, notes = started(model, np.array(start), given, pasts, tolerance)
    warn_of(notes)
    table = recorded(flow, times, phases, exprs)
    for state, series, is_log in zip(model.states, table.T, flow.is_log, strict=False):
        has_fallen = (series >= 0) & (series < DEEPEST) & (np.fmax.accumulate(series) > DEEPEST)
        if not is_log and state not in model._system.signed and has_fallen.any():
            notes.append(f"{state} fell below {DEEPEST:g}, where doubles end, so any return of it would be mistimed.")
    return table, notes


def _each(
    run: Any, model: Model, first: list[Any], varied: dict[str, Array], shape: tuple[int, ...]
) -> tuple[Any, ...]:
    tables, notes, n = [], [], len(model.states)
    for place in np.ndindex(shape):
        values = {name: float(np.broadcast_to(array, shape)[place]) for name, array in varied.items()}
        table, said = run(
            model.with_values(values) if values else model,
            [float(np.broadcast_to(doubles(x), shape)[place]) for x in first],
        )
        tables.append(table)
        notes += said
    table = np.stack(tables, axis=-1).reshape(*tables[0].shape, *shape)
    broken = ~np.isfinite(table[:, :n]).all(axis=1)
    faults = {"failed": first_true(broken)}
    return table[:, :n], list(np.moveaxis(table[:, n:], 1, 0)), faults, list(dict.fromkeys(notes))


def _orbit(
    model: Model,
    times: Array,
    table: Array,
    records: dict[str, Array],
    stops: list[Array],
    faults: dict[str, Array],
    notes: list[str],
) -> Orbit:
    shape, last = table.shape[2:], len(times) - 1
    status, end = np.full(shape, "done", object), np.full(shape, last)
    for halts in (stop == 1 for stop in stops):
        status[halts.any(axis=0)], end = "stopped", np.where(halts.any(axis=0), halts.argmax(axis=0), last)
    after = np.arange(last + 1).reshape(-1, *[1] * len(shape)) > end
    kept = slice(int(end.max()) + 1)
    for fault, when in faults.items():
        if (struck := (when >= 0) & (when <= end)).any():
            runs = f" in {struck.sum()} of {struck.size} runs, first" if shape else ""
            remedy = " Use `digits` to follow it further." * fault.endswith("flow")
            notes.append(f"{fault.capitalize()}{runs} at t = {times[when[struck].min()]:g}: {FAULTS[fault]}.{remedy}")
            status[struck], end = fault, np.where(struck, when, end)

    def finished(series: Array) -> Array:
        return frozen(np.where(after | ~(np.abs(series) < np.inf).astype(bool), np.nan, series)[kept])

    values = ByName((state, finished(table[:, j])) for j, state in enumerate(model.states))
    if negative := [
        s for s in model.states if s not in model._system.signed and (values[s] < -1e-9 * np.abs(values[s][0])).any()
    ]:
        notes.append(f"{negative[0]} turns negative, which a density cannot.")
    records = {name: finished(series) for name, series in records.items()}
    return Orbit(
        model,
        frozen(times[kept]),
        values,
        records,
        status.astype(str)[()] if shape else str(status),
        times[end],
        tuple(notes),
    )
