"""The equations of a periodic solution as functions of arrays, for one family of values."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import sympy as sp

from symhost.algebra.calculus import derivative
from symhost.evaluate.arrays import Array, on_arrays, stack
from symhost.evaluate.forcing import Numbers, feature_widths, switch_times
from symhost.model.seasons import switches_in
from symhost.model.symbols import gamma_quantile, t
from symhost.model.system import System
from symhost.numeric.collocation.formulas import UNFOLDING, centre_of, formulas_on, split
from symhost.numeric.continuation.chart import Chart
from symhost.support.caching import cached_property

LOG_RANGE = -700.0, 400.0
EMPTY = 1e-9  # of its usual size: a stage that holds less is empty
NARROW = 0.05  # of the period
SAMPLES, SHARP = np.linspace(1e-9, 1 - 1e-9, 2048), 4e-15  # shares of the period, and the error of a jump among them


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
        self._fixed = {**family.fixed, **dict(zip(map(centre_of, self.moving), self.coordinates(centre), strict=True))}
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

    def function(self, exprs: Sequence[sp.Expr]) -> Callable[..., tuple[Array, ...]]:
        """Its arguments are the parameter, the time, the lookups and the windows."""
        if (key := tuple(exprs)) not in self._functions:
            self._functions[key] = on_arrays(key, self._fixed, self._inputs)(*map(np.float64, self._fixed.values()))
        return self._functions[key]

    def evaluate(self, exprs: Sequence[sp.Expr], arguments: Sequence[Array | float]) -> Array:
        """The last arguments may be left out if they are not needed."""
        values = self.function(exprs)(*arguments, *[np.nan] * (len(self._inputs) - len(arguments)))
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

    def _forcing_at(self, value: float) -> tuple[Numbers, float]:
        """All parameters, and the period."""
        return {**self.family.fixed, self.family.varied: value}, float(self.forcing_period(np.array(value)))

    @cached_property
    def has_moving_knots(self) -> bool:
        return bool(self.switches) and sp.Tuple(*self.switches, self.family.period).has(self.family.varied)

    def knots(self, value: float, turns: int) -> Array:
        """Where the forcing jumps in some turns of it, as shares of them all."""
        if not self.switches or np.isnan(value):
            return np.zeros(0)
        key = value if self.has_moving_knots else 0.0
        if key not in self._knots:
            numbers, period = self._forcing_at(value)
            guess = self._knots_in_line(value, period)
            self._knots[key] = switch_times(self.switches, numbers, 0.0, period) / period if guess is None else guess
        return np.add.outer(np.arange(turns), np.append(0.0, self._knots[key])).ravel()[1:] / turns

    def _knots_in_line(self, value: float, period: float) -> Array | None:
        """The ends of a season mostly move in line with a parameter, and that is quicker to check than to search."""
        if not self._knots:
            return None
        (a, first), (b, last) = next(iter(self._knots.items())), next(reversed(self._knots.items()))
        if len(first) != len(last) or a == b:
            return None
        guess = last + (last - first) * (value - b) / (b - a)
        shares = np.sort(np.concatenate([guess - SHARP, guess + SHARP, SAMPLES]))
        signs = self.evaluate(self.switches, [np.float64(value), period * shares]) > 0
        cells = np.flatnonzero((signs[1:] != signs[:-1]).any(axis=1))
        is_inside = (np.diff([0, *guess, 1]) > 1e-6).all()
        return guess if is_inside and np.array_equal(shares[cells], guess - SHARP) else None

    def pulses(self, value: float, turns: int) -> tuple[Array, Array]:
        """Shares of some turns, and how many intervals the forcing needs up to each, lest the nodes miss a pulse."""
        terms = self.system.clock_terms
        if not turns:
            return np.arange(2), np.zeros(2)
        key = value if sp.Tuple(*terms, self.family.period).has(self.family.varied) else 0.0
        if key not in self._pulses:
            numbers, period = self._forcing_at(value)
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
