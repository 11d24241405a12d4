"""The forcing of a model at its values: its period, the times at which it jumps, and how fast it changes."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import lru_cache

import numpy as np
import sympy as sp

from symhost.evaluate.arrays import Array, as_double, on_arrays, stack
from symhost.model.model import Model
from symhost.model.seasons import WINDOW, has_trend, periods_in, switches_in
from symhost.model.symbols import rewrite, t
from symhost.model.system import System
from symhost.support.errors import InputError

Numbers = Mapping[sp.Symbol, float]
LONGEST_BEAT = 400  # periods of the fastest term, within which all must come round together
SAMPLES, SAMPLES_IN_PERIOD, MOST_SAMPLES = 16_384, 1024, 2_000_000
PARTS = np.arange(64)  # into which a bracket falls in each round
SAME_TIME = 1e-10  # of the span
REMEDY = "Only simulate takes such forcing."


class NotPeriodicError(InputError):
    """Forcing that does not repeat has no periodic solutions to speak of."""


def doubles_of(model: Model) -> dict[sp.Symbol, float]:
    """The parameters of the system that have a value."""
    return {p: as_double(model.values[p.name]) for p in model._system.parameters if p.name in model.values}


def values_of(exprs: Sequence[sp.Expr], numbers: Numbers) -> Array:
    with np.errstate(all="ignore"):
        return np.array(on_arrays(exprs, numbers)(*map(np.float64, numbers.values()))(), float)


def over_time(exprs: Sequence[sp.Expr], numbers: Numbers, times: Array) -> Array:
    """One row for each time."""
    function = on_arrays([e.xreplace({WINDOW: t}) for e in exprs], numbers, [t])
    with np.errstate(all="ignore"):
        return stack(function(*map(np.float64, numbers.values()))(times), (len(exprs),), times.shape)


def forcing_period(model: Model, settings: Sequence[Numbers]) -> sp.Expr:
    """A formula that holds at each of the settings. The first should be no special one, since it tells the shortest."""
    system = model._system
    if model.period is not None:
        known = dict(model.values.items()) | {p.name: p for p in system.parameters}
        period = model._expansion.helpers.write_out(model.period)
        period = period.xreplace({s: known[s.name] for s in period.free_symbols if s.name in known})
        if not all(repeats(system, numbers, period) for numbers in settings):
            whole = " For a map it must be a whole number." if system.domain.is_discrete else ""
            raise NotPeriodicError(
                f"The forcing is not periodic with the period {model.period}.{whole} Correct `period`, or remove it."
            )
        return period
    period = _common_period(system, settings[0])
    if period is None or not all(repeats(system, numbers, period) for numbers in settings):
        steps = " over a whole number of steps" if system.domain.is_discrete else ""
        raise NotPeriodicError(
            f"The forcing is not periodic{steps}, as far as its sines, cosines and mod tell, so there is no periodic "
            f"solution to speak of. {REMEDY} If it does repeat, give its `period`."
        )
    parts = [n for n in (2, 3, 4, 5, 6, 12) if all(repeats(system, numbers, period / n) for numbers in settings)]
    return period if len(parts) == 6 else period / max(parts, default=1)


def longest_period(terms: Sequence[sp.Expr], numbers: Numbers) -> float:
    """Of any one term, or 0."""
    return float(np.nan_to_num(values_of(_periods(tuple(terms)), numbers), posinf=0).max(initial=0))


def turns_within(terms: Sequence[sp.Expr], numbers: Numbers, span: float) -> float:
    """Of the fastest term."""
    periods = values_of(_periods(tuple(terms)), numbers)
    return float(span / periods.min(initial=np.inf, where=periods > 0))


def _common_period(system: System, numbers: Numbers) -> sp.Expr | None:
    periods = list(_periods(system.clock_terms))
    if not periods:
        return None
    periods = [sp.S.One, *periods] if system.domain.is_discrete else periods
    lengths = values_of(periods, numbers)
    if not (np.isfinite(lengths) & (lengths > 0)).all():
        return None
    multiple = math.lcm(
        *(Fraction(length / lengths[0]).limit_denominator(LONGEST_BEAT).numerator for length in lengths)
    )
    return periods[0] * multiple if 0 < multiple * lengths[0] <= LONGEST_BEAT * max(lengths) else None


def repeats(system: System, numbers: Numbers, period: sp.Expr) -> bool:
    """Whether the equations do, at some made-up densities."""
    (length,), random = values_of([period], numbers), np.random.default_rng(0)
    if not 0 < length < np.inf or (system.domain.is_discrete and abs(length - round(length)) > 1e-9):
        return False
    whole = rewrite(sp.Tuple(*system.rhs), lambda node: node.function if isinstance(node, sp.Integral) else None)
    stand_ins = {use: sp.Symbol(f"_x{j}") for j, use in enumerate(system.occurrences(whole))}
    numbers = {**numbers, **{x: random.uniform(0.2, 0.7) for x in stand_ins.values()}}
    if not whole.has(sp.floor) and any(map(has_trend, system.clock_terms)):
        return False
    span = max(length, longest_period(system.clock_terms, numbers))
    switches = np.concatenate([[0], switch_times(switches_in(whole, system.states), numbers, 0, span), [span]])
    middles = (switches[1:] + switches[:-1]) / 2  # a season may be too short for any sample to fall in it
    times = np.concatenate(
        [span * (np.arange(SAMPLES) + 0.3183) / SAMPLES, middles, length * 10 ** random.uniform(0, 3, 50)]
    )
    times = np.round(times) if system.domain.is_discrete else times

    def are_alike(exprs: Sequence[sp.Expr]) -> bool:
        now, later = (over_time(exprs, numbers, when) for when in (times, times + length))
        slack = 1e-6 * np.ptp(now, axis=0) + 1e-14 * np.abs(now).max(axis=0)
        return bool((np.abs(now - later) <= slack).all())

    # Terms that do not repeat by themselves may do so together, as t - floor(t) does.
    return are_alike(system.clock_terms) or (whole.has(sp.floor) and are_alike(whole.xreplace(stand_ins)))


@lru_cache(maxsize=64)
def _periods(exprs: tuple[sp.Expr, ...]) -> tuple[sp.Expr, ...]:
    return tuple(period for e in exprs for period in periods_in(e.xreplace({WINDOW: t})))


def _sample_times(exprs: Sequence[sp.Expr], numbers: Numbers, begin: float, end: float) -> Array:
    turns = turns_within(exprs, numbers, end - begin)
    return np.linspace(begin, end, int(min(SAMPLES_IN_PERIOD * max(turns, 2 if turns else 20), MOST_SAMPLES)))


def switch_times(switches: Sequence[sp.Expr], numbers: Numbers, begin: float, end: float) -> Array:
    """Where they change sign, strictly between the ends."""
    if not switches:
        return np.zeros(0)
    times, gap = _sample_times(switches, numbers, begin, end), SAME_TIME * (end - begin)
    function, found = on_arrays(switches, numbers, [t])(*map(np.float64, numbers.values())), np.zeros(0)

    def signs_at(when: Array) -> Array:
        return np.array(function(when)) > 0

    with np.errstate(all="ignore"):
        # A short season often begins at the jump of a sawtooth, which the first round finds.
        for _ in range(2 if len(switches) > 1 else 1):
            times = np.sort(np.concatenate([times, found - gap, found + gap, [begin + gap, end - gap]]))
            signs = signs_at(times)
            columns, cells = np.nonzero(signs[:, 1:] != signs[:, :-1])
            low, width, rows = times[cells], np.diff(times)[cells], np.arange(len(cells))
            for _ in range(8):
                width = width / len(PARTS)
                is_before = (
                    signs_at(low[:, None] + width[:, None] * PARTS)[columns, rows] == signs[columns, cells, None]
                )
                low = low + width * (is_before.sum(axis=1) - 1)
            found = low + width
    return distinct_times(found, begin, end)


def distinct_times(times: Array, begin: float, end: float) -> Array:
    gap = 10 * SAME_TIME * (end - begin)
    inside = np.sort(times[(times > begin + gap) & (times < end - gap)])
    return inside[np.diff(inside, prepend=-np.inf) > gap]


def longest_step(terms: Sequence[sp.Expr], numbers: Numbers, begin: float, end: float, jumps: Array) -> float:
    """A solver at rest would step over a pulse. This is the least time in which a term crosses its range."""
    if not terms:
        return np.inf
    period = longest_period(terms, numbers)
    if period and not any(map(has_trend, terms)):  # one turn tells all, and can be looked at closely
        end = min(end, begin + 2 * period)
    times = max(_sample_times(terms, numbers, begin, end), np.linspace(begin, end, 2 * SAMPLES), key=len)
    values = np.nan_to_num(over_time(terms, numbers, times))
    changes = np.abs(np.diff(values, axis=0))
    cells = np.searchsorted(times, jumps)
    changes[np.clip(np.concatenate([cells - 1, cells, [0, len(changes)]]), 0, len(changes) - 1)] = 0
    with np.errstate(all="ignore"):
        return float(
            (times[1] - times[0]) * np.fmin.reduce(np.ptp(values, axis=0) / changes.max(axis=0), initial=np.inf)
        )


def feature_widths(terms: Sequence[sp.Expr], numbers: Numbers, period: float, jumps: Array) -> Array:
    """At even times over a period, the share of it within which a term bends. They grow gradually from each pulse."""
    shares = (np.arange(SAMPLES) + 0.5) / SAMPLES
    values = np.nan_to_num(over_time(terms, numbers, period * shares))
    bends = (np.abs(np.diff(values, 2, axis=0)) / (np.ptp(values, axis=0) + 1e-300)).max(axis=1)
    bends[np.clip(np.add.outer(np.searchsorted(shares, jumps), np.arange(-3, 2)), 0, len(bends) - 1)] = 0
    widths, slope = np.tile(np.pad(2 / (SAMPLES * np.sqrt(bends) + 1), 1, "edge"), 3), np.arange(3 * SAMPLES) / SAMPLES
    after = np.minimum.accumulate(widths - slope) + slope
    before = np.minimum.accumulate((widths + slope)[::-1])[::-1] - slope
    return np.minimum(after, before)[SAMPLES:-SAMPLES]
