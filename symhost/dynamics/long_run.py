"""What one orbit of a map settles on."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from symhost.dynamics import lyapunov
from symhost.dynamics.evidence import fills_closed_curves, range_drift
from symhost.dynamics.starts import common_shape, completed, doubles, read_start
from symhost.dynamics.stepping import Stepper, advanced, traced, whole
from symhost.evaluate.arrays import Array
from symhost.evaluate.forcing import doubles_of, forcing_period
from symhost.model.model import Model
from symhost.model.symbols import ByName
from symhost.support.errors import InputError
from symhost.support.limits import require_within
from symhost.support.parallel import frozen
from symhost.support.result import Drawable

GENERATIONS, WINDOW, MAX_PERIOD = 50_000, 2048, 512
GONE, HUGE, SAME = 1e-60, 1e100, 1e-10
TINY = np.finfo(float).tiny
NEUTRAL = 2e-3  # an exponent smaller than this is not told from zero
UNDISTURBED = "It is unstable: the orbit stays on it only because nothing disturbs it."
IN_TROUGH = "A density is far too low to see, but it is growing again. Follow it for longer."
LOST_CLASS = (
    "A year class has fallen too low for doubles, but would grow again. The classes may take over from each other ever "
    "more slowly, as on a heteroclinic cycle."
)
NO_CIRCLE = "The orbit fills no closed curve and parts little from its neighbours: weak chaos, or a long cycle."
UNSETTLED = "The orbit has not settled. Follow it for longer."


@dataclass(frozen=True, eq=False, repr=False)
class LongRun(Drawable):
    """`kind` is 'fixed point', 'cycle', 'chaos', 'extinction', 'divergence' or 'undecided'; or 'invariant circle' for a
    map, and 'torus' for a flow.

    `values` hold one turn of a cycle, or else the end of the orbit. `absent` states have died out.
    """

    model: Model
    kind: str
    values: ByName[Array]
    period: float | None = None
    lyapunov: tuple[float, ...] = ()
    absent: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


def long_run_of_map(model: Model, start: Mapping[Any, Any] | None, until: float | None) -> LongRun:
    until = GENERATIONS if until is None else until
    stepper = Stepper.of(model)
    first = completed(model, read_start(model, start), {})
    if common_shape(first):
        raise InputError("long_run follows one orbit. For many starts, use basins.")
    require_within("number of stored values", whole(until, "`until`", 100) * len(first))
    return settle(model, stepper, [doubles(value) for value in first], int(until))


def settle(model: Model, stepper: Stepper, state: Sequence[Any], until: int) -> LongRun:
    step, every, done = stepper.bind({}), range(len(state)), 0
    seeded, before_loss, has_faded = np.array(state) != 0, None, False
    season = int(forcing_period(model, [doubles_of(model)]).subs(doubles_of(model))) if stepper.is_forced else 1
    with np.errstate(all="ignore"):
        while True:  # each stretch is as long as all before it, and a cycle ends the search
            orbit = np.empty((min(max(done, WINDOW), until - done), len(state)))
            state, done = traced(step, state, orbit, every), done + len(orbit)
            if before_loss is None and (lost := ((np.abs(orbit) < TINY) & seeded).any(axis=1)).any():
                before_loss = orbit[: lost.argmax()]
            has_faded |= bool(((orbit > 0) & (orbit < GONE)).any())
            judge = _Judge(model, stepper, orbit, done, season)
            if found := judge.verdict(is_last=until - done < done // 2):
                if has_faded and judge.has_lost_a_year_class(found):
                    return replace(found, kind="undecided", period=None, lyapunov=(), notes=(LOST_CLASS,))
                return found if before_loss is None else judge.after_loss(found, before_loss)


def period_of(orbit: Array, most: int, tolerance: float) -> Array:
    """For orbits of shape (times, states, ...), the shortest period of the end of each, or 0."""
    tail = orbit[-2 * most :]
    size = np.abs(tail).max(axis=0)
    slack = np.where(size < GONE, np.inf, tolerance * size)
    periods = np.zeros(orbit.shape[2:], int)
    for p in range(min(most, len(tail) // 2), 0, -1):
        if (maybe := (np.abs(tail[-1] - tail[-1 - p]) <= slack).all(axis=0)).any():
            periods = np.where(maybe & (np.abs(tail[p:] - tail[:-p]) <= slack).all(axis=(0, 1)), p, periods)
    return periods


class _Judge:
    def __init__(self, model: Model, stepper: Stepper, orbit: Array, end: int, season: int) -> None:
        """`end` is the time of the last row, and `season` the period of any forcing."""
        self.model, self.stepper, self.orbit, self.end, self.season = model, stepper, orbit, end, season

    def _jacobians(self, last_rows: Array) -> Array:
        return lyapunov.jacobians(self.model, last_rows, self.end + 1 - len(last_rows))

    def _result(self, kind: str, rows: Array, **more: Any) -> LongRun:
        values = ByName(
            (state, frozen(rows[:, j].copy())) for state, j in zip(self.model.states, self.stepper.present, strict=True)
        )
        gone = [state for state, series in values.items() if len(series) and (np.abs(series[-64:]) < GONE).all()]
        return LongRun(
            self.model, kind, values, absent=tuple(s for s in gone if s not in self.model._system.signed), **more
        )

    def verdict(self, is_last: bool) -> LongRun | None:
        orbit = self.orbit
        if (beyond := ~(np.abs(orbit) < HUGE).all(axis=1)).any():
            if np.isnan(orbit[beyond.argmax()]).any() and not np.isinf(orbit[beyond.argmax()]).any():
                return self._result(
                    "undecided", orbit[: beyond.argmax()], notes=("The equations became undefined along the orbit.",)
                )
            return replace(self._result("divergence", orbit[: beyond.argmax()]), absent=())
        # An orbit that closes in from alternate sides repeats itself at twice its period first.
        period = int(period_of(orbit, MAX_PERIOD, SAME))
        tail = np.abs(orbit[-2 * MAX_PERIOD :])
        is_rare = (tail.max(axis=0) < GONE) & (tail[-1] >= TINY)
        if (is_rare & (tail[len(tail) // 2 :].max(axis=0) > 1.001 * tail[: len(tail) // 2].max(axis=0))).any():
            return self._result("undecided", orbit[-WINDOW:], notes=(IN_TROUGH,)) if is_last else None
        if period and (is_last or period == period_of(orbit, MAX_PERIOD, 1e-6)):
            found = self._cycle(int(period_of(orbit, MAX_PERIOD, 1e-7)))
            # A slow drift repeats itself to many digits too, but nothing draws it to where it is.
            drift = np.abs(orbit[-1] - orbit[-1 - (len(orbit) - 1) // period * period])
            if not found.lyapunov or abs(found.lyapunov[0]) > 1e-6 or (drift <= 1e-11 * tail.max(axis=0) + GONE).all():
                return found
        return self._aperiodic() if is_last else None

    def after_loss(self, found: LongRun, before: Array) -> LongRun:
        """A density became exactly 0. That is biology only if it would not have grown again."""
        gone = (np.abs(self.orbit[np.isfinite(self.orbit).all(axis=1)][-64:]) < TINY).all(axis=0)
        if not gone.any() or (found.kind != "divergence" and not self._would_return(gone)):
            return found
        for series in before.T:
            peaks = series[1:-1][(series[1:-1] > series[:-2]) & (series[1:-1] > series[2:])]
            if found.kind == "divergence" or (
                len(peaks) > 2 and (np.diff(peaks[-6:]) > 0).all() and peaks[-1] > 10 * peaks[0]
            ):
                return self._result("divergence", before, notes=("The swings grow until a density underflows.",))
        why = "A density became 0 by rounding or underflow, or it would have grown again. Simulate with more digits."
        return self._result("undecided", before, notes=(why,))

    def has_lost_a_year_class(self, found: LongRun) -> bool:
        """Whether it is on an unstable cycle on which a stage is empty at some steps only."""
        is_empty = np.abs(self.orbit[-2 * MAX_PERIOD :]) < GONE
        return UNDISTURBED in found.notes and bool((is_empty.any(axis=0) & ~is_empty.all(axis=0)).any())

    def _would_return(self, gone: Array) -> bool:
        is_low = (np.abs(self.orbit[:, gone]) < TINY).all(axis=1)
        rows = self.orbit[-min(WINDOW, int(np.argmin(np.append(is_low[::-1], False))) or 1) :]
        return not lyapunov.largest(self._jacobians(rows)[:, gone][:, :, gone][:, None])[0] <= 1e-4

    def _cycle(self, period: int) -> LongRun:
        turn = math.lcm(period, self.season)
        rows = np.where(np.abs(self.orbit[-period:]).max(axis=0) < GONE, 0.0, self.orbit[-period:])
        matrices = lyapunov.along_levels(self.model, self._jacobians(np.tile(rows, (turn // period, 1))))
        lowest = int(rows[:, np.ptp(rows, axis=0).argmax()].argmin())
        rows = np.roll(rows, self.end + 1 if self.stepper.is_forced else -lowest, axis=0)
        exponents = tuple(lyapunov.of_cycle(matrices).tolist()) if np.isfinite(matrices).all() else ()
        found = self._result("fixed point" if period == 1 else "cycle", rows, period=period, lyapunov=exponents)
        if len(found.absent) == len(self.model.states):
            found = replace(found, kind="extinction", period=None)
        if exponents and exponents[0] > 1e-6:
            return replace(found, notes=(UNDISTURBED,))
        return found

    def _aperiodic(self) -> LongRun:
        orbit = self.orbit[-max(WINDOW, 40_000_000 // self.orbit.shape[1] ** 2) :]
        matrices = self._jacobians(orbit)
        if not np.isfinite(matrices).all():
            return self._result("undecided", orbit[-WINDOW:], notes=("The Jacobian does not exist along the orbit.",))
        exponents, error = lyapunov.of_orbit(lyapunov.along_levels(self.model, matrices))
        present = np.abs(orbit[-64:]).max(axis=0) >= GONE
        if not present.all() and exponents[0] > 0:  # growth of a species that is absent says nothing about the rest
            inner, error = lyapunov.of_orbit(lyapunov.along_levels(self.model, matrices, among=present))
        lead = exponents[0] if present.all() or exponents[0] <= 0 else inner[0]
        drift, kind, notes = range_drift(orbit[:, present]) if present.any() else 1.0, "undecided", [UNSETTLED]
        if lead > max(NEUTRAL, 4 * error) and drift < 0.9:
            kind, notes = (
                "chaos",
                [f"The orbit was followed for {self.end:,} steps. A longer transient would pass for chaos."],
            )
        elif abs(lead) < NEUTRAL and drift < 5e-4 and period_of(orbit, MAX_PERIOD, 1e-5) == 0:
            points = orbit[:: self.season, present]
            is_circle = fills_closed_curves(np.log(points) if (points > 0).all() else points)
            kind, notes = ("invariant circle", []) if is_circle else (kind, [NO_CIRCLE])
        return self._result(kind, orbit[-2 * WINDOW :], lyapunov=tuple(exponents.tolist()), notes=tuple(notes))


def after(
    stepper: Stepper, varied: Mapping[str, Any], state: Sequence[Any], transient: int, keep: int, runs: int
) -> Array:
    """Many orbits after a transient, as an array of shape (keep, slots, runs)."""
    step, orbit = stepper.bind(varied), np.empty((keep, len(state), runs))
    with np.errstate(all="ignore"):
        traced(step, advanced(step, state, transient), orbit, range(len(state)))
    return orbit
