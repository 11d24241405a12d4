"""Sums, products, integrals and cases: the terms that bind a variable or hold a condition."""

from collections import deque
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import sympy as sp
from lark import Token, Tree
from sympy.core.function import AppliedUndef

from symhost.language.grammar import offset
from symhost.language.trees import Items, entries, lone_item, next_is, words_in
from symhost.model.families import member, whole_number
from symhost.support.errors import InputError

if TYPE_CHECKING:
    from symhost.language.reader import Reader

NOW = sp.Symbol("_now", real=True)  # the time of a bare state, settled once all equations are read


def read_form(reader: "Reader", name: str, parts: list[Tree]) -> sp.Expr:
    if name == "product":
        total = read_form(reader, "sum", parts)
        index, first, last = total.limits[0]
        span = range(whole_number(first, {}), whole_number(last, {}) + 1)
        return sp.Mul(*(member(total.function, index.name, value) for value in span))
    if name in ("sum", "integral"):
        variable = "".join(words_in(parts[1]))
        ends = [reader._value(end) for end in parts[2:]] or list(reader.vocabulary.indices.get(variable, ()))
        if len(ends) != 2 or not variable.isidentifier():
            raise InputError("Write sum(term, i, first, last) or integral(term, s, from, to).")
        return _bind(reader, name == "sum", variable, ends, lambda: reader._value(parts[0]))
    if name != "piecewise":
        test, yes, no = parts
        parts = [yes, test, no]
    pairs = [lone_item(part) for part in parts]
    if all(isinstance(pair, Tree) and len(entries(pair)) == 2 for pair in pairs):
        parts = [entry for pair in pairs for entry in entries(pair)]
    tests = [sp.And(*reader._links(test)) for test in parts[1::2]] + [sp.true] * (len(parts) % 2)
    return sp.Piecewise(*zip(map(reader._value, parts[::2]), tests, strict=True))


def _bind(reader: "Reader", is_sum: bool, variable: str, ends: list[sp.Expr], body: Callable[[], sp.Expr]) -> sp.Expr:
    outer = reader.bound, reader.clocks
    reader.bound, reader.clocks = reader.bound | {variable: False}, reader.clocks | (set() if is_sum else {variable})
    try:
        term, symbol = body(), sp.Symbol(variable, real=True)
    finally:
        reader.bound, reader.clocks = outer
    if not is_sum and any(f.has(NOW) for f in term.atoms(AppliedUndef)):
        raise InputError(f"A state inside an integral needs its time, as in P({variable}).")
    return (sp.Sum if is_sum else sp.Integral)(term, (symbol, *ends))


def read_big_operator(reader: "Reader", token: Token, items: Items) -> sp.Expr:
    below: Any = None
    above = None
    while next_is(items, "SUB", "UNDER", "CARET"):
        mark = items.popleft()
        if mark.type == "CARET":
            above = reader._argument(items)
        elif mark.type == "SUB":
            below = Tree(
                "relation",
                [
                    Tree(
                        "sum",
                        [Tree("product", [Token("NUMBER" if mark.isdigit() else "NAME", mark.value, offset(mark))])],
                    )
                ],
            )
        else:
            below = entries(items.popleft())[0]
    body = deque(items)
    items.clear()
    if token.type == "SUM":
        indices = reader.vocabulary.indices
        variable = "".join(words_in(below.children[0])) if below else next(iter(indices), "")
        ends = [reader._sum(below.children[2]), above] if above is not None else list(indices.get(variable, ()))
        if not ends:
            raise InputError("This sum has no range. Give its limits, or add a line such as i = 1..n.")
        return _bind(reader, True, variable, ends, lambda: reader._product(body))
    marks = [j for j in range(len(body) - 1) if body[j] == "d" and getattr(body[j + 1], "type", "") == "NAME"]
    if not marks or below is None or above is None:
        raise InputError("An integral needs both limits and a closing dx, with any sum inside it in brackets.")
    rest = list(body)
    items.extend(rest[marks[-1] + 2 :])
    term = deque(rest[: marks[-1]])
    return _bind(reader, False, rest[marks[-1] + 1].value, [reader._value(below), above], lambda: reader._product(term))
