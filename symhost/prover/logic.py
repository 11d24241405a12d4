"""Statements: inequalities joined by `All` and `Some`."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import reduce
from typing import Any, TypeVar

import numpy as np
import sympy as sp

from symhost.algebra.signs import Inequality
from symhost.model.assumptions import margin

T = TypeVar("T")


@dataclass(frozen=True)
class All:
    parts: tuple["Statement", ...] = ()


@dataclass(frozen=True)
class Some:
    parts: tuple["Statement", ...] = ()


Statement = Inequality | All | Some


def every(*parts: Statement) -> All:
    return All(tuple(inner for part in parts for inner in (part.parts if isinstance(part, All) else [part])))


def equal(expr: sp.Expr) -> All:
    return every(Inequality(expr, False), Inequality(-expr, False))


def negation(statement: Statement) -> Statement:
    if isinstance(statement, Inequality):
        return Inequality(-statement.gap, not statement.strict)
    return (Some if isinstance(statement, All) else All)(tuple(map(negation, statement.parts)))


def implies(premise: Statement, conclusion: Statement) -> Some:
    return Some((negation(premise), conclusion))


def from_sympy(condition: sp.Basic) -> Statement:
    if condition in (sp.true, sp.false):
        return All() if condition else Some()
    if isinstance(condition, sp.And | sp.Or):
        return (All if isinstance(condition, sp.And) else Some)(tuple(map(from_sympy, condition.args)))
    return equal(condition.lhs - condition.rhs) if isinstance(condition, sp.Eq) else Inequality(*margin(condition))


def fold(
    statement: Statement, leaf: Callable[[Inequality], T], both: Callable[[list[T]], T], either: Callable[[list[T]], T]
) -> T:
    if isinstance(statement, Inequality):
        return leaf(statement)
    parts = [fold(part, leaf, both, either) for part in statement.parts]
    return both(parts) if isinstance(statement, All) else either(parts)


def mapped(statement: Statement, change: Callable[[sp.Expr], sp.Expr]) -> Statement:
    if isinstance(statement, Inequality):
        return Inequality(change(statement.gap), statement.strict)
    return type(statement)(tuple(mapped(part, change) for part in statement.parts))


def inequalities(statement: Statement) -> Iterator[Inequality]:
    if isinstance(statement, Inequality):
        yield statement
    else:
        for part in statement.parts:
            yield from inequalities(part)


def gaps(*statements: Statement) -> list[sp.Expr]:
    return list(dict.fromkeys(leaf.gap for statement in statements for leaf in inequalities(statement)))


def slack(statement: Statement, value: Callable[[sp.Expr], Any]) -> Any:
    """A number, or an array, that is positive where the statement holds and negative where it fails."""
    return fold(
        statement,
        lambda leaf: value(leaf.gap) - 1e-300 * leaf.strict,
        lambda parts: reduce(np.minimum, parts, np.inf),
        lambda parts: reduce(np.maximum, parts, -np.inf),
    )
