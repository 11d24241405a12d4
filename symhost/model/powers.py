"""Keeping sympy from enormous exact powers, such as 24^(10^12) or 24^0.623456789.

It computes one in a single step that no time limit can stop, and it may start on one in any substitution or product.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from functools import wraps

import sympy as sp

from symhost.support.budget import TooLarge, is_limited
from symhost.support.errors import InputError
from symhost.support.limits import LIMITS, require_within

MAX_DIGITS = 6000  # of an exact number within the algebra
TRIAL_DIVISION = 2**15  # as far as sympy looks for primes under a root
Rule = Callable[[sp.Rational, sp.Expr], sp.Expr | None]


class EnormousPower(InputError, TooLarge):
    """A mistake where the user wrote it, and a step to abandon where it arose in the algebra."""


def power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """`base**exponent`, refused before sympy can start on an enormous number."""
    constant = exponent.as_coeff_Add()[0]
    if not constant.is_Rational:
        return base**exponent
    try:
        require_within("exponent", abs(constant))
        for part in sp.Mul.make_args(base):
            if part.is_Rational:
                require_within("number of digits", _digits(part) * float(abs(constant)))
            elif part.is_Pow and part.exp.is_Rational:
                require_within("exponent", abs(part.exp * constant))
    except InputError as error:
        raise EnormousPower(str(error)) from None
    if base.as_coeff_Mul()[0].is_Rational:
        _refuse_enormous(base.as_coeff_Mul()[0], constant)
    return base**exponent


def unwieldy(exprs: Iterable[sp.Basic], values: Mapping[sp.Symbol, sp.Expr]) -> set[sp.Symbol]:
    """The symbols whose values would give some power an exponent of many digits."""
    exponents = {p.exp for expr in exprs for p in expr.atoms(sp.Pow) if not p.exp.free_symbols.isdisjoint(values)}
    found: set[sp.Symbol] = set()
    for exponent in exponents:
        numbers = with_numbers(exponent, values).atoms(sp.Rational)
        if any(max(abs(x.p), x.q) > LIMITS["exponent"] for x in numbers):
            found |= exponent.free_symbols & set(values)
    return found


def with_numbers(expr: sp.Expr, values: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    """With the values put in, except for the unwieldy ones."""
    kept = unwieldy([expr], values)
    return expr.xreplace({symbol: value for symbol, value in values.items() if symbol not in kept})


def _digits(number: sp.Rational) -> float:
    return math.log10(max(abs(number.p), number.q))


def _refuse_enormous(base: sp.Rational, exponent: sp.Rational) -> None:
    if _digits(base) and _largest_exponent(base, exponent) > MAX_DIGITS / _digits(base):
        raise EnormousPower(
            f"An exact power would have more than {MAX_DIGITS:,} digits. Make its exponent a parameter, or round it."
        )


def _largest_exponent(base: sp.Rational, exponent: sp.Rational) -> int:
    """Sympy gathers the primes under one root. If their counts differ, it may raise them to the root's order."""
    whole = abs(exponent.p) // exponent.q
    if exponent.q < MAX_DIGITS / _digits(base) or (base.q == 1 and exponent.p == 1):
        return whole
    counts = (set(sp.Integer(abs(n)).factors(limit=TRIAL_DIVISION).values()) for n in (base.p, base.q))
    return max(whole, exponent.q) if any(len(found) > 1 for found in counts) else whole


def _guarded(rule: Rule) -> Rule:
    """Only under one of our time limits: the user's own work with sympy is left alone."""

    @wraps(rule)
    def evaluate(base: sp.Rational, exponent: sp.Expr) -> sp.Expr | None:
        if exponent.is_Rational and is_limited():
            _refuse_enormous(base, exponent)
        return rule(base, exponent)

    return evaluate


for _kind in (sp.Rational, sp.Integer):
    _kind._eval_power = _guarded(_kind._eval_power)
