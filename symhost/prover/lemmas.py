"""True statements about transcendental pieces. They are all that real algebra is told about them."""

from collections.abc import Iterator
from itertools import combinations, permutations
from typing import NamedTuple

import sympy as sp
from flint import arb

from symhost.algebra.calculus import KINKED, as_cases
from symhost.algebra.ring import is_exponential
from symhost.algebra.signs import Inequality
from symhost.evaluate.balls import PRECISIONS, as_ball, precision
from symhost.prover.logic import All, Some, Statement, equal, every, from_sympy, implies, negation
from symhost.prover.region import Region

SIGNS, TANGENTS, PADE = range(3)
STATED = {
    "exp-sign": "exp(x) is positive, and exceeds 1 exactly when x > 0",
    "exp-tangent": "1 + x < exp(x) and (1 - x) exp(x) < 1 for x != 0",
    "exp-pade": "(2 - x) exp(x) - (2 + x) has the sign of -x, and exp(x) - (1 + x + x^2/2) the sign of x",
    "log-sign": "log(x) has the sign of x - 1",
    "log-tangent": "1 - 1/x < log(x) < x - 1 for x != 1",
    "log-pade": "log(x) - 2(x - 1)/(x + 1) has the sign of x - 1, and x log(x)^2 <= (x - 1)^2",
    "power-sign": "for x > 0, x^y is positive, and x^y - 1 has the sign of y (x - 1)",
    "bernoulli": "x^y - 1 - y (x - 1) has the sign of y (y - 1) for positive x != 1 (Bernoulli's inequality)",
    "root": "y = x^(p/q) satisfies y^q = x^p",
    "lambert": "w = W(x) satisfies w exp(w) = x, with w >= -1 on the principal branch and w <= -1 on the lower",
    "monotone": "exp and log are increasing, and inverse to each other",
    "cases": "a term with cases (min, max, abs, or a condition on a delay) equals one of them",
    "constant": "a constant lies within 1e-12 of its numerical value",
    "bounded": "sin, cos and tanh lie between -1 and 1",
}


class Lemma(NamedTuple):
    name: str
    tier: int
    statement: Statement


def _positive(*gaps: sp.Expr) -> All:
    return every(*map(Inequality, gaps))


def _same_sign(a: sp.Expr, b: sp.Expr) -> Some:
    return Some((_positive(a, b), _positive(-a, -b), every(equal(a), equal(b))))


def _constant_lemmas(piece: sp.Expr) -> Iterator[Lemma]:
    """None beyond the range of doubles: exp(-10^9) as a fraction would never be written out."""
    with precision(PRECISIONS[1]):
        ball = arb(as_ball(piece))
        if not 1e-300 < abs(ball) < 1e300 or not ball.rad() < abs(ball) / 10**15:
            return
    value = sp.Rational(f"{float(ball):.15g}")
    error = abs(value) / 10**12
    yield Lemma("constant", SIGNS, every(*(Inequality(error + side * (piece - value), False) for side in (1, -1))))


def lemmas_for(piece: sp.Expr) -> Iterator[Lemma]:
    """What holds wherever the piece is defined, which `domain_of` tells."""
    y = piece
    if not Region(()).coordinates([piece]):
        yield from _constant_lemmas(piece)
    if isinstance(piece, sp.exp):
        x = piece.args[0]
        yield Lemma("exp-sign", SIGNS, every(_positive(y), _same_sign(y - 1, x)))
        yield Lemma("exp-tangent", TANGENTS, Some((equal(x), _positive(y - 1 - x, 1 - (1 - x) * y))))
        yield Lemma("exp-pade", PADE, every(_same_sign((2 - x) * y - 2 - x, -x), _same_sign(y - 1 - x - x**2 / 2, x)))
    elif isinstance(piece, sp.log):
        x = piece.args[0]
        yield Lemma("log-sign", SIGNS, every(_positive(x), _same_sign(y, x - 1)))
        yield Lemma("log-tangent", TANGENTS, Some((equal(x - 1), _positive(x - 1 - y, x * y - x + 1))))
        yield Lemma(
            "log-pade",
            PADE,
            every(_same_sign((x + 1) * y - 2 * (x - 1), x - 1), Inequality((x - 1) ** 2 - x * y**2, False)),
        )
    elif piece.is_Pow and is_exponential(piece):
        yield from _power_lemmas(piece)
    elif isinstance(piece, sp.LambertW):
        side = Inequality((y + 1) * (1 if len(piece.args) == 1 else -1), False)
        yield Lemma("lambert", SIGNS, every(side, equal(y * sp.exp(y, evaluate=False) - piece.args[0])))
    elif isinstance(piece, KINKED):
        earlier: list[Statement] = []
        for value, test in as_cases(piece).args:
            yield Lemma("cases", SIGNS, implies(every(*earlier, from_sympy(test)), equal(y - value)))
            earlier.append(negation(from_sympy(test)))
    elif isinstance(piece, sp.sin | sp.cos | sp.tanh):
        yield Lemma("bounded", SIGNS, Inequality(1 - y**2, False))


def _power_lemmas(y: sp.Expr) -> Iterator[Lemma]:
    b, e = y.args
    if e.is_Rational and max(abs(e.p), e.q) <= 6:
        raised = y
        for _ in range(e.q - 1):
            raised = (raised + 1) * y - y  # times y, in a form that sympy does not fold back into b^p
        exact = equal(raised - b**e.p)
        yield Lemma("root", SIGNS, every(Inequality(y, False), Inequality(b, False), exact))
        return
    yield Lemma("power-sign", SIGNS, implies(_positive(b), every(_positive(y), _same_sign(y - 1, e * (b - 1)))))
    both = every(_same_sign(y - 1 - e * (b - 1), e * (e - 1)), _same_sign(b - b * y - e * (1 - b) * y, e * (e - 1)))
    mirrored = every(_same_sign(1 - y + e * (b - 1) * y, e * (e + 1)), _same_sign(b * y - b + e * (1 - b), e * (e + 1)))
    yield Lemma("bernoulli", TANGENTS, implies(_positive(b, (b - 1) ** 2), every(both, mirrored)))


def lemmas_between(pieces: list[sp.Expr]) -> Iterator[tuple[tuple[sp.Expr, sp.Expr], Lemma]]:
    """Each with the two pieces that it relates."""
    for a, b in permutations(pieces, 2):
        if isinstance(a, sp.log) and b.as_base_exp()[0] is sp.E and b.is_number:
            yield (a, b), Lemma("monotone", PADE, _same_sign(a - b.as_base_exp()[1], a.args[0] - b))
    for a, b in combinations(pieces, 2):
        if a.func == b.func and isinstance(a, sp.exp | sp.log):
            yield (a, b), Lemma("monotone", PADE, _same_sign(a - b, a.args[0] - b.args[0]))
