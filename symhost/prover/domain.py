"""Where a term has a real value."""

from collections.abc import Iterator

import sympy as sp

from symhost.algebra.signs import Inequality
from symhost.prover.logic import Statement, every, from_sympy, implies, negation


def domain_of(piece: sp.Expr) -> list[Inequality]:
    """What the outermost function of a piece needs of its argument."""
    if isinstance(piece, sp.log):
        return [Inequality(piece.args[0])]
    if isinstance(piece, sp.LambertW):
        lower = [Inequality(-piece.args[0])] if len(piece.args) > 1 else []
        return [Inequality(piece.args[0] + sp.exp(-1), False), *lower]
    if piece.is_Pow and not piece.exp.is_integer:
        return [Inequality(piece.base, bool(piece.exp.is_negative))]
    return []


def poles_of(expr: sp.Expr) -> list[Inequality]:
    """That nothing which the expression divides by is zero."""
    bases = {p.base for p in expr.atoms(sp.Pow) if p.exp.is_Integer and p.exp < 0}
    return [Inequality(base**2) for base in sorted(bases, key=sp.default_sort_key)]


def is_real(expr: sp.Expr) -> Statement:
    """That no root, power or logarithm leaves the real numbers. A case that is not chosen may."""
    return every(*dict.fromkeys(_limits(expr)))


def _limits(expr: sp.Basic) -> Iterator[Statement]:
    if isinstance(expr, sp.Piecewise):
        earlier: list[Statement] = []
        for value, test in expr.args:
            yield from (implies(every(*earlier, from_sympy(test)), limit) for limit in _limits(value))
            earlier.append(negation(from_sympy(test)))
        return
    for arg in expr.args:
        yield from _limits(arg)
    if expr.has(sp.I) and not expr.args:
        yield negation(every())
    yield from domain_of(expr)


def where_real(statement: Statement) -> Statement:
    """With each comparison false where it is undefined."""
    if isinstance(statement, Inequality):
        limits = is_real(statement.gap)
        return statement if limits == every() else every(limits, statement)
    return type(statement)(tuple(map(where_real, statement.parts)))
