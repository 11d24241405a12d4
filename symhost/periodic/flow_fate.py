"""`long_run` in continuous time. An attractor is named only on evidence of its own."""

from dataclasses import replace

import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef

from symhost.algebra.calculus import variation
from symhost.dynamics.evidence import fills_closed_curves, range_drift
from symhost.dynamics.flow import HUGE, Flow, History, TooManyStepsError
from symhost.dynamics.long_run import UNDISTURBED, UNSETTLED, LongRun
from symhost.dynamics.rates import growth_rate
from symhost.dynamics.starts import completed, doubles
from symhost.evaluate.arrays import Array
from symhost.model.model import Model
from symhost.model.symbols import ByName, at, exact, name_of
from symhost.numeric.collocation.periodic import Solution
from symhost.numeric.point.analysis import require_values
from symhost.numeric.point.growth import is_stable_alone
from symhost.numeric.point.spectrum import spectrum
from symhost.periodic.cycles import Densities, read_first
from symhost.periodic.profiles import over_one_period
from symhost.periodic.results import polished, resolved_logs
from symhost.periodic.search import Search
from symhost.periodic.setting import Setting, as_states
from symhost.periodic.settling import Standard, Start, section_times, settled
from symhost.periodic.subharmonics import subharmonics
from symhost.periodic.traces import Trace, flow_traces
from symhost.support.budget import Deadline
from symhost.support.errors import InputError
from symhost.support.parallel import frozen

STEPS, MOST_STEPS, TOLERANCE = 40_000, 400_000, 1e-9
STILL = 1e-7  # a swing, in logarithms or units
PARTED = 15.0  # the logarithm of the factor by which neighbouring orbits must part, in chaos
DEEPEST = -400 * np.log(10)
SHOWN, SECONDS = 4096, 15.0


def long_run_of_flow(model: Model, start: Densities, until: float | None) -> LongRun:
    require_values(model, [p.name for p in model._system.parameters if p not in model._system.parameters_of_runs])
    end = np.inf if until is None else float(exact(until, "`until`"))
    if not end > 0:
        raise InputError("`until` must be positive.")
    begin = read_first(model, start) or Start(np.array([doubles(x) for x in completed(model, {}, {})]), True)
    model = on_own_levels(model, begin.slots)
    with np.errstate(all="ignore"):
        setting, flow = Setting.of(model), begin.flow(model, TOLERANCE)
        rest = _Rest(setting)
        traces = flow_traces(model, flow, 8 * setting.period, STEPS if until is None else MOST_STEPS, end)
        found = settled(
            setting,
            traces,
            Standard(0.01, is_at_rest=rest.is_reached, is_final=_keeps_others_out),
            Deadline(4 * SECONDS),
        )
        if found.last is None:
            return _result(model, "undecided", begin.slots[None], "The solver could not take a step from this start.")
        if found.attractor is not None:
            return _on_cycle(model, polished(found.attractor))
        if found.is_at_rest:
            return rest.result(found.last)
        return _unsettled(setting, begin, flow, found.last, found.cycles)


def on_own_levels(model: Model, start: Array) -> Model:
    """A run keeps the totals that it starts with."""
    if all(total.is_declared for total in model._system.totals):
        return model
    levels = {str(total.level) for total in model._system.totals if not total.is_declared}
    values = {name: value for name, value in model._arguments["parameters"].items() if name not in levels}
    return model._changed(start=dict(zip(model.states, start.tolist(), strict=True)), parameters=values)


def _keeps_others_out(trace: Trace, cycle: Solution) -> bool:
    """A species that is only rare, and would grow on the cycle, is in a trough."""
    groups = zip(cycle.problem.field.formulas.groups, cycle.floquet.groups, strict=True)
    return all(logs[0, 0].real < 0 or np.isneginf(trace.highest[list(group.states)]).all() for group, logs in groups)


