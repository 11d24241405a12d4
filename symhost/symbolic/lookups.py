"""Right sides as plain formulas in what they look up: states at delays, and integrals over windows."""

from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp
from sympy.core.function import AppliedUndef

from symhost.model.seasons import WINDOW
from symhost.model.symbols import at, name_of, t


@dataclass(frozen=True)
class Lookup:
    """The state with the number `column`, at t - delay."""

    symbol: sp.Symbol
    column: int
    delay: sp.Expr


@dataclass(frozen=True)
class Window:
    """The integral of one of the integrands from t - begin to t - end."""

    symbol: sp.Symbol
    integrand: int
    begin: sp.Expr
    end: sp.Expr


@dataclass(frozen=True)
class LookedUp:
    """The first `lookups` are the present states, in order. The `integrands` hold lookups and the time only."""

    exprs: tuple[sp.Expr, ...]
    integrands: tuple[sp.Expr, ...]
    lookups: tuple[Lookup, ...]
    windows: tuple[Window, ...]


def integrands_of(exprs: Sequence[sp.Expr]) -> list[sp.Expr]:
    return list(dict.fromkeys(map(_integrand, _integrals(exprs))))


def _integrals(exprs: Sequence[sp.Expr]) -> list[sp.Integral]:
    return sorted(sp.Tuple(*exprs).atoms(sp.Integral), key=sp.default_sort_key)


def _integrand(integral: sp.Integral) -> sp.Expr:
    return integral.function.xreplace({WINDOW: t})


def looked_up(exprs: Sequence[sp.Expr], states: Sequence[str], integrands: Sequence[sp.Expr] = ()) -> LookedUp:
    """The given `integrands` come first, so that their numbers agree with those of other formulas."""
    integrands = list(dict.fromkeys([*integrands, *integrands_of(exprs)]))
    windows = {
        integral: Window(
            sp.Symbol(f"_w{j}", real=True),
            integrands.index(_integrand(integral)),
            *(t - end for end in integral.limits[0][1:]),
        )
        for j, integral in enumerate(_integrals(exprs))
    }
    bare = [e.xreplace({integral: window.symbol for integral, window in windows.items()}) for e in exprs]
    calls = sorted(sp.Tuple(*bare, *integrands).atoms(AppliedUndef), key=sp.default_sort_key)
    uses = dict.fromkeys([*map(at, states), *(call for call in calls if name_of(call) in states)])
    symbols = {use: sp.Symbol(f"_x{j}", real=True) for j, use in enumerate(uses)}
    return LookedUp(
        tuple(e.xreplace(symbols) for e in bare),
        tuple(e.xreplace(symbols) for e in integrands),
        tuple(Lookup(x, states.index(name_of(use)), t - use.args[0]) for use, x in symbols.items()),
        tuple(windows.values()),
    )


def per_capita(rate: sp.Expr, x: sp.Expr) -> sp.Expr | None:
    """The rate over the density, if that is a factor of each term. Such a density can never reach zero.

    >>> x, y = sp.symbols("x y")
    >>> per_capita(x * (1 - x) - x * y, x), per_capita(y - x, x)
    (-x - y + 1, None)
    """
    if rate == 0 or rate == x:
        return rate / x
    if rate.is_Pow and rate.base == x and (rate.exp - 1).is_nonnegative:
        return x ** (rate.exp - 1)
    if rate.is_Mul:
        for j, factor in enumerate(rate.args):
            if (share := per_capita(factor, x)) is not None:
                return sp.Mul(*rate.args[:j], share, *rate.args[j + 1 :])
    if isinstance(rate, sp.Add | sp.Min | sp.Max):
        shares = [per_capita(arg, x) for arg in rate.args]
        return None if None in shares else rate.func(*shares)
    if isinstance(rate, sp.Piecewise):
        cases = [(per_capita(value, x), test) for value, test in rate.args]
        return None if any(share is None for share, _ in cases) else sp.Piecewise(*cases)
    return None
