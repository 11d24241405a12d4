"""The equations of a periodic solution: on one face, without eliminated states, and with densities in logarithms."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import sympy as sp

from symhost.algebra.calculus import at_zero, derivative
from symhost.evaluate.arrays import Array, on_arrays, stack
from symhost.evaluate.forcing import Numbers, feature_widths, switch_times
from symhost.model.seasons import kinks_in, switches_in
from symhost.model.symbols import at, gamma_quantile, t
from symhost.model.system import System
from symhost.model.totals import on_level, solutions
from symhost.numeric.continuation.chart import Chart
from symhost.support.caching import cached_property
from symhost.symbolic.lookups import LookedUp, looked_up, per_capita

UNFOLDING = sp.Symbol("_unfolding", real=True)  # a rate at which all states are pushed away from a centre
LOG_RANGE = -700.0, 400.0
EMPTY = 1e-9  # of its usual size: a stage that holds less is empty
NARROW = 0.05  # of the period
Pairs = tuple[tuple[int, int], ...]


@dataclass(frozen=True)
class Linear:
    """How the rates of some `states` respond to those states. Rows and columns are counted among them.

    The `slopes` are those of each (row, lookup) in `direct`, then each (row, window), then each (integrand, lookup).
    """

    states: tuple[int, ...]
    columns: Mapping[int, int]  # of the lookups
    direct: Pairs
    by_window: Pairs
    within: Pairs
    slopes: tuple[sp.Expr, ...]
    has_delays: bool


@dataclass(frozen=True)
class Formulas:
    """`form` has the rates of the `moving` states; for a map, their next values. `values` give every state."""

    moving: tuple[int, ...]
    is_log: tuple[bool, ...]
    form: LookedUp
    values: tuple[sp.Expr, ...]
    inner: Linear
    absent: Linear
    groups: tuple[Linear, ...]  # of absent states that feed each other
    arrivals: tuple[sp.Expr, ...]  # the rates of the absent states, which are zero if the face is closed
    kinks: tuple[sp.Expr, ...]  # which change sign where a rate has a kink or a jump in the states


def _centre(j: int) -> sp.Symbol:
    return sp.Symbol(f"_centre{j}", real=True)


@lru_cache(maxsize=128)
def formulas_on(
    system: System, rhs: tuple[sp.Expr, ...], present: tuple[int, ...], is_unfolded: bool, has_zeros: bool
) -> Formulas:
    """The first of the `present` states are those that totals eliminate."""
    totals = [total for total in system.totals if not set(total.members).isdisjoint(present)]
    solved = solutions(totals, at, present) if totals else {}
    moving = tuple(sorted(set(present) - set(solved)))
    absent = tuple(j for j in range(len(system.states)) if j not in {*present, *solved})
    whole = looked_up([on_level(e, totals, present) for e in rhs], system.states)
    symbols = [lookup.symbol for lookup in whole.lookups]
    zeros = [lookup.symbol for lookup in whole.lookups if lookup.column in absent]
    logs = {j for j in moving if system.states[j] not in system.signed and not has_zeros}

    def on_face(expr: sp.Expr) -> sp.Expr:
        value = at_zero(expr, zeros)[0]
        return value.xreplace({power: sp.S.Zero for power in value.atoms(sp.Pow) if power.base == 0})

    def rate_of(j: int) -> sp.Expr:
        rate, x = on_face(whole.exprs[j]), symbols[j]
        if j in logs and system.domain.is_discrete:
            rate = sp.log(rate, evaluate=False)
        elif j in logs:
            rate = sp.Add(*(per_capita(term, x) or term / x for term in sp.Add.make_args(rate)))
        return rate + (UNFOLDING * ((sp.log(x) if j in logs else x) - _centre(j)) if is_unfolded else 0)

    def slope(expr: sp.Expr, k: int) -> sp.Expr:
        if whole.lookups[k].column in absent:
            return at_zero(derivative(expr, symbols[k]), zeros)[0]
        unit = symbols[k] if whole.lookups[k].column in logs else 1
        return sp.Add(*(unit * term for term in sp.Add.make_args(derivative(expr, symbols[k]))))

    def linear(states: tuple[int, ...], rates: Sequence[sp.Expr], integrands: Sequence[sp.Expr]) -> Linear:
        columns = {k: states.index(lookup.column) for k, lookup in enumerate(whole.lookups) if lookup.column in states}
        direct, within = (
            {
                (row, k): s
                for row, e in enumerate(exprs)
                for k in columns
                if e.has(symbols[k]) and (s := slope(e, k)) != 0
            }
            for exprs in (rates, integrands)
        )
        by_window = {
            (row, w): s
            for row, e in enumerate(rates)
            for w, window in enumerate(whole.windows)
            if any(i == window.integrand for i, _ in within) and (s := on_face(derivative(e, window.symbol))) != 0
        }
        has_delays = bool(by_window) or any(whole.lookups[k].delay != 0 for _, k in direct)
        slopes = (*direct.values(), *by_window.values(), *within.values())
        return Linear(states, columns, tuple(direct), tuple(by_window), tuple(within), slopes, has_delays)

    def when_rare(states: tuple[int, ...]) -> Linear:
        return linear(states, [whole.exprs[j] for j in states], whole.integrands)

    form = LookedUp(tuple(map(rate_of, moving)), tuple(map(on_face, whole.integrands)), whole.lookups, whole.windows)
    now = {at(state): symbols[j] if j in moving else sp.S.Zero for j, state in enumerate(system.states)}
    values = tuple(solved.get(j, at(state)).xreplace(now) for j, state in enumerate(system.states))
    empty = {window.symbol: sp.S.Zero for window in form.windows if form.integrands[window.integrand] == 0}
    reach = reaches(outer := when_rare(absent), form)
    groups = dict.fromkeys(tuple(np.array(absent)[row].tolist()) for row in reach & reach.T)
    return Formulas(
        moving,
        tuple(j in logs for j in moving),
        form,
        values,
        linear(moving, form.exprs, form.integrands),
        outer,
        tuple(map(when_rare, groups)),
        tuple(on_face(whole.exprs[j]).xreplace(empty) for j in absent),
        tuple(kink for kink in kinks_in(sp.Tuple(*form.exprs, *form.integrands)) if kink.has(*symbols)),
    )


def reaches(linear: Linear, form: LookedUp) -> Array:
    """For each row, the columns that feed it, however indirectly."""
    links = np.eye(len(linear.states), dtype=bool)
    sources = [(row, k) for row, w in linear.by_window for i, k in linear.within if i == form.windows[w].integrand]
    for row, k in (*linear.direct, *sources):
        links[row, linear.columns[k]] = True
    return np.linalg.matrix_power(links, len(links))


@dataclass(frozen=True, eq=False)
class Family:
    """A system with one parameter varied over a window. `units` are the usual sizes of the states.

    `period` is that of the forcing, if there is any.
    """

    system: System
    rhs: tuple[sp.Expr, ...]
    fixed: Numbers
    varied: sp.Symbol
    window: Chart
    period: sp.Expr | None
    units: Array

    def field(self, sizes: Array, centre: Array | None = None, has_zeros: bool = False) -> "Field":
        """On the face of the states that have a size. A total eliminates the largest of its states.

        A map's cycle `has_zeros` if a stage is empty at some steps, as with a single year class. It has no logarithms.
        """
        system = self.system
        is_present = (sizes != 0) | [state in system.signed for state in system.states]
        bound = sorted({j for total in system.totals for j in total.members}, key=lambda j: -abs(sizes[j]))
        present = [j for j in dict.fromkeys([*bound, *range(len(sizes))]) if is_present[j]]
        return Field(self, tuple(present), np.ones(len(sizes)) if centre is None else centre, has_zeros)


class Field:
    """Its functions take the parameter as a column, and other arrays with one row for each of its values."""

    def __init__(self, family: Family, present: tuple[int, ...], centre: Array, has_zeros: bool) -> None:
        self.has_zeros = has_zeros
        self.family, self.face, self.system = family, frozenset(present), family.system
        self.formulas = formulas_on(family.system, family.rhs, present, family.varied == UNFOLDING, has_zeros)
        self.form, self.moving = self.formulas.form, np.array(self.formulas.moving, int)
        self.is_log = np.array(self.formulas.is_log, bool)
        self.units = np.where(self.is_log, 1.0, family.units[self.moving])
        self._fixed = {**family.fixed, **dict(zip(map(_centre, self.moving), self.coordinates(centre), strict=True))}
        self._inputs = [
            family.varied,
            t,
            *(x.symbol for x in self.form.lookups),
            *(x.symbol for x in self.form.windows),
        ]
        self.switches = switches_in(sp.Tuple(*family.rhs), self.system.states)
        self._knots: dict[float, Array] = {}
        self._pulses: dict[float, Array] = {}
        self._functions: dict[tuple[sp.Expr, ...], Callable[..., tuple[Array, ...]]] = {}

    def coordinates(self, states: Array) -> Array:
        own = states[..., self.moving]
        return np.log(own, out=own.astype(float), where=self.is_log)

    def densities(self, u: Array) -> Array:
        """Of the moving states."""
        return np.where(self.is_log, np.exp(np.clip(u, *LOG_RANGE)), u)

    def evaluate(self, exprs: Sequence[sp.Expr], arguments: Sequence[Array | float]) -> Array:
        """The arguments are the parameter, the time, the lookups and the windows; those left out are not needed."""
        if (key := tuple(exprs)) not in self._functions:
            self._functions[key] = on_arrays(key, self._fixed, self._inputs)(*map(np.float64, self._fixed.values()))
        values = self._functions[key](*arguments, *[np.nan] * (len(self._inputs) - len(arguments)))
        return stack(values, (len(exprs),), np.broadcast_shapes(*map(np.shape, arguments[:2])))

    def lookups(self, by_delay: Mapping[sp.Expr, Array]) -> list[Array | float]:
        """From the moving densities at each delay."""
        columns = self.formulas.inner.columns
        return [by_delay[x.delay][..., columns[k]] if k in columns else 0.0 for k, x in enumerate(self.form.lookups)]

    def states(self, u: Array, parameters: Array) -> Array:
        """All of them, from coordinates of shape (values, nodes, moving states)."""
        own = np.exp(u, out=u.copy(), where=self.is_log)
        if self.has_zeros:
            own[np.abs(own) < EMPTY * self.units] = 0
        present = [
            own[..., self.formulas.moving.index(j)] if j in self.moving else 0.0 for j in range(len(self.system.states))
        ]
        return self.evaluate(self.formulas.values, [parameters, np.zeros(u.shape[:2]), *present])

    @cached_property
    def delays(self) -> tuple[sp.Expr, ...]:
        ends = (end for window in self.form.windows for end in (window.begin, window.end))
        return tuple(dict.fromkeys([*(lookup.delay for lookup in self.form.lookups), *ends]))

    def delays_at(self, value: float) -> dict[sp.Expr, float]:
        return dict(zip(self.delays, self.evaluate(self.delays, [np.float64(value)]).tolist(), strict=True))

    @cached_property
    def parameter_slopes(self) -> tuple[sp.Expr, ...] | None:
        """None where the parameter may move the times at which the equations are taken, or has no such formula."""
        if self.family.period is not None or not self.system.domain.is_ordinary:
            return None
        if any(call.has(self.family.varied) for call in sp.Tuple(*self.form.exprs).atoms(gamma_quantile)):
            return None
        return tuple(derivative(rate, self.family.varied) for rate in self.form.exprs)

    def forcing_period(self, parameters: Array) -> Array:
        assert self.family.period is not None
        return self.evaluate([self.family.period], [parameters])[..., 0]

    @cached_property
    def has_moving_knots(self) -> bool:
        return bool(self.switches) and sp.Tuple(*self.switches, self.family.period).has(self.family.varied)

    def knots(self, value: float, turns: int) -> Array:
        """Where the forcing jumps in some turns of it, as shares of them all."""
        if not self.switches or np.isnan(value):
            return np.zeros(0)
        key = value if self.has_moving_knots else 0.0
        if key not in self._knots:
            period, numbers = (
                float(self.forcing_period(np.array(value))),
                {**self.family.fixed, self.family.varied: value},
            )
            self._knots[key] = switch_times(self.switches, numbers, 0.0, period) / period
        return np.add.outer(np.arange(turns), np.append(0.0, self._knots[key])).ravel()[1:] / turns

    def pulses(self, value: float, turns: int) -> tuple[Array, Array]:
        """Shares of some turns, and how many intervals the forcing needs up to each, lest the nodes miss a pulse."""
        terms = self.system.clock_terms
        if not turns:
            return np.arange(2), np.zeros(2)
        key = value if sp.Tuple(*terms, self.family.period).has(self.family.varied) else 0.0
        if key not in self._pulses:
            numbers, period = (
                {**self.family.fixed, self.family.varied: value},
                float(self.forcing_period(np.array(value))),
            )
            widths = feature_widths(terms, numbers, period, self.knots(value, 1))
            self._pulses[key] = 1 / (len(widths) * widths) if widths.min() < NARROW else np.zeros(1)
        amounts = np.append(0, np.cumsum(np.tile(self._pulses[key], turns)))
        return np.linspace(0, 1, len(amounts)), amounts

    def response(self, u: Array, value: float, z: complex) -> Array:
        """At rest in continuous time: the matrix by which the rates respond to exp(z t)."""
        inner, form, delays = self.formulas.inner, self.form, self.delays_at(value)
        arguments = [np.float64(value), 0.0, *self.lookups(dict.fromkeys(delays, self.densities(u)))]
        integrands = self.evaluate(form.integrands, arguments)
        windows = [(delays[w.begin] - delays[w.end]) * integrands[w.integrand] for w in form.windows]
        direct, by_window, within = split(inner, self.evaluate(inner.slopes, [*arguments, *windows]))
        matrix, fading = np.zeros((len(u), len(u)), complex), {d: np.exp(-z * lag) for d, lag in delays.items()}
        for (row, k), slope in direct.items():
            matrix[row, inner.columns[k]] += slope * fading[form.lookups[k].delay]
        for (row, w), outside in by_window.items():
            window = form.windows[w]
            for k in (k for i, k in within if i == window.integrand):
                kernel = fading[form.lookups[k].delay] * (fading[window.end] - fading[window.begin]) / z
                matrix[row, inner.columns[k]] += outside * within[window.integrand, k] * kernel
        return matrix


def split(linear: Linear, slopes: Array) -> list[dict[tuple[int, int], Array]]:
    """The three kinds of slope, from an array that has them along its last axis."""
    columns = iter(np.moveaxis(slopes, -1, 0))
    return [{pair: next(columns) for pair in pairs} for pairs in (linear.direct, linear.by_window, linear.within)]
