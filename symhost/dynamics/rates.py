"""The equations of a flow in the coordinates that the solver uses.

A density that is a factor of its own rate goes by its logarithm, so that no trough can lose it.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import sympy as sp

from symhost.algebra.calculus import derivative
from symhost.evaluate.arrays import Staged, on_arrays
from symhost.model.symbols import t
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


@lru_cache(maxsize=64)
def growth_rates(system: System) -> tuple[sp.Expr | None, ...]:
    """For each state its rate per capita, if it has one. Logarithms would let a conserved total drift."""
    form = looked_up(system.rhs_of_runs, system.states)
    bound = {j for total in system.totals for j in total.members}
    return tuple(
        None if j in bound or rate == 0 else per_capita(rate, form.lookups[j].symbol)
        for j, rate in enumerate(form.exprs)
    )


@lru_cache(maxsize=64)
def rates_of(system: System, in_logs: tuple[bool, ...]) -> Rates:
    form, n = looked_up(system.rhs_of_runs, system.states), len(system.states)
    plain, lookups = with_totals(form, n)
    shares = with_totals(replace(form, exprs=tuple(rate or sp.S.Zero for rate in growth_rates(system))), n)[0]
    rates = [share if is_log else rate for share, rate, is_log in zip(shares, plain, in_logs, strict=True)]
    linear = [sp.S.Zero if is_log else rate for rate, is_log in zip(plain, in_logs, strict=True)]
    decays = [
        *(derivative(rate, lookups[j].symbol) for j, rate in enumerate(linear)),
        *(0 * e for e in form.integrands),
    ]
    inputs = system.parameters_of_runs, [t, *(lookup.symbol for lookup in lookups)]
    return Rates(
        tuple(lookups),
        len(form.integrands),
        on_arrays([*rates, *form.integrands], *inputs),
        on_arrays([*map(_size, (*linear, *form.integrands)), *decays], *inputs),
    )


def _size(rate: sp.Expr) -> sp.Expr:
    """What it would be if nothing in it cancelled."""
    if rate.is_Add or rate.is_Mul:
        return rate.func(*map(_size, rate.args))
    return abs(rate) if rate.is_number else sp.Abs(rate, evaluate=False)
