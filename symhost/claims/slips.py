"""The one small edit that would turn a wrong formula into the right one."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

import numpy as np
import sympy as sp

from symhost.evaluate.arrays import as_double, on_arrays
from symhost.model.model import Model
from symhost.model.symbols import is_undefined, name_of, size, t
from symhost.support.errors import InputError

MAX_EDITS = 500
MAX_SIZE = 80
Edit = tuple[sp.Expr, str]


def general_point(model: Model, uses: Iterable[sp.Expr]) -> dict[sp.Expr, sp.Symbol]:
    """A symbol for each state at a time, named as a model file would spell it."""
    return {use: sp.Symbol(_spelled(use, model.kind == "map"), real=True) for use in uses}


def _spelled(use: sp.Expr, discrete: bool) -> str:
    lag = use.args[0] - t
    time = f"t{'' if lag.could_extract_minus_sign() else '+'}{lag}" if lag != 0 else "t"
    return f"{name_of(use)}[{time}]" if discrete else f"{name_of(use)}({time})"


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


def _values(exprs: Sequence[sp.Expr], point: Mapping[sp.Expr, Any]) -> np.ndarray:
    with np.errstate(all="ignore"):
        return np.array(on_arrays(exprs, point)(*map(as_double, point.values()))(), float)


def likely_slip(
    wrong: sp.Expr, targets: Sequence[tuple[sp.Expr, Mapping[sp.Expr, Any]]], symbols: Iterable[sp.Expr]
) -> str:
    """A guess, or nothing. It must make the formula agree with one of the targets, each at its own point."""
    symbols = list(symbols)
    edits = [(-wrong, "the sign is wrong"), *((wrong * s, f"the factor {s} is missing") for s in symbols)]
    edits += islice(_edits(wrong, symbols), MAX_EDITS if size(wrong) <= MAX_SIZE else 0)
    edits = [(edited, slip) for edited, slip in edits if not is_undefined(edited)]
    for target, point in targets:
        try:
            right, given, *values = _values([target, wrong, *(edited for edited, _ in edits)], point)
        except InputError:
            continue
        for value, (_, slip) in zip(values, edits, strict=True):
            if right and abs(value - right) < 1e-11 * abs(right):
                return slip
        if right and given and (ratio := sp.nsimplify(round(given / right, 9), rational=True)).q * abs(ratio.p) < 50:
            return f"it is {ratio} times what it should be"
        if right and abs(given / right - 1) < 1e-3:
            return f"it is off by one part in {1 / max(abs(given / right - 1), 1e-16):.3g}"
    return ""
