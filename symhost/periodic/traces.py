"""An orbit in ever longer stretches, and the places where it nearly repeats itself."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from symhost.dynamics.flow import Flow, TooManyStepsError
from symhost.dynamics.stepping import Stepper, traced
from symhost.evaluate.arrays import Array
from symhost.model.model import Model
from symhost.support.caching import cached_property

GONE = 14.0  # the logarithm of the factor by which a species that is dying out has fallen
MOST_STRETCHES = 70
FEW_STEPS = 150
Stretch = tuple[Array, Array, Array, Array]  # times, coordinates, which of those are logarithms, and corners


@dataclass(frozen=True, eq=False)
class Trace:
    """One stretch. `u` has a row for each time: the logarithm of each density, and the other states as they are."""

    times: Array
    u: Array
    is_density: Array
    highest: Array  # since the start
    is_negative: Array  # for each density, whether it has turned so
    corners: Array  # the times at which the rates jump

    @property
    def states(self) -> Array:
        return np.exp(self.u, out=self.u.copy(), where=self.is_density)

    @cached_property
    def is_present(self) -> Array:
        early, late = (half.max(axis=0, initial=-np.inf) for half in np.split(self.u, [self._middle]))
        return ~(self.is_density & ((late < -680) | ((late < self.highest - GONE) & (late < early - 0.1))))

    @property
    def _middle(self) -> int:
        return int(np.searchsorted(self.times, (self.times[0] + self.times[-1]) / 2))

    def swings(self, units: Array) -> Array:
        """Of each present state over the later half, in logarithms or units."""
        late = self.u[max(self._middle - 1, 0) :, self.is_present]
        return np.ptp(late, axis=0) / np.where(self.is_density, 1, units)[self.is_present]

    @cached_property
    def at(self) -> Callable[[Array], Array]:
        """One spline through a corner would swing far out over the long steps beside it."""
        from scipy.interpolate import CubicSpline, PPoly

        u = np.maximum(self.u, np.where(self.is_density, -750, -np.inf))
        cuts = np.union1d(np.flatnonzero(np.isin(self.times, self.corners)), [0, len(u) - 1])
        pieces = [CubicSpline(self.times[a : b + 1], u[a : b + 1]).c for a, b in pairwise(cuts)]
        return PPoly(np.concatenate(pieces, axis=1), self.times)

    def returns(self, units: Array) -> Array:
        """The times at which the widest state rises through the middle of its range."""
        series = self.u[:, self.is_present][:, self.swings(units).argmax()]
        late = series[self._middle :]
        level = (
            max((late.min() + late.max()) / 2, late.max() - 3)
            if self.is_density.all()
            else (late.min() + late.max()) / 2
        )
        cells = np.flatnonzero((series[:-1] < level) & (series[1:] >= level))
        column = np.flatnonzero(self.is_present)[self.swings(units).argmax()]
        low, high = self.times[cells], self.times[cells + 1]
        for _ in range(30 if len(cells) else 0):
            is_above = self.at(middle := (low + high) / 2)[:, column] >= level
            low, high = np.where(is_above, low, middle), np.where(is_above, middle, high)
        return high

    def section(self, times: Array, is_discrete: bool) -> Array:
        """The present states at those times, over their ranges. A flow's states a little earlier stand for its past."""
        u = np.where(self.is_density, np.maximum(self.u, self.u.max(axis=0) - GONE), self.u) if is_discrete else self.u
        if is_discrete:
            rows = u[np.searchsorted(self.times, times)][:, None]
        else:
            earlier = times[:, None] - np.median(np.diff(times)) * np.array([0, 0.23, 0.51])
            rows = self.at(np.maximum(earlier, self.times[0]))
        ranges = np.ptp(u[:, self.is_present], axis=0)
        return (rows[..., self.is_present] / (ranges + 1e-6 * ranges.max() + 1e-300)).reshape(len(times), -1)


def _traces(model: Model, stretches: Iterator[Stretch]) -> Iterator[Trace]:
    is_density = np.array([state not in model._system.signed for state in model.states])
    highest = np.full(len(is_density), -np.inf)
    for times, rows, is_log, corners in stretches:
        plain = is_density & ~is_log
        u = np.where(plain, np.log(np.maximum(rows, 0)), rows)
        highest = np.fmax(highest, u.max(axis=0))
        yield Trace(times, u, is_density, highest, plain & (rows.min(axis=0) < -1e-6 * np.exp(highest)), corners)


def map_traces(model: Model, start: Array, first: int, steps: int) -> Iterator[Trace]:
    """`start` has a value for each slot of the companion form."""

    def stretches() -> Iterator[Stretch]:
        stepper, done, state = Stepper.of(model), 0, list(start)
        step = stepper.bind({})
        while done < steps:
            rows = np.empty((1 + (3 * done or first or 256), len(model.states)))
            rows[0] = np.array(state)[stepper.present]
            state = traced(step, state, rows[1:], stepper.present)
            if not np.isfinite(rows).all():
                return
            yield done + np.arange(len(rows), dtype=float), rows, np.zeros(len(model.states), bool), np.zeros(0)
            done += len(rows) - 1

    return _traces(model, stretches())


def flow_traces(model: Model, flow: Flow, first: float, steps: int, until: float = np.inf) -> Iterator[Trace]:
    """Each is at least as long as all before it. They end when the solver fails or has taken that many steps."""

    def stretches() -> Iterator[Stretch]:
        n, flow.most_steps = len(model.states), steps
        end = first or 12 * flow.reach or flow.time_scale
        for _ in range(MOST_STRETCHES):
            before, flow.trail = flow.steps, [(flow.time, flow.coordinates)]
            try:
                flow.advance(np.array([end if 1.5 * end < until else until]))
            except TooManyStepsError:
                flow.most_steps = 0
            if len(flow.trail) > 1:
                times, rows = map(np.array, zip(*flow.trail, strict=True))
                yield times, rows[:, :n], flow.is_log[:n], flow.corners
            if flow.has_failed or 1.3 * flow.steps > flow.most_steps or flow.time >= until:
                return
            end *= 4 if flow.steps - before < FEW_STEPS else 2

    return _traces(model, stretches())
