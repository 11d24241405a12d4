"""A verdict, with what it rests on."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypeVar

import sympy as sp

from symhost.claims.witness import Site
from symhost.prover.outcomes import Proof

T = TypeVar("T")
Verdict = Literal["proved", "supported", "refuted", "undecided"]
PROVED: Verdict = "proved"
SUPPORTED: Verdict = "supported"
REFUTED: Verdict = "refuted"
UNDECIDED: Verdict = "undecided"
ORDER = (REFUTED, UNDECIDED, SUPPORTED, PROVED)  # the first that any part has is that of the whole
IN_DOUBLES = "roots are found in double precision, those of a delay equation by the argument principle"
BY_STARTS = "With several implicit equations, equilibria come from a search over many starts; one could be missed."
SEVERAL = (
    "Several equilibria fit there, and it holds for another. "
    "Say which is meant, with `near` or with a condition on the states in `given`."
)
EMPTY = (
    "No values were found at which the equilibrium is feasible and all the assumptions hold. Check `given` and `at`."
)
NO_SUCH = "The model has no such isolated equilibrium. Name another with `of` or `near`."


@dataclass(frozen=True)
class Decision:
    verdict: Verdict
    reason: str
    lemmas: tuple[str, ...] = ()
    counterexample: Site | None = None
    examples: tuple[Site, ...] = ()  # equilibria that the verdict speaks of
    provisos: tuple[sp.Basic, ...] = ()  # conditions that the proof needed, beyond those of the scope
    notes: tuple[str, ...] = ()


def distinct(groups: Iterable[Iterable[T]]) -> tuple[T, ...]:
    return tuple(dict.fromkeys(item for group in groups for item in group))


def proved(proofs: Iterable[Proof]) -> Decision:
    proofs = list(proofs)
    methods = "; ".join(dict.fromkeys(proof.method for proof in proofs))
    return Decision(PROVED, f"{methods[0].upper()}{methods[1:]}.", distinct(proof.lemmas for proof in proofs))


def combined(decisions: Sequence[Decision]) -> Decision:
    """Of claims that must all hold."""
    weakest = min(decisions, key=lambda decision: ORDER.index(decision.verdict))
    if weakest.verdict in (REFUTED, UNDECIDED):
        return weakest
    weakest = replace(
        weakest,
        examples=distinct(decision.examples for decision in decisions),
        provisos=distinct(decision.provisos for decision in decisions),
        notes=distinct(decision.notes for decision in decisions),
    )
    if weakest.verdict == SUPPORTED:
        return weakest
    telling = [decision for decision in decisions if decision.examples] or decisions
    reasons = " ".join(dict.fromkeys(decision.reason for decision in telling if decision.reason))
    return replace(weakest, reason=reasons, lemmas=distinct(decision.lemmas for decision in decisions))
