"""Exact arguments that a goal holds on one branch."""

from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from symhost.algebra.ring import Ring, is_exponential, is_multiple, is_zero, normal
from symhost.algebra.shorthand import shorthands_in, unfold
from symhost.algebra.signs import Facts, Inequality
from symhost.algebra.tidy import Tidier
from symhost.claims.scope import OSCILLATES, STABLE, UNSTABLE, Case, Goal, is_about_roots
from symhost.model.symbols import is_undefined, rewrite, size
from symhost.prover.logic import All, Some, Statement, every, gaps, mapped, negation
from symhost.prover.prove import LIGHT, THOROUGH, Proof, by_signs, prove
from symhost.prover.region import Region
from symhost.prover.subdivision import subdivide
from symhost.support.budget import Deadline, TooLarge
from symhost.symbolic.criteria import hurwitz, jury
from symhost.symbolic.equilibria import facts_of

MAX_ALGEBRA_SIZE, MAX_DETERMINANT_DEGREE = 1000, 7
QUICK_SECONDS = 2.0
REDUCTION = Proof("the difference reduces to zero")
Leads = list[dict[sp.Expr, sp.Expr]]


def vanishes(expr: sp.Expr, facts: Facts) -> bool:
    """Whether the expression reduces to zero, if need be with powers and logarithms split over positive factors."""

    def split(node: sp.Basic) -> sp.Basic | None:
        if not isinstance(node, sp.log) and not (node.is_Pow and is_exponential(node)):
            return None
        number, rest = normal(node.args[0]).as_coeff_Mul()
        parts = [(abs(number), sp.S.One)]
        for base, n in (part.as_base_exp() for part in sp.Mul.make_args(rest)):
            if n.is_Integer and facts.is_positive(-base):
                base, number = -base, number * (-1) ** (n % 2)
            elif not facts.signs(base) <= {0, 1}:
                return None
            parts.append((base, n))
        if number < 0:
            return None
        if node.is_Pow:
            return sp.Mul(*(base ** (n * node.exp) for base, n in parts))
        return sp.Add(*(n * sp.expand_log(sp.log(base), factor=True) for base, n in parts))

    try:
        return not is_undefined(expr) and (is_zero(expr) or is_zero(rewrite(unfold(expr), split)))
    except (TooLarge, ZeroDivisionError):
        return False


def equations_in(statement: Statement) -> list[sp.Expr] | None:
    """The expressions that a statement says are zero, or None if it says anything else."""
    parts = every(statement).parts
    leaves = [part.gap for part in parts if isinstance(part, Inequality) and not part.strict]
    is_paired = len(leaves) == len(parts) and leaves[1::2] == [-gap for gap in leaves[::2]]
    return leaves[::2] if parts and is_paired else None


def vanishes_on(case: Case, expr: sp.Expr) -> bool:
    """Whether a claim's expression is zero at this equilibrium."""
    branch = case.branch
    facts = facts_of(branch.system).given([*branch.needs, *branch.feasibility])

    def forms() -> Iterator[sp.Expr]:
        yield (placed := case.placed(expr))
        if case.scope.tied:
            yield unfold(placed).xreplace(case.scope.tied)
        for start in (case.scope.bound(expr), unfold(placed)):
            yield case.placed(branch.at_rest([start])[0])

    try:
        return any(vanishes(form, facts) or is_multiple(form, branch.residuals) for form in forms())
    except (TooLarge, ZeroDivisionError):
        return False


