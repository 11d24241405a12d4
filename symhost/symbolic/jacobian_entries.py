"""The linearisation of any kind of model: how each rate responds to each state at each delay."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache

import sympy as sp

from symhost.algebra.calculus import at_zero, derivative, resolve_zero_powers, variation
from symhost.algebra.signs import Facts
from symhost.model.seasons import WINDOW
from symhost.model.symbols import is_undefined, name_of, t
from symhost.model.system import System
from symhost.model.totals import solutions
from symhost.symbolic.equilibria import Branch


@dataclass(frozen=True)
class JacobianEntry:
    """Equation `row` changes by `slope` times state `column` at t - delay, or its integral over the `window` before."""

    row: int
    column: int
    delay: sp.Expr
    window: sp.Expr | None
    slope: sp.Expr

    def kernel(self, z: sp.Expr) -> sp.Expr:
        """The response to exp(z t), in continuous time. That of a window has no pole or root at 0."""
        return sp.exp(-z * self.delay) * (1 if self.window is None else (1 - sp.exp(-z * self.window)) / z)


ON_KINK = "The equilibrium lies on a kink (min, max, abs or a case), so it has no Jacobian."


class NoJacobian(Exception):
    """The model is not differentiable at the equilibrium."""


@lru_cache(maxsize=256)
def jacobian_entries(system: System, rhs: tuple[sp.Expr, ...]) -> tuple[JacobianEntry, ...]:
    """At a general steady state. The slope by a family's member is that by one member, without the sum."""
    found = []
    marker = sp.Dummy(real=True)
    for row, expr in enumerate(rhs):
        sources: dict[tuple[str, sp.Expr, sp.Expr | None], dict[sp.Expr, sp.Expr]] = {}
        for use in system.occurrences(expr):
            if not use.has(WINDOW):
                sources[name_of(use), t - use.args[0], None] = {use: marker}
        for integral in sorted(expr.atoms(sp.Integral), key=sp.default_sort_key):
            _, lower, upper = integral.limits[0]
            for use in system.occurrences(integral.function):
                key = name_of(use), t - upper + WINDOW - use.args[0], upper - lower
                sources.setdefault(key, {})[integral] = marker * derivative(integral.function, use)
        for (state, delay, window), changes in sources.items():
            slope = variation(expr, changes.get)
            if system.is_family(state):
                slope = slope.xreplace({s: s.function for s in slope.atoms(sp.Sum) if s.has(marker)})
            found.append(
                JacobianEntry(
                    row, system.states.index(state), delay, window, system.steady(slope.xreplace({marker: sp.S.One}))
                )
            )
    return tuple(found)


@lru_cache(maxsize=256)
def reduced_entries(
    system: System, rhs: tuple[sp.Expr, ...], states: tuple[int, ...] = ()
) -> tuple[JacobianEntry, ...]:
    """On the levels of the totals, where an eliminated state moves with the others. `states` go, if they are given."""
    if not system.totals:
        return jacobian_entries(system, rhs)
    solved = solutions(system.totals, states=states)
    slopes: dict[tuple[int, int, sp.Expr, sp.Expr | None], sp.Expr] = {}
    for entry in jacobian_entries(system, rhs):
        if entry.row in solved:
            continue
        column = solved.get(entry.column, system.stars[entry.column])
        for j, x in enumerate(system.stars):
            if column.has(x):
                key = entry.row, j, entry.delay, entry.window
                slopes[key] = slopes.get(key, sp.S.Zero) + entry.slope * derivative(column, x)
    return tuple(JacobianEntry(*key, slope) for key, slope in slopes.items())


def renumbered(system: System, entries: Iterable[JacobianEntry]) -> list[JacobianEntry]:
    """Entries of the reduced system, with rows and columns counted among the kept states."""
    place = {j: number for number, j in enumerate(system.kept)}
    return [replace(entry, row=place[entry.row], column=place[entry.column]) for entry in entries]


def on_face(
    branch: Branch, facts: Facts, eliminated: tuple[int, ...] = ()
) -> tuple[list[JacobianEntry], list[sp.Expr]]:
    """The reduced entries with absent species at zero, and exponents that must not be negative for them to exist."""
    system = branch.system
    if branch.is_on_kink:
        raise NoJacobian(ON_KINK)
    zeros = [x for x, value in zip(system.stars, branch.values, strict=True) if value == 0]
    results, doubtful = [], []
    for entry in reduced_entries(system, branch.regime.rhs, eliminated):
        slope, exponents = at_zero(entry.slope, zeros)
        if is_undefined(slope) or any(facts.is_positive(-e) for e in exponents):
            raise NoJacobian(
                f"A continuous Jacobian does not exist here: the slope of the equation for {system.states[entry.row]} "
                f"by {system.states[entry.column]} is unbounded or undefined near this point."
            )
        doubtful += [e for e in exponents if not facts.is_positive(e)]
        results.append(replace(entry, slope=resolve_zero_powers(slope, facts)))
    return results, list(dict.fromkeys(doubtful))
