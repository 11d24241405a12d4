"""Named helpers, such as `H = 1 - alpha` or `f(x) = exp(-a*x)`, and writing them out."""

from collections.abc import Mapping, Set
from functools import lru_cache
from graphlib import CycleError, TopologicalSorter

import sympy as sp
from sympy.core.function import AppliedUndef

from symhost.model.names import refuse_repeats
from symhost.model.symbols import name_of, replace, rewrite, size, unprimed, with_primes
from symhost.support.errors import InputError
from symhost.support.limits import require_within

MAX_DEPTH = 150  # of an expression tree; sympy recurses several frames for each level


@lru_cache(maxsize=1024)
def names_in(expr: sp.Basic) -> frozenset[str]:
    return frozenset(unprimed(name_of(atom))[0] for atom in expr.free_symbols | expr.atoms(AppliedUndef))


def in_order_of_use(uses: Mapping[str, Set[str]], what: str) -> list[str]:
    """Names sorted so that each comes after those it uses."""
    try:
        return list(TopologicalSorter({name: sorted(used & set(uses)) for name, used in uses.items()}).static_order())
    except CycleError as error:
        raise InputError(
            f"The {what} refer to each other in a circle: {' -> '.join(error.args[1])}. "
            "Write one of them without the others."
        ) from None


class Definitions:
    """Helpers by name, each with the helpers inside it already written out."""

    def __init__(self, written: Mapping[sp.Expr, sp.Expr]) -> None:
        heads = {name_of(head): head for head in written}
        refuse_repeats((name_of(head), head) for head in written)
        uses = {name: names_in(written[head]) - {name_of(arg) for arg in head.args} for name, head in heads.items()}
        self.bodies: dict[str, tuple[tuple[sp.Expr, ...], sp.Expr]] = {}
        for name in in_order_of_use(uses, "helpers"):
            head = heads[name]
            # Placeholders keep an argument apart from a parameter or helper of the same name.
            slots = {arg: sp.Dummy(real=True) for arg in head.args if arg.name != "t"}
            body = self.write_out(written[head].xreplace(slots))
            self.bodies[name] = tuple(slots.get(arg, arg) for arg in head.args), body

    def write_out(self, expr: sp.Basic) -> sp.Basic:
        """The expression with every helper replaced by its body."""
        return _checked(rewrite(expr, self._body) if self.bodies else expr)

    def _body(self, node: sp.Basic) -> sp.Basic | None:
        if not isinstance(node, sp.Symbol | AppliedUndef) or node.is_Dummy:
            return None
        name, order = unprimed(name_of(node))
        if name not in self.bodies:
            return None
        slots, body = self.bodies[name]
        if len(slots) != len(node.args) or (order and len(slots) != 1):
            raise InputError(f"The helper '{name}' takes {len(slots)} argument(s), not {len(node.args)}.")
        for _ in range(order):
            body = _checked(with_primes(body.diff(slots[0])))
        return _checked(replace(body, dict(zip(slots, node.args, strict=True))))


def _checked(expr: sp.Basic) -> sp.Basic:
    level, depth = {expr}, 0
    while level and depth <= MAX_DEPTH:
        level, depth = {arg for node in level for arg in node.args}, depth + 1
    if level:
        raise InputError(f"With its helpers written out, an expression is nested more than {MAX_DEPTH} deep.")
    require_within("size of an expression with its helpers written out", size(expr))
    return expr
