"""The cycles that one orbit comes near."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from symhost.dynamics.flow import Flow
from symhost.dynamics.histories import histories_of
from symhost.dynamics.runs import started
from symhost.evaluate.arrays import Array
from symhost.model.model import Model
from symhost.numeric.collocation.collocation import collocation_near
from symhost.numeric.collocation.iterates import iterates_near
from symhost.numeric.collocation.mesh import Mesh
from symhost.numeric.collocation.periodic import Solution
from symhost.numeric.collocation.solving import moved_to, resolved, shortest
from symhost.periodic.setting import Setting
from symhost.periodic.traces import Trace, flow_traces, map_traces
from symhost.periodic.unfolding import of_neutral_family
from symhost.support.budget import Deadline, TooLarge
from symhost.support.errors import InputError
from symhost.symbolic.companion import companion

STEPS, TOLERANCE = 6000, 1e-7  # of an orbit that only gives guesses
FEW_RETURNS, MOST_RETURNS, MOST_ITERATES = 8, 32, 128  # in one period
CLOSE = 0.03  # of the ranges of the states: a return this near is worth a correction
STEPS_IN_INTERVAL = 7


@dataclass(frozen=True)
class Start:
    """`slots` has a value for each slot of the companion form. The model's `own` start has its history too."""

    slots: Array
    own: bool = False
    given: frozenset[str] = frozenset()

    @staticmethod
    def of(model: Model, states: Array) -> "Start":
        return Start(states[[model.states.index(slot.state) for slot in companion(model._system)]])

    def flow(self, model: Model, tolerance: float) -> Flow:
        pasts = histories_of(model, dict(model.history) if self.own else {})
        return started(model, self.slots, self.given, pasts, tolerance)[0]


@dataclass
class Settling:
    """The `attractor` is one of the `cycles` that attracts within its face, and that the orbit has come to."""

    cycles: list[Solution] = field(default_factory=list)
    attractor: Solution | None = None
    last: Trace | None = None
    is_at_rest: bool = False


