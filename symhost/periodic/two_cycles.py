"""A map's cycles of period 2 as formulas. They are equilibria of the map that holds both steps side by side."""

from dataclasses import dataclass
from functools import lru_cache

import sympy as sp

from symhost.algebra.calculus import derivative
from symhost.algebra.shorthand import unfold
from symhost.model.model import Model
from symhost.model.symbols import at, name_of, size, t
from symhost.model.system import System, plain
from symhost.support.budget import Abandoned, bounded
from symhost.support.errors import InputError
from symhost.symbolic.companion import companion
from symhost.symbolic.equilibria import general_branches

SECONDS = 6.0
MOST_STATES, LONGEST = 3, 60


@dataclass(frozen=True)
class TwoCycle:
    """The states at even times and at odd ones. A map of the line has the `multiplier`, if that is short."""

    even: tuple[sp.Expr, ...]
    odd: tuple[sp.Expr, ...]
    multiplier: sp.Expr | None


@lru_cache(maxsize=16)
def two_cycles(system: System) -> tuple[TwoCycle, ...]:
    """Those that have short formulas, in the system's parameters."""
    found: list[TwoCycle] = []
    if len(system.states) > MOST_STATES or system.functions or system.totals:
        return ()
    try:
        bounded(SECONDS, lambda: _gather(system, found))
    except (Abandoned, InputError):
        return tuple(found)
    return tuple(found)


def _at_parity(system: System, expr: sp.Expr, parity: int) -> sp.Expr:
    copies = {use: at(f"{name_of(use)}_step{(parity + int(use.args[0] - t)) % 2}") for use in system.occurrences(expr)}
    slots = {use: sp.Dummy() for use in copies}
    return expr.xreplace(slots).xreplace({t: sp.Integer(parity)}).xreplace({slots[use]: copies[use] for use in slots})


def _gather(system: System, found: list[TwoCycle]) -> None:
    equations = {
        at(f"{state}_step{parity}", t + 1): _at_parity(system, rhs, 1 - parity)
        for parity in (0, 1)
        for state, rhs in zip(system.states, system.rhs, strict=True)
    }
    signed = [f"{state}_step{parity}" for state in system.signed for parity in (0, 1)]
    doubled, own = Model(equations, signed=signed)._system, {p.name: p for p in system.parameters}
    for branch in (branch for branch in general_branches(doubled) if not branch.unknowns):
        values = [plain(unfold(value)) for value in branch.values]
        values = [e.xreplace({s: own[s.name] for s in e.free_symbols}) for e in values]
        if max(map(size, values)) > 10 * LONGEST:
            continue
        values = [min(sp.factor(sp.expand(e)), sp.factor(e), e, key=size) for e in values]
        even, odd = tuple(values[: len(system.states)]), tuple(values[len(system.states) :])
        is_known = not system.is_forced and any((cycle.odd, cycle.even) == (even, odd) for cycle in found)
        if even != odd and not is_known and max(map(size, values)) <= LONGEST:
            found.append(TwoCycle(even, odd, _multiplier(system, even[0], odd[0])))


def _multiplier(system: System, even: sp.Expr, odd: sp.Expr) -> sp.Expr | None:
    if len(companion(system)) > 1:
        return None
    x = at(system.states[0])
    slope = derivative(system.rhs[0], x)
    first, second = (slope.xreplace({x: value}).xreplace({t: sp.Integer(j)}) for j, value in enumerate((even, odd)))
    above, below = sp.fraction(sp.together(first * second))
    product = sp.factor(sp.expand(above) / sp.expand(below))
    product = min(product, sp.expand(product), key=size)
    return product if size(product) <= LONGEST else None
