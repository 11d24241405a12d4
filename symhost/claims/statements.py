"""Claims about stability, identities, inequalities and the formulas of equilibria."""

from dataclasses import replace

import sympy as sp

from symhost.algebra.shorthand import unfold
from symhost.claims.decision import EMPTY, REFUTED, Decision, combined, decide, proved
from symhost.claims.finding import Correction, Finding
from symhost.claims.proofs import REDUCTION, vanishes, vanishes_on
from symhost.claims.reading import Claim, within
from symhost.claims.scope import OSCILLATES, STABLE, UNSTABLE, Case, Goal, Scope
from symhost.claims.slips import general_point, likely_slip
from symhost.claims.witness import Witness
from symhost.evaluate.balls import signs_at
from symhost.model.definitions import Definitions
from symhost.model.symbols import size, star
from symhost.prover.logic import All, equal, from_sympy, negation
from symhost.prover.prove import Proof
from symhost.support.budget import Deadline, TooLarge, bounded
from symhost.symbolic.equilibria import facts_of
from symhost.symbolic.theory import general_branches

MAX_CORRECTION = 150
AFTERWORD_SECONDS = 5.0  # for working out a correction once the verdict stands


def check_stability(claim: Claim, deadline: Deadline) -> Finding:
    condition = from_sympy(claim.content)
    conclusion = {"unstable_if": UNSTABLE, "oscillatory_if": OSCILLATES}.get(claim.kind, STABLE)
    decisions = []
    if claim.kind != "stable_only_if":
        # As part of `given`, an equation in the condition ties its parameter.
        decisions.append(decide(replace(claim, given=(*claim.given, claim.content)), Goal(All(), conclusion), deadline))
    if claim.kind in ("stable_iff", "stable_only_if") and not any(d.verdict == REFUTED for d in decisions):
        decisions.append(decide(claim, Goal(negation(condition), negation(STABLE)), deadline))
        if any(d.reason == EMPTY for d in decisions):  # one side is empty, so the other is all there is to show
            never = decide(
                claim, Goal(All(), negation(condition) if decisions[-1].reason != EMPTY else condition), deadline
            )
            decisions = [never if d.reason == EMPTY else d for d in decisions]
    decision = combined(decisions)
    witness = decision.witness
    if witness is None or witness.spectrum is None:
        return Finding(claim, decision)
    diagnosis = f"There the equilibrium is {witness.spectrum.verdict}"
    if conclusion == OSCILLATES:
        return Finding(claim, decision, "There the leading root does not oscillate.")
    try:
        missing = bounded(AFTERWORD_SECONDS, lambda: _true_condition(claim, decision, witness, conclusion == STABLE))
    except (TooLarge, ZeroDivisionError):
        missing = None
    return Finding(claim, decision, f"{diagnosis}.", _whole=missing)


def _case_of(scope: Scope, witness: Witness, decision: Decision) -> tuple[Case, dict[sp.Expr, sp.Expr]] | None:
    """The branch that the counterexample lies on, and the values of its symbols there."""
    known = {p: witness.numbers[p.name] for p in scope.system.parameters}
    known |= {star(name): sp.Rational(value) for name, value in witness.point.values.items()}
    known |= {sp.Symbol(name, real=True): value for name, value in witness.numbers.items() if value is not sp.oo}
    write_out = Definitions(decision.choice).write_out
    for case in scope.cases:
        apart = [write_out(case.placed(x) - x) ** 2 - (x / 10**6) ** 2 for x in map(star, witness.model.states)]
        if len(scope.cases) == 1 or all(side is not None and side <= 0 for side in signs_at(apart, known)):
            return case, known
    return None


def _true_condition(claim: Claim, decision: Decision, witness: Witness, claimed_stable: bool) -> sp.Basic | None:
    """The conditions that fail at the counterexample, or else all that stability rests on."""
    found = _case_of(Scope(claim), witness, decision)
    outcome = found and found[0].theory.settled[1]
    if not found or not outcome or outcome.kind != "when":
        return None
    limits = [limit.gap for limit in outcome.when]
    if claimed_stable and witness.spectrum and witness.spectrum.verdict != "stable":
        written = [Definitions(decision.choice).write_out(unfold(gap)) if decision.choice else gap for gap in limits]
        limits = [gap for gap, side in zip(limits, signs_at(written, found[1]), strict=True) if side != 1] or limits
    if sum(map(size, limits)) > MAX_CORRECTION:
        return None
    return sp.And(*(sp.Gt(gap, 0, evaluate=False) for gap in limits), evaluate=False)


