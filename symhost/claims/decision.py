"""The verdict on one goal: look for an obvious counterexample, then for a proof, then search hard."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import sympy as sp

from symhost.claims.proofs import REDUCTION, Leads, equations_in, proof_of, vanishes_on
from symhost.claims.reading import Claim
from symhost.claims.scope import Goal, Scope, is_about_roots
from symhost.claims.search import Search
from symhost.claims.templates import TEMPLATES, Choice, concrete
from symhost.claims.witness import Numbers, Witness, meets_hypotheses, witnesses
from symhost.model.definitions import Definitions
from symhost.prover.logic import gaps, mapped
from symhost.prover.prove import Proof
from symhost.support.budget import Deadline, TooLarge

PROVED, SUPPORTED, REFUTED, UNDECIDED = "proved", "supported", "refuted", "undecided"
ORDER = (REFUTED, UNDECIDED, SUPPORTED, PROVED)  # the first that any part has is that of the whole
IN_DOUBLES = "the roots of a delay equation are counted by the argument principle in double precision"
SEVERAL = (
    "At some values several equilibria fit, and the claim holds for some of them only. "
    "Say which is meant, with `near` or with a condition on the states in `given`."
)
EMPTY = (
    "No values were found at which the equilibrium is feasible and all the assumptions hold. Check `given` and `at`."
)


@dataclass(frozen=True)
class Decision:
    verdict: str
    reason: str
    lemmas: tuple[str, ...] = ()
    witness: Witness | None = None
    choice: Choice = field(default_factory=dict)


def proved(proofs: Iterable[Proof]) -> Decision:
    proofs = list(proofs)
    methods = "; ".join(dict.fromkeys(proof.method for proof in proofs))
    return Decision(
        PROVED, f"{methods[0].upper()}{methods[1:]}.", tuple(dict.fromkeys(x for p in proofs for x in p.lemmas))
    )


def combined(decisions: Sequence[Decision]) -> Decision:
    weakest = min(decisions, key=lambda decision: ORDER.index(decision.verdict))
    if weakest.verdict != PROVED:
        return weakest
    reasons = " ".join(dict.fromkeys(decision.reason for decision in decisions))
    return Decision(PROVED, reasons, tuple(dict.fromkeys(x for decision in decisions for x in decision.lemmas)))


def decide(claim: Claim, goal: Goal, deadline: Deadline, positive: Sequence[sp.Symbol] = ()) -> Decision:
    """`positive` are further symbols of the goal, such as the densities at a general point."""
    return _Trial(claim, goal, deadline, positive).run()


class _Found(Exception):
    def __init__(self, decision: Decision) -> None:
        self.decision = decision


class _Trial:
    def __init__(self, claim: Claim, goal: Goal, deadline: Deadline, positive: Sequence[sp.Symbol]) -> None:
        self.claim, self.goal, self.deadline, self.positive = claim, goal, deadline, positive
        self.scope, self.equations = Scope(claim), equations_in(goal.conclusion)
        self.about_roots = is_about_roots(goal.conclusion)
        self.searches: list[tuple[Search, Goal, Choice]] = []
        self.is_split, self.unconfirmed, self.obstacle = False, 0, "the time ran out before a proof was found"

    def run(self) -> Decision:
        try:
            return self.deadline.run(self._settle)
        except _Found as found:
            return found.decision
        except TooLarge as reason:
            if not self.deadline.left and any(search.tried for search, *_ in self.searches):
                return self._unproved(f" The search stopped at the budget of {self.deadline.seconds:g} s.")
            cause = f"the budget of {self.deadline.seconds:g} s ran out" if not self.deadline.left else reason
            return Decision(UNDECIDED, f"Neither a proof nor a search was completed: {cause}.")

    def _settle(self) -> Decision:
        scope, model = self.scope, self.claim.model
        names = {s.name for gap in gaps(self.goal.premise, self.goal.conclusion) for s in gap.free_symbols}
        is_point = not (scope.free or model._system.functions or self.positive or model._system.variable.name in names)
        if is_point and (decision := self._at_one_point()):
            return decision
        if not scope.cases:
            return Decision(UNDECIDED, "The model has no such isolated equilibrium. Name another with `of` or `near`.")
        if self.equations and all(vanishes_on(case, expr) for case in scope.cases for expr in self.equations):
            return proved([REDUCTION])
        if is_point:
            return Decision(SUPPORTED, "The two sides agree to more than 90 digits, but did not reduce to each other.")
        leads: Leads = []
        if model._system.functions and (decision := self._proof(leads)):
            return decision
        for search, goal, choice in self._searches():
            # Doubles show neither a tiny difference nor a root that is always on the boundary.
            self._try(search, goal, choice, search.ordinary(3 if self.equations else 1))
            self._try(search, goal, choice, search.obvious())
        if not model._system.functions and (decision := self._proof(leads)):
            return decision if any(search.tried for search, *_ in self.searches) else self._unproved()
        for search, goal, choice in self.searches:
            self._try(
                search, goal, choice, (numbers for lead in leads[:4] * (not choice) for numbers in search.near(lead))
            )
            self._try(search, goal, choice, search.ordinary(12) if self.equations else ())
            self._try(search, goal, choice, search.thorough())
        return self._unproved()

    def _at_one_point(self) -> Decision | None:
        values = self.scope.claim.model.values
        numbers = {
            p.name: formula.xreplace({q: values[q.name] for q in formula.free_symbols})
            for p, formula in self.scope.tied.items()
        }
        found = witnesses(self.scope, self.goal, numbers)
        outcomes = {witness.holds for witness in found}
        if outcomes == {False}:
            return self._refuted(found[0], {})
        if outcomes == {True}:
            if self.about_roots and self.claim.model.kind == "dde":
                return Decision(
                    SUPPORTED, f"It holds at the one point concerned. That is no proof, since {IN_DOUBLES}."
                )
            return Decision(PROVED, "It holds at the one point concerned, in ball arithmetic.")
        if None in outcomes:
            return (
                None
                if self.equations
                else Decision(UNDECIDED, "The point concerned is too close to the boundary to tell.")
            )
        return Decision(UNDECIDED, SEVERAL if found else EMPTY)

    def _searches(self) -> Iterator[tuple[Search, Goal, Choice]]:
        for claim, choice in concrete(self.claim):
            write_out = Definitions(choice).write_out
            goal = Goal(mapped(self.goal.premise, write_out), mapped(self.goal.conclusion, write_out))
            for case in (Scope(claim) if choice else self.scope).cases:
                self.searches.append((Search(case, goal, self.positive), goal, choice))
                yield self.searches[-1]

    def _proof(self, leads: Leads) -> Decision | None:
        try:
            return proved([proof_of(case, self.goal, self.deadline, leads) for case in self.scope.cases])
        except (TooLarge, ZeroDivisionError) as reason:
            self.obstacle = str(reason) or "a formula divides by zero"
            return None

    def _try(self, search: Search, goal: Goal, choice: Choice, candidates: Iterable[Numbers]) -> None:
        scope = search.case.scope
        for numbers in candidates:
            found = witnesses(scope, goal, numbers)
            failing = [witness for witness in found if witness.holds is False]
            if failing and len(failing) < len(found):
                self.is_split = True
            elif failing and meets_hypotheses(scope, failing[0].numbers, self.deadline):
                raise _Found(self._refuted(failing[0], choice))
            else:
                self.unconfirmed += bool(failing)

    def _refuted(self, witness: Witness, choice: Choice) -> Decision:
        how = f"; {IN_DOUBLES}" if self.about_roots and witness.model.kind == "dde" else ""
        return Decision(
            REFUTED,
            f"The counterexample meets every assumption, and was checked in ball arithmetic{how}.",
            (),
            witness,
            choice,
        )

    def _unproved(self, remark: str = "") -> Decision:
        tried = sum(search.tried for search, *_ in self.searches)
        if not tried and any(search.has_points for search, *_ in self.searches):
            return Decision(
                UNDECIDED, "At every point tried, the claim's formula or the Jacobian is undefined or not real."
            )
        if self.is_split or not tried:
            return Decision(UNDECIDED, SEVERAL if self.is_split else EMPTY)
        if self.unconfirmed:
            return Decision(
                UNDECIDED, "It fails at some points where the hypotheses in `for_all` could not be confirmed."
            )
        families = f", with {len(TEMPLATES)} families of functions put in" * bool(self.claim.model._system.functions)
        how = "random points, at the edges of the assumptions, and by descent from the closest calls"
        how = f"{how}{families}" if not remark else "random points"
        return Decision(
            SUPPORTED,
            f"No counterexample was found among {tried:,} tries: at {how}.{remark} There is no proof: {self.obstacle}.",
        )