def _result(
    model: Model, kind: str, rows: Array, *notes: str, period: float | None = None, lyapunov: Array | None = None
) -> LongRun:
    values = ByName(zip(model.states, map(frozen, rows.T.copy()), strict=True))
    absent = tuple(state for state, series in values.items() if not series.any() and state not in model._system.signed)
    absent = () if kind in ("undecided", "divergence") else absent
    exponents = () if lyapunov is None else tuple(sorted(lyapunov.tolist(), reverse=True))
    if len(absent) == len(model.states):
        kind, period = "extinction", None
    is_unstable = kind not in ("chaos", "undecided") and exponents and exponents[0] > 1e-7
    return LongRun(model, kind, values, period, exponents, absent, (*notes, *([UNDISTURBED] if is_unstable else [])))


def _on_cycle(model: Model, cycle: Solution) -> LongRun:
    exponents = np.append(resolved_logs(cycle).real / cycle.period, [] if cycle.problem.turns else [0.0])
    if cycle.moments[1].max() < 1e-10:
        return _result(model, "fixed point", cycle.states[:1], lyapunov=exponents)
    is_neutral = cycle.floquet.verdicts_alone[0] == "marginal"
    notes = ["It is neutral: another start would give another cycle."] if is_neutral else []
    return _result(model, "cycle", over_one_period(cycle)[1], *notes, period=cycle.period, lyapunov=exponents)