def check_statement(claim: Claim, deadline: Deadline) -> Finding:
    """An identity or an inequality. A state at a time is a general point."""
    uses = sorted(
        {use for side in claim.content.atoms(sp.Rel) for use in claim.model._system.occurrences(side)}, key=str
    )
    point = general_point(claim.model, uses)
    statement = within(claim.content, lambda expr: expr.xreplace(point))
    positive = [symbol for use, symbol in point.items() if use.func.__name__ not in claim.model._system.signed]
    decision = decide(claim, Goal(All(), from_sympy(statement)), deadline, positive)
    if decision.witness and isinstance(statement, sp.Eq) and statement.lhs.is_Symbol:
        found = _case_of(Scope(claim), decision.witness, decision)
        formula = found and found[0].placed(statement.lhs, True)
        if formula is not None and not unfold(formula).is_Symbol and size(unfold(formula)) < MAX_CORRECTION / 4:
            return Finding(claim, decision, corrections=(Correction(statement.lhs.name, unfold(formula)),))
    return Finding(claim, decision)


def _solves_equations(claim: Claim, scope: Scope) -> bool:
    """Whether formulas for all the states, put into the equations, leave nothing."""
    system, point = scope.system, {star(state): scope.bound(formula) for state, formula in claim.content.items()}
    for _ in point:
        point = {x: value.xreplace(point) for x, value in point.items()}
    if set(point) != set(system.stars) or any(value.has(*point) for value in point.values()):
        return False
    return all(vanishes(change.xreplace(point), facts_of(system)) for change in system.changes)


def check_equilibrium(claim: Claim, deadline: Deadline) -> Finding:
    differences = {state: star(state) - formula for state, formula in claim.content.items()}
    absent = {state for state, formula in claim.content.items() if formula == 0}
    if absent and not claim.of and not claim.near:  # a zero says which equilibrium is meant
        fitting = [b for b in general_branches(claim.model._compact) if absent.isdisjoint(b.support)]
        claim = replace(claim, of=max(fitting, key=lambda branch: len(branch.support)).name if fitting else "")
    scope = Scope(claim)

    def is_one_of_them() -> Proof | None:
        possible = [c for c in scope.cases if not any(map(facts_of(scope.system).fails, c.branch.feasibility))]
        if any(all(vanishes_on(case, expr) for expr in differences.values()) for case in possible):
            return REDUCTION
        if _solves_equations(claim, scope):
            return Proof("put into the equations, the formulas leave zero, so they give an equilibrium")
        return None

    try:
        if proof := deadline.run(is_one_of_them, deadline.seconds / 3):
            return Finding(claim, proved([proof]))
    except TooLarge:
        pass
    decisions = {state: decide(claim, Goal(All(), equal(expr)), deadline) for state, expr in differences.items()}
    corrections = []
    for state, decision in decisions.items():
        if decision.witness and (found := _case_of(scope, decision.witness, decision)):
            case, known = found
            formula = unfold(case.placed(star(state), True))
            # At round values, a wrong edit can give the right number by chance.
            uneven = {p: float(known[p]) * (1 - 1e-3 * (j + 2) ** 0.5) for j, p in enumerate(scope.system.parameters)}
            is_closed = not decision.choice and not case.branch.unknowns
            slip = (
                likely_slip(unfold(case.placed(claim.content[state])), [(formula, uneven)], uneven) if is_closed else ""
            )
            corrections += [Correction(state, formula, slip)] * (formula != star(state))
    decision = combined(list(decisions.values()))
    values = decision.witness.point.values if decision.witness else {}
    true = ", ".join(f"{state}* = {values[state]:.9g}" for state, d in decisions.items() if d.witness and values)
    return Finding(claim, decision, f"There {true}." * bool(true), tuple(corrections))
