"""Whether two models have the same equilibrium, or the same non-zero roots there. Parameters match by name."""

from dataclasses import replace

import sympy as sp
from flint import arb

from symhost.algebra.shorthand import unfold
from symhost.claims.decision import EMPTY, REFUTED, SUPPORTED, UNDECIDED, Decision, proved
from symhost.claims.finding import Finding
from symhost.claims.proofs import vanishes
from symhost.claims.reading import Claim
from symhost.claims.scope import Case, Goal, Scope
from symhost.claims.search import Search
from symhost.claims.witness import equilibria_at, witnesses
from symhost.evaluate.balls import PRECISIONS, Ball, precision
from symhost.numeric.points import Point
from symhost.numeric.spectrum import polynomial_at
from symhost.prover.logic import All
from symhost.prover.prove import Proof
from symhost.support.budget import Deadline, TooLarge
from symhost.support.errors import InputError

POINTS = 30


def check_comparison(claim: Claim, deadline: Deadline) -> Finding:
    mine, other = claim.model, claim.content
    spectra = claim.kind == "same_spectrum"
    if spectra and (mine.kind != other.kind or mine.kind == "dde"):
        return Finding(claim, Decision(UNDECIDED, "Spectra are compared between two maps, or between two ODEs, only."))
    if not spectra and set(mine.states).isdisjoint(other.states):
        raise InputError("The two models have no state in common. Give their states the same names.")
    own = set(other.parameters) - set(mine.parameters)
    if lacking := sorted(own - set(other.values)):
        raise InputError(f"Only the other model has '{lacking[0]}', and it has no value. Give it one there.")
    shared = {name: mine.values[name] for name in claim.held if name in other.parameters}
    second = Scope(replace(claim, model=other.with_values(shared), held=frozenset({*own, *shared}), given=()))
    try:
        decision, diagnosis = deadline.run(lambda: _compare(Scope(claim), second, spectra))
    except TooLarge as reason:
        decision, diagnosis = Decision(UNDECIDED, f"The models could not be compared: {reason}."), ""
    held = f" The other model's {', '.join(sorted(own))} kept its value." * bool(own)
    return Finding(claim, decision, (diagnosis + held).strip())


def _formulas(case: Case, spectra: bool, states: list[str]) -> list[sp.Expr] | None:
    reduced, system = case.theory.reduced, case.branch.system
    exprs = (
        list(reduced.polynomial or ()) if spectra else [case.placed(sp.Symbol(f"{s}_star", real=True)) for s in states]
    )
    while spectra and len(exprs) > 1 and exprs[0] == 0:
        exprs.pop(0)
    by_name = {p: sp.Symbol(p.name, real=True) for p in system.parameters}
    return (
        [unfold(e).xreplace(case.scope.tied).xreplace(by_name) for e in (*exprs, *case.branch.residuals)]
        if exprs
        else None
    )


def _balls(point: Point, spectra: bool, states: list[str]) -> list[Ball]:
    if not spectra:
        return [arb(point.states[state]) for state in states]
    with precision(PRECISIONS[0]):
        return [arb(c) for c in reversed(polynomial_at(point))]


def _differ(a: list[Ball], b: list[Ball]) -> bool:
    """Coefficients from the leading one down, so that roots at zero only add zeros at the end."""
    a, b = (row + [arb(0)] * (max(len(a), len(b)) - len(row)) for row in (a, b))
    return any(not x.overlaps(y) for x, y in zip(a, b, strict=True))


def _compare(first: Scope, second: Scope, spectra: bool) -> tuple[Decision, str]:
    states = [state for state in first.claim.model.states if state in second.claim.model.states]
    if len(first.cases) == len(second.cases) == 1:
        a, b = (_formulas(scope.cases[0], spectra, states) for scope in (first, second))
        facts = first.cases[0].theory.region.facts
        if a and b and len(a) == len(b) and all(vanishes(first.bound(x - y), facts) for x, y in zip(a, b, strict=True)):
            what = "characteristic polynomials, without their roots at zero," if spectra else "equilibria"
            return proved([Proof(f"the two {what} reduce to the same formulas")]), ""
    if first.system.functions or second.system.functions:
        return Decision(UNDECIDED, "The formulas did not reduce to each other, and a function is unspecified."), ""
    anywhere, tried = Goal(All(), All()), 0
    samples = [n for case in first.cases for n in Search(case, anywhere).ordinary(POINTS)] if first.free else [{}]
    for numbers in samples:
        others = [_balls(point, spectra, states) for point in equilibria_at(second, numbers)[1]]
        for witness in witnesses(first, anywhere, numbers) if others else ():
            tried += 1
            if all(_differ(_balls(witness.point, spectra, states), other) for other in others):
                reason = "The counterexample meets the assumptions of both models, and was checked in ball arithmetic."
                return Decision(
                    REFUTED, reason, witness=witness
                ), f"There the {'roots' if spectra else 'equilibria'} differ."
    if not tried:
        return Decision(UNDECIDED, EMPTY), ""
    return Decision(
        SUPPORTED, f"They agree to 20 digits at {tried} points, but the formulas did not reduce to each other."
    ), ""
