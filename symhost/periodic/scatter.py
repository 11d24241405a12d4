"""Many rough orbits at once, for attractors with small basins. They give starts, and nothing else."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from symhost.dynamics.stepping import Stepper, advanced
from symhost.evaluate.arrays import Array, stack
from symhost.model.model import Model
from symhost.numeric.collocation.field import Field
from symhost.periodic.setting import Setting
from symhost.periodic.settling import MOST_RETURNS, TOLERANCE, Start
from symhost.periodic.traces import GONE
from symhost.support.errors import InputError

ORBITS, MOST_STATES, MOST_STARTS = 400, 12, 12
TRANSIENT, MAP_TRANSIENT = 200, 1000  # in periods of the forcing, and in steps
FEWEST_STEPS, MOST_STEPS = 16, 60  # in one period
NEAR = 0.1  # a distance, in logarithms or units


def scattered_starts(setting: Setting, middle: Array) -> list[Start]:
    """For a map or a forced ODE: one on each cycle that orbits from near and far come to."""
    model, field, random = setting.model, setting.family.field(middle), np.random.default_rng(0)
    if model is None or not 0 < len(field.moving) <= MOST_STATES:
        return []
    pushes = random.normal(size=(ORBITS, len(field.moving))) * random.uniform(0.2, 2.5, (ORBITS, 1))
    u, value = field.coordinates(middle) + pushes * field.units, np.full((1, 1), setting.value)
    if field.system.domain.is_discrete:
        return _of_map(model, round(setting.period) or 1, field.states(u[None], value)[0], setting.family.units)
    if not setting.period or field.system.domain.has_delays:
        return []
    rows = _late_rows(_over_a_period(setting, field, _steps_in_period(model, middle, setting.period)), u, TRANSIENT)
    has_blown_up = (rows > np.where(field.is_log, field.coordinates(middle) + GONE, np.inf)).any(axis=(0, 2))
    rows[:, has_blown_up] = np.nan
    lowest = np.where(field.is_log, field.coordinates(middle) - GONE, -np.inf)
    return list(map(Start, field.states(rows[-1:], value)[0, _one_of_each(np.maximum(rows, lowest) / field.units)]))


def _of_map(model: Model, period: int, starts: Array, units: Array) -> list[Start]:
    step, slots = Stepper.of(model).bind({}), Start.of(model, starts.T).slots

    def later(rows: Array) -> Array:
        return stack(advanced(step, list(rows.T), period), (len(slots),), (ORBITS,))

    rows = _late_rows(later, slots.T, MAP_TRANSIENT // period)
    return list(map(Start, rows[-1, _one_of_each(np.arcsinh(10 * rows / Start.of(model, units).slots))]))


def _steps_in_period(model: Model, states: Array, period: float) -> int:
    """About as many as a careful solver takes."""
    with suppress(InputError):
        flow = Start(states).flow(model, TOLERANCE)
        flow.most_steps = 4 * MOST_STEPS
        flow.advance(np.array([4 * period]))
        return max(flow.steps // 4, FEWEST_STEPS)
    return MOST_STEPS


def _over_a_period(setting: Setting, field: Field, steps: int) -> Callable[[Array], Array]:
    """By the classical method of Runge and Kutta."""
    h, value, function = setting.period / steps, np.float64(setting.value), field.function(field.form.exprs)

    def rates(time: float, u: Array) -> Array:
        result = np.empty_like(u)
        for j, rate in enumerate(function(value, time, *field.lookups({field.delays[0]: field.densities(u)}))):
            result[:, j] = rate
        return result

    def later(u: Array) -> Array:
        for time in h * np.arange(steps):
            a = rates(time, u)
            b = rates(time + h / 2, u + h / 2 * a)
            c = rates(time + h / 2, u + h / 2 * b)
            u = u + h / 6 * (a + 2 * (b + c) + rates(time + h, u + h * c))
        return u

    return later


def _late_rows(later: Callable[[Array], Array], first: Array, transient: int) -> Array:
    """The last iterates, of shape (times, orbits, coordinates). The work ends early if the orbits have all met."""
    rows = [first]
    while len(rows) < transient + 2 * MOST_RETURNS:
        rows.append(later(rows[-1]))
        finite = rows[-1][np.isfinite(rows[-1]).all(axis=1)]
        if np.allclose(finite, finite[:1], rtol=1e-3, atol=0):
            return np.array(rows[-1:] * 2)
    return np.array(rows[-2 * MOST_RETURNS :])


def _one_of_each(rows: Array) -> list[int]:
    """The orbits that repeat best, of those that differ in their periods or their means."""
    chosen, is_open = list[tuple[int, int]](), np.ones(rows.shape[1], bool)
    for lag in range(1, len(rows) // 2 + 1):
        misses, means = np.abs(rows[-lag:] - rows[-2 * lag : -lag]).max(axis=(0, 2)), rows[-lag:].mean(axis=0)
        for j in sorted(np.flatnonzero(is_open & (misses < NEAR)).tolist(), key=misses.__getitem__):
            is_open[j] = False
            if not any(own == lag and np.abs(means[j] - means[k]).max() < NEAR for own, k in chosen):
                chosen.append((lag, j))
    return [j for _, j in chosen[:MOST_STARTS]]
