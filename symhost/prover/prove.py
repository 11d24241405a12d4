"""The exact methods, cheapest first."""

from dataclasses import dataclass

import sympy as sp

from symhost.prover.logic import All, Statement, fold
from symhost.prover.real_algebra import decide
from symhost.prover.region import Region
from symhost.support.budget import Deadline

LIGHT, THOROUGH = 60_000, 3_000_000  # steps of z3 for each attempt


@dataclass(frozen=True)
class Proof:
    """An exact argument in words, with the lemmas that it rests on."""

    method: str
    lemmas: tuple[str, ...] = ()


BY_SIGNS = Proof("every factor has a fixed sign under the assumptions")


def by_signs(region: Region, goal: Statement) -> bool:
    return fold(goal, region.facts.holds, all, any)


def prove(
    region: Region,
    goal: Statement,
    deadline: Deadline,
    effort: int = LIGHT,
    leads: list[dict[sp.Expr, sp.Expr]] | None = None,
) -> Proof | None:
    """A proof that the goal holds throughout the region, or None. Points that might refute it go to `leads`."""
    if by_signs(region, goal):
        return BY_SIGNS
    lemmas: dict[str, None] = {}
    for part in goal.parts if isinstance(goal, All) else [goal]:
        if by_signs(region, part):
            continue
        attempt = decide(region, part, deadline, effort)
        if attempt.lemmas is None:
            if leads is not None and attempt.candidate:
                leads.append(dict(attempt.candidate))
            return None
        lemmas |= dict.fromkeys(attempt.lemmas)
    return Proof("real algebra (z3) shows that the opposite has no solution", tuple(lemmas))
