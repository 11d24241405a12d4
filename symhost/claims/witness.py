"""Checking one point on the model as declared, in ball arithmetic. Nothing here relies on the reduced formulas."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import sympy as sp

from symhost.algebra.signs import Inequality
from symhost.claims.scope import GROWTH, WAVE, Goal, Scope, derived
from symhost.evaluate.balls import PRECISIONS, as_ball, evaluate, is_finite, precision, sign
from symhost.model.model import Model
from symhost.model.symbols import star
from symhost.numeric.analysis import points_at
from symhost.numeric.points import Point, points_on
from symhost.numeric.polynomials import growth
from symhost.numeric.spectrum import Spectrum, spectrum
from symhost.prover.logic import All, Statement, every, fold, gaps, mapped, negation
from symhost.prover.prove import prove
from symhost.prover.region import Region
from symhost.prover.subdivision import subdivide
from symhost.support.budget import Deadline, TooLarge
from symhost.support.errors import InputError
from symhost.symbolic.theory import numbers_of, theory_of

Numbers = Mapping[str, sp.Expr]
CLEAR = 1e-9  # the least distance from the boundary at which roots in doubles are believed


@dataclass(frozen=True)
class Witness:
    """An equilibrium that meets every premise. `holds` is None where the balls cannot tell."""

    model: Model
    numbers: Numbers  # the parameters, and any other free symbols of the claim
    point: Point
    holds: bool | None
    spectrum: Spectrum | None = None


def equilibria_at(scope: Scope, numbers: Numbers) -> tuple[Model, list[Point]]:
    """The feasible equilibria that the claim concerns. There are none where the numbers break an assumption."""
    model = scope.claim.model
    try:
        model = model.with_values({name: value for name, value in numbers.items() if name in model.parameters})
    except InputError:
        return model, []
    found = [point for point, _ in points_at(model, scope.concerns) if point.is_feasible]
    found = [point for point in found if point.is_present(model._system.signed)]
    if scope.follower:
        own = [point for case in scope.cases for point in points_on(case.branch, numbers_of(model, scope.system))]
        found = scope.follower.pick(found, [any(map(point.coincides, own)) for point in found])
    return model, found


def witnesses(scope: Scope, goal: Goal, numbers: Numbers) -> list[Witness]:
    model, points = equilibria_at(scope, numbers)
    found = []
    for point in points:
        signs = _Signs(scope, model, point, numbers)
        if signs.certain(every(scope.given, goal.premise)):
            holds = (
                True if signs.certain(goal.conclusion) else False if signs.certain(negation(goal.conclusion)) else None
            )
            found.append(Witness(model, {**model.values, **numbers}, point, holds, signs.spectrum))
    return found


class _Signs:
    def __init__(self, scope: Scope, model: Model, point: Point, numbers: Numbers) -> None:
        self.scope, self.point = scope, point
        self.spectrum: Spectrum | None = None
        self.numbers = {
            sp.Symbol(name, real=True): v for name, v in {**model.values, **numbers}.items() if v is not sp.oo
        }

    def certain(self, statement: Statement) -> bool:
        def leaf(inequality: Inequality) -> bool:
            side = self._sign(inequality.gap)
            return side is not None and side >= inequality.strict

        return fold(statement, leaf, all, any)

    def _sign(self, gap: sp.Expr) -> int | None:
        if gap.has(GROWTH, WAVE):
            self.spectrum = self.spectrum or spectrum(self.point)
            side = (_growth if gap.has(GROWTH) else _wave)(self.spectrum, self.point.branch.system.kind)
            return side and side * int(gap.as_coeff_Mul()[0])
        gap = self.scope.without_infinite(gap)
        formulas = derived(theory_of(self.point.branch), gap.free_symbols)
        for bits in PRECISIONS[:2]:
            with precision(bits):
                known = {symbol: as_ball(value) for symbol, value in self.numbers.items()}
                known |= {star(name): value for name, value in self.point.enclosures().items()}
                known |= zip(formulas, evaluate(formulas.values(), known | self.point.inputs()), strict=True)
                (value,) = evaluate([gap], known)
            if is_finite(value) and sign(value) is not None:
                return sign(value)
        return None


def _growth(found: Spectrum, kind: str) -> int | None:
    if kind == "dde" and not (len(found.roots) and abs(found.roots[0].real) > CLEAR * np.abs(found.roots).max()):
        return None
    return {"stable": -1, "marginal": 0, "unstable": 1}.get(found.verdict)


def oscillates(roots: np.ndarray, discrete: bool) -> np.ndarray:
    """A complex root oscillates, and so does a negative one of a map."""
    return (roots.imag != 0) | (discrete & (roots.real < 0))


def _wave(found: Spectrum, kind: str) -> int | None:
    if found.verdict == "undecided" or not len(found.roots):
        return None
    rates = growth(found.roots, kind == "map")
    leading = oscillates(found.roots[rates > rates[0] - CLEAR * np.abs(found.roots).max()], kind == "map")
    return 1 if leading.all() else None if leading.any() or not found.roots.any() else -1


def meets_hypotheses(scope: Scope, numbers: Numbers, deadline: Deadline) -> bool:
    """Whether the hypotheses are proved over the whole of their ranges, at these parameter values."""
    ranges = scope.claim.for_all
    known = {sp.Symbol(name, real=True): value for name, value in numbers.items()}
    region = Region(tuple(Inequality(gap) for s, (low, high) in ranges.items() for gap in (s - low, high - s)))
    for part in scope.hypotheses.parts:
        try:
            statement = mapped(part, lambda gap: region.facts.same_sign(gap.xreplace(known)))
            if any(gap.free_symbols - set(ranges) for gap in gaps(statement)):
                return False
            if not prove(region, All((statement,)), deadline):
                subdivide(region, statement, Deadline(min(deadline.left, 0.5)))
        except (TooLarge, ZeroDivisionError):
            return False
    return True