def _spelled_out(case: Case, conclusion: Statement) -> Statement:
    """With statements about the leading root as conditions on the coefficients."""
    if not is_about_roots(conclusion):
        return mapped(conclusion, lambda gap: case.placed(gap, True))
    theory = case.theory
    if theory.reduced.exponents and not all(map(theory.region.facts.is_positive, theory.reduced.exponents)):
        raise TooLarge("the Jacobian may not exist")
    if conclusion == OSCILLATES:
        a = list(theory.reduced.polynomial or ())
        while theory.system.kind == "map" and len(a) > 2 and a[0] == 0:
            a.pop(0)
        if len(a) not in (2, 3):
            raise TooLarge("oscillation has an exact test for one or two roots only")
        negative = [Inequality(a[-2])] * (theory.system.kind == "map")
        return Some((*[Inequality(4 * a[0] - a[1] ** 2)] * (len(a) == 3), *negative))
    conditions = theory.unsettled[0]
    if conditions is None:
        raise TooLarge("there are no conditions in closed form for this model")
    stable = All(tuple(Inequality(c.positive) for c in conditions))
    if conclusion == UNSTABLE:
        return Some(tuple(Inequality(-c.positive) for c in conditions))
    return stable if conclusion == STABLE else negation(stable)


def _without_poles(case: Case) -> Statement | None:
    """Instability by determinants. The recursion has poles inside the unstable region, which no box gets past."""
    a, discrete = case.theory.reduced.polynomial or (), case.theory.system.kind == "map"
    if not 1 < len(a) <= MAX_DETERMINANT_DEGREE + 1:
        return None
    ring = Ring(a)
    conditions = (jury if discrete else hurwitz)([ring(c) for c in a])
    return Some(tuple(Inequality(-Tidier(ring)(positive)) for positive, _ in conditions))


def _is_hopeless(exprs: list[sp.Expr]) -> bool:
    return len(shorthands_in(exprs)) >= 12 or sum(map(size, exprs)) > MAX_ALGEBRA_SIZE


def _by_algebra(region: Region, statement: Statement, deadline: Deadline, effort: int, leads: Leads) -> Proof | None:
    if not by_signs(region, statement) and _is_hopeless(gaps(statement)):
        return None
    options = statement.parts if isinstance(statement, Some) and len(statement.parts) > 1 and effort == LIGHT else ()
    for attempt in (*(part for part in options if sum(map(size, gaps(part))) < 60), statement):
        if proof := prove(region, attempt, deadline, effort, leads if attempt is statement else None):
            return proof
    return None


def _by_intervals(region: Region, statement: Statement, deadline: Deadline) -> Proof:
    pieces, box = subdivide(region, statement, deadline)
    sides = ", ".join(f"{x} in [{low:g}, {high:g}]" for x, (low, high) in box.items())
    return Proof(f"interval arithmetic shows it on each of {pieces:,} pieces of the box {sides}")


def proof_of(case: Case, goal: Goal, deadline: Deadline, leads: Leads) -> Proof:
    """The cheap methods come first. Raises `TooLarge` with the reason where no proof is found."""
    equations = equations_in(goal.conclusion)
    if equations and all(vanishes_on(case, expr) for expr in equations):
        return REDUCTION
    region, statement = case.exact_region(goal), _spelled_out(case, goal.conclusion)
    forms, stated = [(region, statement)], gaps(case.scope.given, goal.premise, goal.conclusion)
    if any(not atom.is_Symbol for atom in Ring(stated).atoms):  # its pieces must be seen to be those of the model
        premises = tuple(mapped(premise, unfold) for premise in region.premises)
        forms.append((replace(region, premises=premises), mapped(statement, unfold)))
    obstacle = "the difference did not reduce to zero"
    for effort in (LIGHT, THOROUGH):
        for form in forms:
            seconds = min(deadline.left / 4, QUICK_SECONDS) if effort == LIGHT else deadline.left / 4
            if proof := _by_algebra(*form, Deadline(seconds), effort, leads):
                return proof
        if effort == LIGHT and not equations:
            has_poles = goal.conclusion == UNSTABLE and case.theory.unsettled[1]
            try:
                return _by_intervals(
                    region, (has_poles and _without_poles(case)) or statement, Deadline(deadline.left / 2)
                )
            except TooLarge as reason:
                obstacle = f"real algebra did not settle it, and {reason}"
    raise TooLarge(obstacle)
