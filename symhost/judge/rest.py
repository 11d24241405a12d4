"""An equilibrium and its linearisation, by Newton's method and finite differences."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import mpmath
import sympy as sp
from sympy.core.function import AppliedUndef

from symhost.judge.arithmetic import Arithmetic, NoValue, Real
from symhost.model.seasons import WINDOW
from symhost.model.symbols import at, name_of, t
from symhost.model.system import System
from symhost.support.caching import cached_property

NEWTON_STEPS = 16
MAX_GAIN = 20  # in powers of e; beyond it the error of a delayed slope swamps the other terms
Slot = tuple[str, int]  # a state, and how many steps ago
Function = Callable[[Mapping[str, Real]], list[Real]]


@dataclass(frozen=True)
class Slope:
    """How an equation responds to a state some time ago, or to its mean over a window that ends then."""

    row: int
    column: int
    lag: Real
    window: Real
    size: Real


class Rest:
    """A model at exact values, with every state constant."""

    def __init__(self, system: System, numbers: Mapping[str, sp.Expr], states: Mapping[str, Real], digits: int) -> None:
        self.system, self.arithmetic = system, Arithmetic(digits, numbers)
        self.mp = self.arithmetic.mp
        self.states = {name: self.mp.mpf(states[name]) for name in system.states}
        self._uses = [
            [f for f in rhs.atoms(AppliedUndef) if name_of(f) in self.states] for rhs in system.rhs
        ]  # fmt: skip
        self.step = self.mp.mpf(10) ** -(digits // 2)

    def _past(self, row: int, states: Mapping[str, Real]) -> dict[sp.Basic, Real]:
        return {use: states[use.func.__name__] for use in self._uses[row]}

    def changes(self, states: Mapping[str, Real]) -> list[Real]:
        values = [self.arithmetic.value(rhs, self._past(row, states)) for row, rhs in enumerate(self.system.rhs)]
        return (
            [v - x for v, x in zip(values, states.values(), strict=True)] if self.system.domain.is_discrete else values
        )

    @cached_property
    def _totals(self) -> list[list[Real]]:
        """The weights of each, followed by its level."""
        totals = self.system.totals
        return [[self.arithmetic.value(e, {}) for e in (*total.weights, total.level)] for total in totals]

    def _solved_totals(self, states: Sequence[int]) -> dict[int, list[Real]]:
        """In reduced echelon form, with a pivot at as many of the states as can have one."""
        solved: dict[int, list[Real]] = {}
        for total in self._totals:
            row = total
            for pivot, other in solved.items():
                row = [x - row[pivot] * y for x, y in zip(row, other, strict=True)]
            options = [j for j in states if j not in solved and abs(row[j]) > self.step * abs(total[j])]
            if options:
                pivot = max(options, key=lambda j: abs(row[j]))
                row = [x / row[pivot] for x in row]
                solved = {j: [x - old[pivot] * y for x, y in zip(old, row, strict=True)] for j, old in solved.items()}
                solved[pivot] = row
        return solved

    def _balances(self, states: Mapping[str, Real]) -> list[Real]:
        """The changes, and then how far each total is from its level."""
        return [*self.changes(states), *(self._gap(total, states) for total in self._totals)]

    def _gap(self, total: Sequence[Real], states: Mapping[str, Real]) -> Real:
        return self.mp.fdot(total[:-1], states.values()) - total[-1]

    def _square(self, states: Mapping[str, Real]) -> list[Real]:
        """The changes, with each total in place of that of a state which is present."""
        values = self.changes(states)
        for j, total in self._solved_totals([j for j, x in enumerate(self.states.values()) if x]).items():
            values[j] = self._gap(total, states)
        return values

    def _responses(self, function: Function, names: Sequence[str], base: Sequence[Real]) -> list[list[Real]]:
        """Of each value of the function, to a relative change in each of the named states."""
        moved = [function(self.states | {name: self.states[name] * (1 + self.step)}) for name in names]
        return [[(column[row] - value) / self.step for column in moved] for row, value in enumerate(base)]

    def imbalance(self) -> Real:
        """The largest change of a state, relative to what moving the states by their own size would do."""
        base, present = self._balances(self.states), [s for s, x in self.states.items() if x]
        sizes = [sum(map(abs, row)) for row in self._responses(self._balances, present, base)]
        return max(abs(v) / (abs(v) + size) if v else v for v, size in zip(base, sizes, strict=True))

    def settle(self) -> None:
        """Move to the equilibrium nearby. Absent species stay absent, and no state changes its sign."""
        mp, rows = self.mp, [j for j, x in enumerate(self.states.values()) if x]
        names, length = [self.system.states[j] for j in rows], mp.inf
        for _ in range(NEWTON_STEPS if names else 0):
            base = self._square(self.states)
            if not any(base[j] for j in rows):
                return
            if length > self.step**0.5:  # so close to the end, the slopes no longer change
                responses = self._responses(self._square, names, base)
            scales = [max(map(abs, responses[j])) or 1 for j in rows]
            matrix = mp.matrix([[r / scale for r in responses[j]] for j, scale in zip(rows, scales, strict=True)])
            try:
                step = mp.lu_solve(matrix, [base[j] / scale for j, scale in zip(rows, scales, strict=True)])
            except (ZeroDivisionError, TypeError):
                raise NoValue from None
            length = max(map(abs, step))
            for name, change in zip(names, step, strict=True):
                self.states[name] *= mp.exp(-change / max(1, length))
            if length < self.step:
                return
        if names:
            raise NoValue

    def partial(self, row: int, use: sp.Basic, point: Mapping[sp.Basic, Real]) -> Real:
        """The slope of one equation by one state at one time. Where its two sides differ there is none."""
        rhs, x = self.system.rhs[row], point[use]
        step, base = self.step * (abs(x) or 1), self.arithmetic.value(rhs, point)
        ahead = (self.arithmetic.value(rhs, {**point, use: x + step}) - base) / step
        if rhs.has(sp.Min, sp.Max, sp.Abs, sp.Piecewise):
            behind = (base - self.arithmetic.value(rhs, {**point, use: x - step})) / step
            if abs(ahead - behind) > self.step**0.5 * (abs(ahead) + abs(behind)):
                raise NoValue
        return ahead

    def dependence(self, kept: Sequence[int]) -> dict[int, dict[int, Real]]:
        """For each state, how it moves with each of the kept ones on the levels of the totals."""
        gone = [j for j in range(len(self.states)) if j not in kept]
        solved = self._solved_totals(gone) if gone else {}
        if len(solved) < len(gone):
            raise NoValue
        shares = {k: {j: -total[j] for j in kept if total[j]} for k, total in solved.items()}
        return {j: {j: self.mp.one} for j in kept} | shares

    def slopes(self, kept: Sequence[int]) -> list[Slope]:
        """Among the kept states, numbered in their order."""
        dependence = self.dependence(kept)
        return [
            Slope(kept.index(slope.row), kept.index(j), slope.lag, slope.window, slope.size * share)
            for slope in self._slopes
            if slope.row in kept
            for j, share in dependence[slope.column].items()
        ]

    @cached_property
    def _slopes(self) -> list[Slope]:
        found = []
        for row, rhs in enumerate(self.system.rhs):
            point = self._past(row, self.states)
            for use in self._uses[row]:
                spans = (
                    {i.limits[0][1:] for i in rhs.atoms(sp.Integral) if i.function.has(use)}
                    if use.has(WINDOW)
                    else {(t, t)}
                )
                if len(spans) != 1:
                    raise NoValue
                ((lower, upper),) = spans
                times = t - use.args[0].xreplace({WINDOW: upper}), upper - lower
                lag, window = (self.arithmetic.value(time, {}) for time in times)
                column = self.system.states.index(name_of(use))
                found.append(Slope(row, column, lag, window, self.partial(row, use, point)))
        return found

    def transfer(self, z: Real, kept: Sequence[int]) -> mpmath.matrix:
        """In continuous time, the matrix M(z) whose det(z I - M(z)) vanishes at the roots."""
        mp, matrix = self.mp, self.mp.zeros(len(kept))
        for slope in self.slopes(kept):
            if -mp.re(z) * (slope.lag + slope.window) > MAX_GAIN:
                raise NoValue
            mean = -mp.expm1(-z * slope.window) / (z * slope.window) if z * slope.window else 1
            matrix[slope.row, slope.column] += slope.size * mp.exp(-z * slope.lag) * mean
        return matrix

    @cached_property
    def slots(self) -> list[Slot]:
        """The states of the first-order form, without those that the totals eliminate."""
        lags = {(name_of(use), int(t - use.args[0])) for uses in self._uses for use in uses}
        kept = [self.system.states[j] for j in self.system.kept]
        longest = {state: max([0, *(lag for name, lag in lags if name == state)]) for state in kept}
        return [(state, lag) for state, depth in longest.items() for lag in range(depth + 1)]

    def jacobian(self, slots: Sequence[Slot], point: Mapping[sp.Basic, Real] | None = None) -> mpmath.matrix:
        """Of a map or an ODE, at the equilibrium unless the point gives states at times."""
        matrix, states = self.mp.zeros(len(slots)), self.system.states
        kept = [states.index(state) for state, lag in slots if not lag]
        followers = {k: shares for k, shares in self.dependence(kept).items() if k not in kept}
        for i, (state, lag) in enumerate(slots):
            row = self.system.states.index(state)
            place = self._past(row, self.states) | dict(point or {})
            for j, (other, back) in enumerate(slots):
                if lag:
                    matrix[i, j] = int((other, back) == (state, lag - 1))
                elif (use := at(other, t - back)) in self._uses[row]:
                    matrix[i, j] = self.partial(row, use, place)
            for k, shares in followers.items():
                if not lag and (use := at(states[k])) in self._uses[row]:
                    slope = self.partial(row, use, place)
                    for j, share in shares.items():
                        matrix[i, slots.index((states[j], 0))] += slope * share
        return matrix
