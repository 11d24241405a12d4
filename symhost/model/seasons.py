"""Explicit time in the equations: the terms that hold it, their periods, and parameters that repeat."""

from collections.abc import Container, Iterator, Mapping, Sequence
from typing import TypeVar

import sympy as sp
from sympy.core.function import AppliedUndef

from symhost.model.symbols import name_of, rewrite, t
from symhost.support.errors import InputError
from symhost.support.limits import require_within

Key = TypeVar("Key")
WINDOW = sp.Symbol("_s", real=True)  # the variable of every integral; no model file can spell it
WAVES = (sp.sin, sp.cos, sp.tan)
SAWTEETH = (sp.Mod, sp.floor)
NO_EQUILIBRIA = (
    "The equations depend on the time itself, so they have no equilibria to derive or to check claims about. "
    "For periodic forcing use analyse, cycles, threshold, map, boundary or invasion, and for any forcing simulate."
)


def has_state(node: sp.Basic, states: Container[str]) -> bool:
    return any(name_of(call) in states for call in node.atoms(AppliedUndef))


def clock_terms(node: sp.Basic, states: Container[str]) -> Iterator[sp.Expr]:
    """The largest parts that hold the time and no state, with sums and products taken apart."""
    if not node.has(t, WINDOW) or (isinstance(node, AppliedUndef) and name_of(node) in states):
        return
    if isinstance(node, sp.Integral):
        yield from clock_terms(node.function, states)
    elif isinstance(node, sp.Expr) and not (
        node.is_Add or node.is_Mul or node.has(sp.Integral) or has_state(node, states)
    ):
        yield node
    else:
        for arg in node.args:
            yield from clock_terms(arg, states)


def with_indicators(expr: sp.Expr, states: Container[str]) -> sp.Expr:
    """Cases that the time alone chooses among, as a sum of each times a term that is 0 or 1."""

    def spread(node: sp.Basic) -> sp.Basic | None:
        if not isinstance(node, sp.Piecewise) or not has_state(node, states):
            return None
        tests = sp.Tuple(*(test for _, test in node.args))
        if has_state(tests, states) or not tests.has(t, WINDOW):
            return None
        return sp.Add(*(
            value * sp.Piecewise(*((int(k == j), test) for k, test in enumerate(tests)))
            for j, (value, _) in enumerate(node.args)
        ))  # fmt: skip

    return rewrite(expr, spread)


def periods_in(node: sp.Basic) -> list[sp.Expr]:
    """Of each sine, cosine and sawtooth of a linear function of the time."""
    slope = node.args[0].diff(t) if isinstance(node, WAVES + SAWTEETH) and not node.args[0].has(*SAWTEETH) else sp.nan
    if slope is not sp.nan and slope != 0 and not slope.has(t):
        turn = node.args[1] if isinstance(node, sp.Mod) else 1 if isinstance(node, sp.floor) else 2 * sp.pi
        return [turn / sp.Abs(slope)]
    return [period for arg in node.args for period in periods_in(arg)]


def has_trend(term: sp.Expr) -> bool:
    """Whether the time stands outside every sine, cosine and mod."""
    return bool(term.xreplace(dict.fromkeys(term.atoms(*WAVES, sp.Mod), sp.Dummy())).has(t, WINDOW))


def kinks_in(node: sp.Basic) -> list[sp.Expr]:
    """Functions that change sign where the expression jumps or has a kink."""
    found: list[sp.Expr] = []
    for part in sp.preorder_traversal(node):
        if part.is_Relational:
            found.append(part.lhs - part.rhs)
        elif isinstance(part, sp.Min | sp.Max):
            found += [a - b for j, a in enumerate(part.args) for b in part.args[:j]]
        elif isinstance(part, sp.Abs):
            found.append(part.args[0])
        elif isinstance(part, SAWTEETH):
            found.append(sp.sin(sp.pi * part.args[0] / (part.args[1] if isinstance(part, sp.Mod) else 1)))
    return list(dict.fromkeys(found))


def switches_in(node: sp.Basic, states: Container[str]) -> list[sp.Expr]:
    """Those of the time alone."""
    timed = (e.xreplace({WINDOW: t}) for e in kinks_in(node) if not has_state(e, states) and not e.has(sp.Integral))
    return list(dict.fromkeys(e for e in timed if e.has(t)))


def repeating(parameters: Mapping[Key, object]) -> dict[Key, Sequence[object]]:
    """The parameters that are given a list of values."""
    found: dict[Key, Sequence[object]] = {}
    for key, value in parameters.items():
        if isinstance(value, list | tuple):
            require_within("number of values that repeat", len(value))
            if len(value) < 2:
                raise InputError(f"A list of values for {name_of(key)} needs at least two. Give one as a number.")
            found[key] = value
    return found


def in_turn(names: Sequence[str], time: sp.Symbol) -> sp.Expr:
    """The first parameter at time 0, the second at time 1, and so on, over and over."""
    phase, last = sp.Mod(time, len(names)), sp.Symbol(names[-1])
    return sp.Piecewise(*((sp.Symbol(name), phase < j + 1) for j, name in enumerate(names[:-1])), (last, True))
