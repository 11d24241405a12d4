"""The equations of a periodic solution: on one face, without eliminated states, and with densities in logarithms."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import sympy as sp

from symhost.algebra.calculus import at_zero, derivative
from symhost.algebra.cancellation import accurate_when_rare
from symhost.evaluate.arrays import Array
from symhost.model.seasons import kinks_in
from symhost.model.symbols import at
from symhost.model.system import System
from symhost.model.totals import on_level, solutions
from symhost.symbolic.lookups import LookedUp, looked_up, per_capita

UNFOLDING = sp.Symbol("_unfolding", real=True)  # a rate at which all states are pushed away from a centre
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


def centre_of(j: int) -> sp.Symbol:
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
        rate, x = accurate_when_rare(on_face(whole.exprs[j]), set(symbols)), symbols[j]
        if j in logs and system.domain.is_discrete:
            rate = sp.log(rate, evaluate=False)
        elif j in logs:
            rate = sp.Add(*(per_capita(term, x) or term / x for term in sp.Add.make_args(rate)))
        return rate + (UNFOLDING * ((sp.log(x) if j in logs else x) - centre_of(j)) if is_unfolded else 0)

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
    kinks = kinks_in(sp.Tuple(*(on_face(whole.exprs[j]) for j in moving), *form.integrands))
    return Formulas(
        moving,
        tuple(j in logs for j in moving),
        form,
        values,
        linear(moving, form.exprs, form.integrands),
        outer,
        tuple(map(when_rare, groups)),
        tuple(on_face(whole.exprs[j]).xreplace(empty) for j in absent),
        tuple(kink for kink in kinks if kink.has(*symbols)),
    )


def reaches(linear: Linear, form: LookedUp) -> Array:
    """For each row, the columns that feed it, however indirectly."""
    links = np.eye(len(linear.states), dtype=bool)
    sources = [(row, k) for row, w in linear.by_window for i, k in linear.within if i == form.windows[w].integrand]
    for row, k in (*linear.direct, *sources):
        links[row, linear.columns[k]] = True
    return np.linalg.matrix_power(links, len(links))


def split(linear: Linear, slopes: Array) -> list[dict[tuple[int, int], Array]]:
    """The three kinds of slope, from an array that has them along its last axis."""
    columns = iter(np.moveaxis(slopes, -1, 0))
    return [{pair: next(columns) for pair in pairs} for pairs in (linear.direct, linear.by_window, linear.within)]
