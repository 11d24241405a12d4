"""The one small edit that would turn a wrong formula into the right one."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import islice

import numpy as np
import sympy as sp

from symhost.evaluate.arrays import Array, as_double, on_arrays
from symhost.model.symbols import is_undefined, size
from symhost.support.errors import InputError

MAX_EDITS = 500
MAX_SIZE = 80
Edit = tuple[sp.Expr, str]
Values = Mapping[sp.Expr, float]
Numeric = Callable[[Sequence[sp.Expr]], Array]


def _regrouped(total: sp.Expr) -> Iterator[sp.Expr]:
    """A + B C as (A + B) C, and A + B^k C as (A + B)^k C."""
    for term in total.args:
        number, rest = term.as_coeff_Mul()
        for factor in sp.Mul.make_args(rest):
            others, cofactor = total - term, rest / factor
            yield (others + number * factor) * cofactor
            if factor.is_Pow:
                yield (others + number * factor.base) ** factor.exp * cofactor


def _ungrouped(node: sp.Expr) -> Iterator[sp.Expr]:
    """(A + B) C as A + B C, and (A + B)^k as A + B^k."""
    if node.is_Pow and node.base.is_Add:
        yield from (node.base - term + term**node.exp for term in node.base.args)
    for factor in node.args if node.is_Mul else ():
        yield from (factor - term + term * node / factor for term in (factor.args if factor.is_Add else ()))


def _local_edits(node: sp.Expr, symbols: Sequence[sp.Expr]) -> Iterator[Edit]:
    if node.is_Add:
        yield from ((node - 2 * term, "a sign is wrong") for term in node.args)
        yield from ((regrouped, "a bracket is misplaced") for regrouped in _regrouped(node))
        yield from ((node - term, "a term is in excess") for term in node.args)
    yield from ((ungrouped, "a bracket is misplaced") for ungrouped in _ungrouped(node))
    if node.is_Pow or isinstance(node, sp.exp):
        base, exponent = node.as_base_exp()
        yield base**-exponent, "an exponent has the wrong sign"
        yield from ((base ** (exponent + step), "an exponent is off by one") for step in (1, -1) if node.is_Pow)
    if node.is_Symbol:
        yield from ((other, f"{node} stands where {other} belongs") for other in symbols if other != node)
        yield from ((1 - node, f"{node} stands where 1 - {node} belongs"), (sp.S.One, f"{node} is in excess"))
    elif node.is_Add and (1 - node).is_Symbol:
        yield from ((other, f"1 - {1 - node} stands where {other} belongs") for other in symbols)


def _edits(expr: sp.Expr, symbols: Sequence[sp.Expr]) -> Iterator[Edit]:
    yield from _local_edits(expr, symbols)
    for j, arg in enumerate(expr.args if not isinstance(expr, sp.Piecewise | sp.Sum) else ()):
        for edited, slip in _edits(arg, symbols):
            yield expr.func(*expr.args[:j], edited, *expr.args[j + 1 :]), slip


def values_of(exprs: Sequence[sp.Expr], point: Values) -> Array:
    with np.errstate(all="ignore"):
        return np.array(on_arrays(exprs, point)(*map(as_double, point.values()))(), float)


def likely_slip(
    wrong: sp.Expr,
    right: sp.Expr,
    symbols: Sequence[sp.Expr],
    places: Iterable[tuple[Numeric, Callable[[sp.Expr], bool]]],
) -> str:
    """A slip that accounts for the whole difference at all values, or nothing.

    Each of the `places` has a way to get numbers, which only picks the candidates, and an exact test for zero.
    """
    edits = [(-wrong, "the sign is wrong"), *((wrong * s, f"the factor {s} is missing") for s in symbols)]
    edits += islice(_edits(wrong, symbols), MAX_EDITS if size(wrong) <= MAX_SIZE else 0)
    edits += [(wrong / s, f"the factor 1/{s} is missing") for s in symbols]
    edits = [(edited, slip) for edited, slip in edits if not is_undefined(edited)]
    for numeric, is_zero in places:
        try:
            target, given, *values = numeric([right, wrong, *(edited for edited, _ in edits)])
        except InputError:
            continue
        if not (target and given and np.isfinite(target + given)):
            continue
        for value, (edited, slip) in zip(values, edits, strict=True):
            if abs(value - target) < 1e-11 * abs(target) and is_zero(edited - right):
                return slip
        if slip := _wrong_scale(wrong, right, float(given / target), is_zero):
            return slip
    return ""


def _wrong_scale(wrong: sp.Expr, right: sp.Expr, ratio: float, is_zero: Callable[[sp.Expr], bool]) -> str:
    simple, decimal = sp.Rational(Fraction(ratio).limit_denominator(50)), sp.Rational(f"{ratio:.12g}")
    if simple.q * abs(simple.p) < 50 and abs(simple - ratio) < 1e-9 and is_zero(wrong - simple * right):
        return f"it is {simple} times what it should be"
    if 0 < abs(decimal - 1) < 1e-3 and is_zero(wrong - decimal * right):
        return f"it is off by one part in {float(1 / abs(decimal - 1)):.3g}"
    return ""