def traces_from(setting: Setting, start: Start, first: float = 0.0, steps: int = STEPS) -> Iterable[Trace]:
    """The `first` stretch is that long, if that is given."""
    model = setting.model
    if model is None or not np.isfinite(start.slots).all():
        return ()
    if model._system.domain.is_discrete:
        return map_traces(model, start.slots, round(first or 8 * setting.period), steps // 2)
    try:
        return flow_traces(model, start.flow(model, TOLERANCE), first or 8 * setting.period, steps)
    except InputError:  # the equations are not defined there
        return ()


@dataclass(frozen=True)
class Standard:
    """What an orbit must show. `nearness` is how close it must be to an attractor, over the attractor's spread.

    A `sparing` one looks for attractors of a few returns only.
    """

    nearness: float = 0.3
    is_sparing: bool = False
    is_at_rest: Callable[[Trace], bool] | None = None
    is_final: Callable[[Trace, Solution], bool] = lambda *_: True


def settled(setting: Setting, traces: Iterable[Trace], standard: Standard, deadline: Deadline) -> Settling:
    found, units = Settling(), setting.family.units
    for trace in traces:
        before, found.last = found.last, trace
        if trace.is_negative.any() or not deadline.left:
            break
        swings = [part.swings(units).max(initial=0) if part else 0 for part in (before, trace)]
        is_still = swings[1] < 1e-3 * min(1, 300 * swings[0]) or (before is not None and max(swings) < 1e-9)
        if standard.is_at_rest(trace) if standard.is_at_rest else is_still and not setting.period:
            found.is_at_rest = True
            break
        for begin, end in _near_returns(setting, trace, FEW_RETURNS if standard.is_sparing else MOST_ITERATES):
            cycle = _added(found, setting, trace, begin, end)
            if cycle and _has_arrived(trace, cycle, end - begin, standard.nearness) and standard.is_final(trace, cycle):
                found.attractor = cycle
                return found
    if standard.is_sparing:
        found.cycles.clear()
    elif found.last is not None and deadline.left and not found.is_at_rest and not found.last.is_negative.any():
        for begin, end in _best_returns(setting, found.last):  # unstable cycles lie within chaos
            _added(found, setting, found.last, begin, end)
    return found


def section_times(setting: Setting, trace: Trace) -> Array:
    if period := setting.period or setting.family.system.domain.is_discrete:
        return period * np.arange(np.ceil(trace.times[0] / period - 1e-9), trace.times[-1] / period + 1e-9)
    return (
        trace.returns(setting.family.units) if trace.swings(setting.family.units).max(initial=0) > 1e-6 else np.zeros(0)
    )


def _misses(setting: Setting, trace: Trace) -> tuple[Array, list[Array]]:
    """The times of the section, and for each number of returns how far each point is from its own."""
    times, is_discrete = section_times(setting, trace), setting.family.system.domain.is_discrete
    if len(times) < 2 or not trace.is_present.any():
        return times, []
    points = trace.section(times, is_discrete)
    most = min(MOST_ITERATES if is_discrete and setting.period < 12 else MOST_RETURNS, len(times) - 1)
    return times, [np.abs(points[lag:] - points[:-lag]).max(axis=1) for lag in range(1, most + 1)]


def _near_returns(setting: Setting, trace: Trace, most: int) -> Iterator[tuple[float, float]]:
    """At the end of the stretch: the shortest that is close, and then each that is much closer."""
    times, misses = _misses(setting, trace)
    best = CLOSE
    for lag, miss in enumerate(misses[:most], 1):
        if (latest := miss[-min(lag, 4) - 1 :].max()) < best:
            best = latest / 5 if latest > 1e-5 else 0
            yield times[-1 - lag], times[-1]


def _best_returns(setting: Setting, trace: Trace) -> Iterator[tuple[float, float]]:
    times, misses = _misses(setting, trace)
    for lag, miss in enumerate(misses[:2], 1):
        if miss.min() < 10 * CLOSE or (lag == 1 and setting.period):
            yield times[miss.argmin()], times[miss.argmin() + lag]


def guess_from(setting: Setting, trace: Trace, begin: float, end: float) -> Solution:
    """The stretch between two times, bent so that it closes."""
    field = setting.family.field(np.where(trace.is_present, np.abs(trace.states).min(axis=0) + 1e-300, 0))
    if field.system.domain.is_discrete:
        rows = trace.states[(trace.times >= begin) & (trace.times < end)] * trace.is_present
        field = setting.family.field(np.abs(rows).max(axis=0), has_zeros=_has_zeros(rows[:, trace.is_density], 1e-6))
        return iterates_near(field, field.coordinates(rows), setting.value)
    turns = round((end - begin) / setting.period) if setting.period else 0
    places = np.unique(
        np.append((trace.times[(trace.times > begin) & (trace.times < end)] - begin) / (end - begin), [0, 1])
    )
    amounts = np.arange(len(places)) * min(
        1 / STEPS_IN_INTERVAL, (40 if field.system.domain.has_delays else 200) / len(places)
    )
    mesh = Mesh.spread(places, amounts + 5 * places, field.knots(setting.value, turns) if turns else np.zeros(0))
    u = trace.at(begin + np.append(mesh.nodes, 0) * (end - begin))[:, field.moving]
    return collocation_near(
        field, mesh, u[:-1] - mesh.nodes[:, None] * (u[-2] - u[-1]), end - begin, setting.value, turns
    )


def _has_zeros(densities: Array, share: float = 0.0) -> bool:
    highest = densities.max(axis=0)
    return bool(((densities.min(axis=0) <= share * highest) & (highest > 0)).any())


def on_own_field(solution: Solution) -> Solution | None:
    """One that was solved for without logarithms may have no empty stage after all, or lack a species."""
    field, states = solution.problem.field, solution.states
    if not field.has_zeros:
        return solution
    is_density = [state not in field.system.signed for state in field.system.states]
    own = field.family.field(np.abs(states).max(axis=0), has_zeros=_has_zeros(states[:, is_density]))
    return resolved(moved_to(solution, own, solution.value)) if solution.is_feasible and len(own.moving) else None


def refined(guess: Solution) -> Solution | None:
    """Over its least period, and feasible. A limit cycle may be one of a family, where Newton's method is singular."""
    with suppress(TooLarge):
        found = resolved(guess)
        is_neutral = found is None or np.abs(found.floquet.inner).min(initial=1) < 1e-6
        if is_neutral and not guess.problem.turns:
            found = of_neutral_family(guess) or found
        found = found and on_own_field(found)
        found = found and shortest(found)
        if found and found.is_feasible:
            return replace(found, tangent=None)
    return None


def _added(found: Settling, setting: Setting, trace: Trace, begin: float, end: float) -> Solution | None:
    try:
        cycle = refined(guess_from(setting, trace, begin, end))
    except TooLarge:
        return None
    if cycle and not any(cycle.is_like(other) for other in found.cycles):
        found.cycles.append(cycle)
    return cycle


def _has_arrived(trace: Trace, cycle: Solution, span: float, nearness: float) -> bool:
    """Whether the cycle attracts, and the orbit's last turn has its mean and spread."""
    if cycle.floquet.verdicts_alone[0] not in ("stable", "marginal"):
        return False
    problem, field = cycle.problem, cycle.problem.field
    times = trace.times[-1] - span * (np.arange(1024) + 0.5) / 1024
    is_discrete = field.system.domain.is_discrete
    rows = field.coordinates(trace.states[-round(span) :]) if is_discrete else trace.at(times)[:, field.moving]
    own, u = cycle.profile / field.units, rows / field.units
    mean = problem.weights @ own
    spread = np.sqrt(problem.weights @ (own - mean) ** 2)
    slack = nearness * (spread.max(initial=0) + 1e-3)
    return bool((np.abs(u.mean(axis=0) - mean) <= slack).all() and (np.abs(u.std(axis=0) - spread) <= slack).all())
