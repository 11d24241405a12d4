"""The equations of a flow in the coordinates that the solver uses.

A density whose rate vanishes with it goes by its logarithm, so that no trough can lose it.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import lru_cache

import sympy as sp

from symhost.algebra.calculus import KINKED, derivative
from symhost.algebra.cancellation import accurate_when_rare
from symhost.evaluate.arrays import Staged, on_arrays
from symhost.model.symbols import is_undefined, t
from symhost.model.system import System
from symhost.symbolic.lookups import LookedUp, Lookup, looked_up, per_capita


@dataclass(frozen=True)
class Rates:
    """Both functions take the parameters, and then the time and the `lookups`. Totals follow the states as columns.

    `sizes` gives for each column how large the terms of its rate are, and then how fast it decays by itself.
    """

    lookups: tuple[Lookup, ...]
    totals: int
    rates: Staged
    sizes: Staged


def with_totals(form: LookedUp, states: int) -> tuple[list[sp.Expr], list[Lookup]]:
    """Each window as the difference of two lookups of a running total."""
    ends = {
        (window.integrand, delay): Lookup(sp.Symbol(f"{window.symbol}_{side}"), states + window.integrand, delay)
        for window in form.windows
        for side, delay in enumerate((window.begin, window.end))
    }
    differences = {w.symbol: ends[w.integrand, w.end].symbol - ends[w.integrand, w.begin].symbol for w in form.windows}
    return [e.xreplace(differences) for e in form.exprs], [*form.lookups, *ends.values()]


def growth_rate(rate: sp.Expr, x: sp.Expr, densities: Collection[sp.Expr]) -> sp.Expr | None:
    """The rate per capita, if that stays finite as the density falls to zero."""
    shares = {term: per_capita(term, x) for term in sp.Add.make_args(rate)}
    rest, zero = sp.Add(*(term for term, share in shares.items() if share is None)), {x: sp.S.Zero}
    if rest.has(*KINKED) or rest.xreplace(zero) != 0 or is_undefined(derivative(rest, x).xreplace(zero)):
        return None
    direct = sp.Add(*(share for share in shares.values() if share is not None))
    return accurate_when_rare(direct, densities) + accurate_when_rare(rest, densities) / x


@lru_cache(maxsize=64)
def growth_rates(system: System) -> tuple[sp.Expr | None, ...]:
    """For each state its rate per capita, if it has one. Logarithms would let a conserved total drift."""
    form = looked_up(system.rhs_of_runs, system.states)
    bound = {j for total in system.totals for j in total.members}
    densities = {lookup.symbol for lookup in form.lookups}
    return tuple(
        None if j in bound or rate == 0 else growth_rate(rate, form.lookups[j].symbol, densities)
        for j, rate in enumerate(form.exprs)
    )


@lru_cache(maxsize=64)
def rates_of(system: System, in_logs: tuple[bool, ...]) -> Rates:
    form, n = looked_up(system.rhs_of_runs, system.states), len(system.states)
    plain, lookups = with_totals(form, n)
    shares = with_totals(replace(form, exprs=tuple(rate or sp.S.Zero for rate in growth_rates(system))), n)[0]
    densities = {lookup.symbol for lookup in form.lookups}
    linear = [sp.S.Zero if log else accurate_when_rare(e, densities) for e, log in zip(plain, in_logs, strict=True)]
    rates = [share if is_log else rate for share, rate, is_log in zip(shares, linear, in_logs, strict=True)]
    integrands = [accurate_when_rare(e, densities) for e in form.integrands]
    decays = [
        *(derivative(rate, lookups[j].symbol) for j, rate in enumerate(linear)),
        *(0 * e for e in form.integrands),
    ]
    inputs = system.parameters_of_runs, [t, *(lookup.symbol for lookup in lookups)]
    return Rates(
        tuple(lookups),
        len(form.integrands),
        on_arrays([*rates, *integrands], *inputs),
        on_arrays([*map(_size, (*linear, *integrands)), *decays], *inputs),
    )


def _size(rate: sp.Expr) -> sp.Expr:
    """What it would be if nothing in it cancelled."""
    if rate.is_Add or rate.is_Mul:
        return rate.func(*map(_size, rate.args))
    return abs(rate) if rate.is_number else sp.Abs(rate, evaluate=False)