class _Rest:
    """An orbit is at rest at an equilibrium that holds it, or if it moves ever less as the time doubles."""

    def __init__(self, setting: Setting) -> None:
        self._setting, self._swings = setting, list[float]()
        self._states, self._exponents = np.zeros(0), None

    def is_reached(self, trace: Trace) -> bool:
        setting, here = self._setting, np.where(trace.is_present, trace.states[-1], 0)
        self._swings.append(swing := trace.swings(setting.family.units).max(initial=0))
        self._states = here
        sizes = np.abs(here) + np.where(trace.is_density, 0, setting.family.units)
        for point in setting.rests if swing < 1e-4 and not setting.period else ():
            if (np.abs(as_states(point) - here) <= 1e-4 * sizes).all():
                found = spectrum(point)
                is_held = swing < STILL and self._is_dying(trace) and (not swing or is_stable_alone(point))
                if found.verdict == "stable" or (found.verdict == "unstable" and is_held):
                    self._states, self._exponents = as_states(point), found.roots.real[: len(here) + 4]
                    return True
                if found.verdict == "unstable":
                    return False
        recent = self._swings[-4:]
        is_slowing = len(recent) == 4 and max(recent[1:]) < STILL and recent[-1] <= max(recent[-3], 1e-11)
        return is_slowing and self._is_dying(trace)

    def _is_dying(self, trace: Trace) -> bool:
        """Whether each species that counts as absent is still falling."""
        gone = trace.u[:, ~trace.is_present]
        return bool(((gone[-1] <= gone[-2]) & (gone[-1] <= gone[len(gone) // 2])).all())

    def result(self, trace: Trace) -> LongRun:
        assert self._setting.model is not None
        return _result(self._setting.model, "fixed point", self._states[None], lyapunov=self._exponents)


def _unsettled(setting: Setting, start: Start, flow: Flow, trace: Trace, cycles: list[Solution]) -> LongRun:
    model, units = setting.model, setting.family.units
    assert model is not None
    rows = np.where(trace.is_present, trace.states, 0)[-SHOWN:]
    if trace.is_negative.any():
        state = model.states[trace.is_negative.argmax()]
        return _result(model, "undecided", trace.states[:1], f"{state} turns negative. If it may, list it in `signed`.")
    sizes = np.abs(trace.states) / units
    is_growing = (sizes[-1] > 1e12) & (sizes[-1] >= sizes.max(axis=0) / 2)
    if is_growing.any() or np.abs(trace.states).max() > HUGE / 1e6:
        return _result(model, "divergence", trace.states[-SHOWN:])
    if flow.has_failed:
        return _result(model, "undecided", trace.states[-SHOWN:], f"The solver could not go on from t = {flow.time:g}.")
    times, present = section_times(setting, trace), trace.u[:, trace.is_present]
    # By Poincaré and Bendixson, nothing stranger than a cycle attracts in a plane.
    dimension = (
        present.shape[1] - len(model._system.totals) + bool(setting.period) + 3 * model._system.domain.has_delays
    )
    if (trace.is_density & (trace.u[-1] < DEEPEST) & (trace.u[-1] > trace.u[-2])).any():
        note = "A density is rising from below 1e-400, as when an orbit passes ever more slowly from saddle to saddle."
        return _result(model, "undecided", trace.states[-SHOWN:], note)
    if dimension < 3 or len(times) < 20 or range_drift(present) > 0.5:
        return _result(model, "undecided", trace.states[-SHOWN:], UNSETTLED)
    clock, parting = _parting(setting, start, flow, trace)
    gains = np.diff(parting[np.linspace(len(clock) // 5, len(clock) - 1, 4).astype(int)])
    exponent = np.polyfit(clock[len(clock) // 5 :], parting[len(clock) // 5 :], 1)[:1]
    if gains.sum() > PARTED and gains.min() > 1:
        cycles = [*cycles, *subharmonics(Search(setting, Deadline(SECONDS)))] if setting.period else cycles
        note = f"The orbit was followed to t = {flow.time:.4g}. A longer transient would pass for chaos."
        if others := [cycle.period for cycle in cycles if cycle.verdict == "stable"]:
            note = f"It is irregular up to t = {flow.time:.4g}, but may end on a cycle of period {others[0]:.6g}."
        return _result(model, "undecided" if others else "chaos", rows, note, lyapunov=exponent)
    is_steady = np.ptp(parting[len(clock) // 5 :]) < 5 and range_drift(present) < 0.01
    if is_steady and fills_closed_curves(trace.section(times[1:], False)):
        return _result(model, "torus", rows)
    return _result(model, "undecided", trace.states[-SHOWN:], UNSETTLED)


def _parting(setting: Setting, start: Start, flow: Flow, trace: Trace) -> tuple[Array, Array]:
    """Times, and the logarithm of the distance to a neighbouring orbit, from the variational equations."""
    assert setting.model is not None
    system, n = flow.system, len(flow.system.states)
    relative = {state for state, is_log in zip(system.states, flow.is_log, strict=False) if is_log}

    def change(node: sp.Expr) -> sp.Expr | None:
        if isinstance(node, sp.Integral):
            return sp.Integral(variation(node.function, change), *node.limits)
        if isinstance(node, AppliedUndef) and name_of(node) in system.states:
            return at(f"{name_of(node)}_change", node.args[0]) * (node if name_of(node) in relative else 1)
        return None

    def own_rate(state: str, rhs: sp.Expr) -> sp.Expr:
        return growth_rate(rhs, at(state), system.occurrences(rhs)) or rhs / at(state) if state in relative else rhs

    rates = [variation(rate, change) for rate in map(own_rate, system.states, system.rhs_of_runs)]
    names = tuple(f"{state}_change" for state in system.states)
    both = replace(
        system,
        states=system.states + names,
        rhs=(*system.rhs_of_runs, *rates),
        signed=system.signed | set(names),
        totals=(),
    )
    first = start.flow(setting.model, TOLERANCE)
    sizes = np.where(flow.is_log[:n], 1, np.ptp(trace.states, axis=0) + 1e-6 * setting.family.units)
    push = np.cos(1.0 + np.arange(n)) * sizes * trace.is_present
    history = History(lambda time: np.append(first.history.values(time), push), first.history.jumps)
    run = Flow(both, flow.numbers, np.append(first.values(first.coordinates)[:n], push), history, 1e-7)
    clock, run.most_steps, rows = np.linspace(0, flow.time, 401)[1:], 2 * flow.steps, list[Array]()
    try:
        for part in np.split(clock, 20):
            rows.append(run.advance(part))
    except TooManyStepsError:
        pass
    parting = np.log(np.linalg.norm(np.vstack(rows)[:, n : 2 * n] / sizes, axis=1))
    kept = np.flatnonzero(np.isfinite(parting))
    return clock[kept], parting[kept]
