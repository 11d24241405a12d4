"""The rigorous back end: exact rationals for as long as they last, then Arb balls that enclose the true value."""

import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from fractions import Fraction
from functools import lru_cache
from typing import Any

import sympy as sp
from flint import arb, ctx, fmpq

from symhost.evaluate.arrays import as_double
from symhost.evaluate.tape import generate

Ball = Any  # fmpq or arb
PRECISIONS = (128, 512, 4096)  # bits; what still cannot be told from zero at the last is taken to be zero
_LOCK = threading.RLock()  # Arb's precision is one global


@contextmanager
def precision(bits: int) -> Iterator[None]:
    with _LOCK, ctx.workprec(bits):
        yield


def as_ball(value: Any) -> Ball:
    """Exactly: a float is taken at its binary value."""
    if isinstance(value, fmpq | arb):
        return value
    if isinstance(value, float):
        return fmpq(*value.as_integer_ratio()) if abs(value) < float("inf") else arb.nan()
    if isinstance(value, sp.Expr) and not value.is_Rational:
        return evaluate([value], {})[0]
    return fmpq(int(value.numerator), int(value.denominator))


def sign(x: Ball) -> int | None:
    """None when the ball holds zero and other numbers too, or is undefined."""
    return 1 if x > 0 else -1 if x < 0 else 0 if x == 0 else None


def is_finite(x: Ball) -> bool:
    return isinstance(x, fmpq) or x.is_finite()


def as_float(x: Ball) -> float:
    """The nearest double, whatever the current precision."""
    return float(as_double(Fraction(int(x.p), int(x.q))) if isinstance(x, fmpq) else x)


def midpoint(x: Ball) -> fmpq:
    return x if isinstance(x, fmpq) else x.mid().fmpq()


def _function(name: str, exact: tuple[int, int]) -> Callable[[Ball], Ball]:
    def call(x: Ball) -> Ball:
        return fmpq(exact[1]) if x == exact[0] else getattr(arb(x), name)()

    return call


def _power(base: Ball, exponent: Ball) -> Ball:
    if base == 0 or base == 1:
        return fmpq(1) if base == 1 or exponent == 0 else fmpq(0) if exponent > 0 else arb.nan()
    if isinstance(base, fmpq) and isinstance(exponent, fmpq) and abs(exponent.p) * base.height_bits() < 4000:
        if exponent.q == 1:
            return base ** int(exponent.p)
        if base > 0 and exponent.q < 100:
            root = fmpq(base.p.root(int(exponent.q)), base.q.root(int(exponent.q)))
            if root ** int(exponent.q) == base:
                return root ** int(exponent.p)
    return arb(base) ** arb(exponent)


def _if_positive(test: Ball, yes: Ball, no: Ball) -> Ball:
    side = sign(test)
    if side is None:
        return arb(yes).union(arb(no)) if is_finite(test) else arb.nan()
    return yes if side > 0 else no


def _gamma_quantile(p: Ball, shape: Ball) -> Ball:
    if isinstance(p, fmpq) and isinstance(shape, fmpq):
        return _exact_quantile(p, shape, ctx.prec)
    return _quantile(arb(p), arb(shape))


@lru_cache(maxsize=4096)
def _exact_quantile(p: fmpq, shape: fmpq, bits: int) -> Ball:
    with ctx.workprec(bits + 96):
        balls = arb(p), arb(shape)
    return _quantile(*balls)


def _quantile(p: arb, shape: arb) -> Ball:
    """Newton's method on the logarithm, then a check that the distribution crosses p inside the ball."""
    from scipy.special import gammaincinv

    if not (0 < p < 1 and shape > 0):
        return arb.nan()
    guess = float(gammaincinv(float(shape), float(p)))
    y = arb(guess).log().mid() if guess > 0 else ((p.log() + (shape + 1).lgamma()) / shape).mid()
    bits = ctx.prec
    with ctx.workprec(bits + 96):  # the incomplete gamma function loses digits
        for _ in range((bits // 40).bit_length() + (guess < 1e-300) * 3):
            density = (shape * y - y.exp() - shape.lgamma()).exp()
            y = (y - (y.exp().mid().gamma_lower(shape, regularized=1) - p) / density).mid()
        slack = arb(2) ** (24 - bits) * (1 + abs(y))
        below, above = ((y + side * slack).exp().mid().gamma_lower(shape, regularized=1) for side in (-1, 1))
        return arb(y, 2 * slack.upper()).exp() / shape if below < p < above else arb.nan()


BALLS: dict[str, Any] = {name: _function(name, (0, 0)) for name in ("sin", "tan", "atan", "sinh", "tanh")} | {
    "constant": as_ball,
    "exp": _function("exp", (0, 1)),
    "cos": _function("cos", (0, 1)),
    "cosh": _function("cosh", (0, 1)),
    "log": _function("log", (1, 0)),
    "lambert": _function("lambertw", (0, 0)),
    "lambert_lower": lambda x: arb(x).lambertw(-1),
    "sqrt": lambda x: _power(x, fmpq(1, 2)),
    "square": lambda x: x * x,
    "power": _power,
    "negative": lambda x: -x,
    "absolute": abs,
    "minimum": lambda a, b: _if_positive(a - b, b, a),
    "maximum": lambda a, b: _if_positive(a - b, a, b),
    "if_positive": _if_positive,
    "gamma_quantile": _gamma_quantile,
}


def evaluate(outputs: Iterable[sp.Expr], point: Mapping[sp.Expr, Any]) -> tuple[Ball, ...]:
    """The outputs at a point, at the current precision. What is undefined there comes out as a NaN ball."""
    return evaluate_each(outputs, point, sp.Symbol("_unused"), [0])[0]


def evaluate_each(
    outputs: Iterable[sp.Expr], point: Mapping[sp.Expr, Any], index: sp.Symbol, values: Iterable[int]
) -> list[tuple[Ball, ...]]:
    """The outputs for each value of an index. What does not depend on it is computed once."""
    key, numbers = (tuple(outputs), tuple(point), index), [as_ball(value) for value in point.values()]
    try:
        return list(map(_compiled(*key, True)(*numbers), map(fmpq, values)))
    except ZeroDivisionError:  # rationals raise, where balls give NaN for just the outputs concerned
        return list(map(_compiled(*key, False)(*map(arb, numbers)), map(arb, values)))


@lru_cache(maxsize=1024)
def _compiled(outputs: tuple[sp.Expr, ...], inputs: tuple[sp.Expr, ...], index: sp.Symbol, exact: bool) -> Any:
    inexact = {name: lambda *args, f=f: arb(f(*args)) for name, f in BALLS.items()} | {"constant": as_ball}
    return generate(outputs, inputs, [index], accurate=False).bind(BALLS if exact else inexact)


def signs_at(outputs: Iterable[sp.Expr], point: Mapping[sp.Expr, Any]) -> list[int | None]:
    """The sign of each output, raising the precision as needed; None where it is undefined."""
    outputs = tuple(outputs)
    for bits in PRECISIONS:
        with precision(bits):
            values = evaluate(outputs, point)
        if all(sign(value) is not None for value in values):
            break
    return [(sign(value) or 0) if is_finite(value) else None for value in values]
