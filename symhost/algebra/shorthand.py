"""Symbols that carry their own definition, so that a short formula always knows what it means."""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import sympy as sp


class Shorthand(sp.Symbol):
    """A name for an expression. Two shorthands are equal when both name and definition are."""

    __slots__ = ("definition",)

    def __new__(cls, name: str, definition: sp.Expr, positive: bool = False) -> "Shorthand":
        symbol = sp.Symbol.__xnew__(cls, name, **({"positive": True} if positive else {"real": True}))
        symbol.definition = definition
        return symbol

    @property
    def is_state(self) -> bool:
        """Whether it stands for the formula of an equilibrium density."""
        return self.name.endswith("_star")

    @property
    def stays_folded(self) -> bool:
        """Whether algebra gains nothing by writing it out."""
        return self.is_state or (self.definition.is_Function and self.definition.func.__name__ == "gamma_quantile")

    def _hashable_content(self) -> tuple[Any, ...]:
        return (*super()._hashable_content(), self.definition)

    def __getnewargs_ex__(self) -> tuple[tuple[Any, ...], dict[str, Any]]:
        return (self.name, self.definition, bool(self.is_positive)), {}


def shorthands_in(exprs: Iterable[sp.Basic]) -> list[Shorthand]:
    """All that the expressions need, each after those in its own definition."""
    found: dict[Shorthand, None] = {}

    def visit(expr: sp.Basic) -> None:
        for name in sorted(expr.atoms(Shorthand), key=str):
            if name not in found:
                visit(name.definition)
                found[name] = None

    for expr in exprs:
        visit(expr)
    return list(found)


def unfold(expr: Any) -> Any:
    """The expression or matrix with every shorthand written out."""
    return expr.xreplace({name: _unfolded(name) for name in expr.atoms(Shorthand)})


@lru_cache(maxsize=4096)
def _unfolded(name: Shorthand) -> sp.Expr:
    return unfold(name.definition)


@lru_cache(maxsize=16384)
def leaves(expr: sp.Basic) -> frozenset[sp.Symbol]:
    """The free symbols behind all shorthands."""
    if isinstance(expr, Shorthand):
        return leaves(expr.definition)
    if expr.is_Symbol:
        return frozenset([expr])
    if isinstance(expr, sp.Sum | sp.Product):
        return leaves(expr.function) - set(expr.variables)
    return frozenset().union(*map(leaves, expr.args))
