"""A flow set going from a start and a history, and formulas recorded along it."""

import warnings
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager

import numpy as np
import sympy as sp

from symhost.dynamics.flow import Flow
from symhost.dynamics.histories import Given, Histories
from symhost.dynamics.levels import Levels
from symhost.dynamics.rates import with_totals
from symhost.dynamics.stages import stage_values
from symhost.evaluate.arrays import Array, on_arrays
from symhost.evaluate.forcing import Numbers, doubles_of, values_of
from symhost.model.model import Model
from symhost.model.seasons import WINDOW
from symhost.model.symbols import rewrite, t
from symhost.model.system import System
from symhost.support.errors import InputError
from symhost.support.limits import LIMITS
from symhost.support.parallel import progress_bar
from symhost.symbolic.lookups import integrands_of, looked_up

Phases = Sequence[tuple[float, Numbers]]  # when each ends, and its values
EMPTY = 1e-30  # of the history: densities that recruit nothing, whatever the season


def reach_of(system: System, numbers: Numbers) -> float:
    """How far back the equations look."""
    form = looked_up(system.rhs_of_runs, system.states)
    inner = [lookup.delay for lookup in form.lookups if sp.Tuple(*form.integrands).has(lookup.symbol)]
    delays = [*(lookup.delay for lookup in form.lookups), *(w.begin + lag for w in form.windows for lag in [0, *inner])]
    return float(values_of(delays, numbers).max())


def started(
    model: Model,
    start: Array,
    given: Collection[str] = (),
    pasts: Mapping[str, Given] | None = None,
    tolerance: float = 1e-9,
) -> tuple[Flow, list[str]]:
    """With notes. A stage that is not `given` starts at what its past recruitment has left."""
    system, numbers = model._system, doubles_of(model)
    if not system.domain.has_delays or not (reach := reach_of(system, numbers)):
        return Flow(system, numbers, start, None, tolerance), []
    histories = Histories(model, pasts or {})
    history, share = histories.with_start(start, reach), EMPTY if system.is_forced else 1.0
    flow = Flow(system, numbers, start, history, tolerance)
    earliest = dict(zip(model.states, share * history.values(-reach), strict=True))
    stages = {model.states.index(state): value for state, value in stage_values(model, earliest).items()}
    if (system.is_forced or not history.is_steady) and (stages or integrands_of(system.rhs)):
        stages = dict(zip(stages, flow.through_history(stages, share).tolist(), strict=True))
    bound = Levels(model, {}).states  # filling these in would move the start off its level
    filled = {j: value for j, value in stages.items() if model.states[j] not in {*given, *bound}}
    if filled:
        start = np.array([filled.get(j, x) for j, x in enumerate(start)])
        flow.restart_states(filled, histories.with_start(start, reach))
    wrong = [j for j, value in stages.items() if not np.isclose(start[j], value, rtol=1e-5, atol=0)]
    if not wrong:
        return flow, []
    state = model.states[wrong[0]]
    return flow, [
        f"The start of {state} is inconsistent with its past recruitment, which gives {stages[wrong[0]]:.6g}. "
        "The run may then leave the model's meaning, or turn negative. "
        + ("Give it that start." if state in bound else "Leave it out to have it filled in.")
    ]


def warn_of(notes: Sequence[str]) -> None:
    for note in notes:
        warnings.warn(note, stacklevel=5)


@contextmanager
def _watched(flow: Flow, end: float) -> Iterator[None]:
    """Shows progress. A delay keeps the steps short, so its run may take more of them while it is on course to end."""
    with progress_bar("Run", 100, None) as advance:
        shown = 0

        def look() -> None:
            nonlocal shown
            while shown + 1 <= 100 * flow.time / end:
                shown += 1
                advance()
            if flow.reach and flow.steps * end < LIMITS["number of steps"] * flow.time:
                flow.most_steps = max(flow.most_steps, 2 * flow.steps)

        flow.now_and_then = look
        yield


def recorded(flow: Flow, times: Array, phases: Phases, exprs: Sequence[sp.Expr]) -> Array:
    """The states at each time, and then the formulas, which may reach into the past."""
    system, n, numbers = flow.system, len(flow.system.states), phases[-1][1]
    known = integrands_of(system.rhs_of_runs)
    form = looked_up([rewrite(e, _over_the_window) for e in exprs], system.states, known)
    if len(form.integrands) > len(known):
        raise InputError("Only the integrals that the equations hold can be recorded.")
    formulas, lookups = with_totals(form, n)
    wanted = times[:, None] - values_of([lookup.delay for lookup in lookups], numbers)
    needed = np.unique(np.append(wanted, [end for end, _ in phases]))
    table = np.full((len(needed), len(flow.is_log)), np.nan)
    for row in np.flatnonzero(needed < 0):
        table[row] = flow.before_start(needed[row])
    with _watched(flow, phases[-1][0]):
        for end, values in phases:
            delays = flow.delays
            flow.set_values(values)
            if not np.array_equal(delays, flow.delays):
                raise InputError("A pulse cannot change a delay. Choose a rate.")
            rows = (needed >= flow.time) & (needed <= end)
            table[rows] = flow.advance(needed[rows])
    columns = table[np.searchsorted(needed, wanted), [lookup.column for lookup in lookups]].T
    inputs = [*numbers, t, *(lookup.symbol for lookup in lookups)]
    in_force = np.array([list(values.values()) for _, values in phases])[
        np.searchsorted([e for e, _ in phases[:-1]], times, "right")
    ]
    with np.errstate(all="ignore"):
        series = on_arrays(formulas, inputs)(*in_force.T, times, *columns)()
    return np.column_stack(np.broadcast_arrays(*columns[:n], *series))


def _over_the_window(node: sp.Basic) -> sp.Basic | None:
    if not isinstance(node, sp.Integral):
        return None
    variable, lower, upper = node.limits[0]
    outside, body = node.function.xreplace({variable: WINDOW}).as_independent(WINDOW, as_Add=False)
    return outside * sp.Integral(body, (WINDOW, lower, upper))
