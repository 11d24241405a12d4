"""Indexed families. A name that ends in `_i` or `_{i-1}` stands for one member for each value of the index i."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import sympy as sp
from sympy.core.function import AppliedUndef

from symhost.model.symbols import name_of, rewrite
from symhost.support.errors import InputError
from symhost.support.limits import require_within

_INDEXED = re.compile(r"(.+)_(?:([A-Za-z])|\{([A-Za-z])([-+]\d+)\})")


@dataclass(frozen=True)
class Index:
    """An index and the whole numbers that it runs over."""

    symbol: sp.Symbol
    first: int
    last: int

    @property
    def values(self) -> range:
        return range(self.first, self.last + 1)


def index_of(name: str) -> str | None:
    """The letter that a name is subscripted by, if any."""
    match = _INDEXED.fullmatch(name)
    return (match[2] or match[3]) if match else None


def member_name(name: str, index: str, value: int) -> str:
    """
    >>> member_name("E_i", "i", 3), member_name("E_{i-1}", "i", 3), member_name("A", "i", 3)
    ('E_3', 'E_2', 'A')
    """
    match = _INDEXED.fullmatch(name)
    return f"{match[1]}_{value + int(match[4] or 0)}" if match and index_of(name) == index else name


def member(expr: sp.Basic, index: str, value: int) -> sp.Basic:
    """The expression for one value of an index. Sums over that index are left alone."""
    held = {s: sp.Dummy() for s in expr.atoms(sp.Sum) if s.variables[0].name == index}

    def rename(node: sp.Basic) -> sp.Basic | None:
        if node.is_Symbol and node.name == index:
            return sp.Integer(value)
        if isinstance(node, sp.Symbol | AppliedUndef) and index_of(name_of(node)) == index:
            name = member_name(name_of(node), index, value)
            return sp.Symbol(name, **node.assumptions0) if node.is_Symbol else sp.Function(name)(*node.args)
        return None

    return rewrite(expr.xreplace(held), rename).xreplace({dummy: s for s, dummy in held.items()})


def with_end_members(expr: sp.Basic, sizes: Mapping[str, sp.Expr]) -> sp.Basic:
    """With states such as `x_n` and `x_{n-1}` named by their numbers, where n sets the size of the model."""
    calls = {f: size for f in expr.atoms(AppliedUndef) if (size := index_of(name_of(f))) in sizes and size}
    return expr.xreplace({f: sp.Function(member_name(name_of(f), n, int(sizes[n])))(*f.args) for f, n in calls.items()})


def whole_number(bound: sp.Expr, values: Mapping[str, sp.Expr]) -> int:
    number = bound.xreplace({s: values[s.name] for s in bound.free_symbols if s.name in values})
    if not number.is_Integer:
        raise InputError(f"The end of an index range, {bound}, must be a whole number. Give it one as its value.")
    require_within("number of states", abs(number))
    return int(number)


def write_out_sums(expr: sp.Basic, values: Mapping[str, sp.Expr]) -> sp.Basic:
    def terms(node: sp.Basic) -> sp.Basic | None:
        if not isinstance(node, sp.Sum):
            return None
        total = node.function
        for index, first, last in node.limits:
            span = range(whole_number(first, values), whole_number(last, values) + 1)
            require_within("size of an expression with its helpers written out", len(span) * sp.count_ops(total))
            total = sp.Add(*(member(total, index.name, value) for value in span))
        return total

    return rewrite(expr, terms)
