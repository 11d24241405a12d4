"""The value of an expression, straight from its tree."""

from collections.abc import Mapping
from typing import TypeAlias

import mpmath
import sympy as sp

Real: TypeAlias = mpmath.mpf
FUNCTIONS = ("exp", "log", "sin", "cos", "tan", "atan", "sinh", "cosh", "tanh")
LARGEST_ARGUMENT = 10**9  # beyond it, a second exponential would take all memory


class NoValue(Exception):
    """A term is undefined, not real, or of a kind that the judge has no rule for."""


class Arithmetic:
    """Symbols are matched by name. Parts of an expression that hold none of the `moving` terms are computed once."""

    def __init__(self, digits: int, constants: Mapping[str, sp.Expr]) -> None:
        self.mp = mpmath.mp.clone()
        self.mp.dps = digits
        self._constants, self._known = constants, dict[sp.Basic, Real]()

    def value(self, expr: sp.Basic, moving: Mapping[sp.Basic, Real]) -> Real:
        try:
            return self._value(expr, dict(moving))
        except (ZeroDivisionError, ValueError, OverflowError) as error:
            raise NoValue from error

    def _value(self, node: sp.Basic, seen: dict[sp.Basic, Real]) -> Real:
        if (found := self._known.get(node)) is not None or (found := seen.get(node)) is not None:
            return found
        result = self._compute(node, seen)
        if not isinstance(result, self.mp.mpf) or not self.mp.isfinite(result):
            raise NoValue
        is_constant = not isinstance(node, sp.Integral) and all(arg in self._known for arg in node.args)
        (self._known if is_constant else seen)[node] = result
        return result

    def _compute(self, node: sp.Basic, seen: dict[sp.Basic, Real]) -> Real:
        mp = self.mp
        if node.is_Rational:
            return mp.mpf(node.p) / node.q
        if node.is_Symbol and node.name in self._constants:
            return self._value(self._constants[node.name], {})
        if node in (sp.E, sp.pi):
            return +(mp.e if node is sp.E else mp.pi)
        if isinstance(node, sp.Piecewise):
            return next((self._value(value, seen) for value, test in node.args if self._holds(test, seen)), mp.nan)
        if isinstance(node, sp.Integral):  # of a steady state, over its window
            return self._value(node.limits[0][2] - node.limits[0][1], seen) * self._value(node.function, seen)
        name = type(node).__name__
        args = [self._value(arg, seen) for arg in node.args] if node.is_Function or not node.is_Atom else []
        if node.is_Add or node.is_Mul:
            return mp.fsum(args) if node.is_Add else mp.fprod(args)
        if (node.is_Pow or name in FUNCTIONS) and name not in ("log", "atan") and abs(args[-1]) > LARGEST_ARGUMENT:
            raise NoValue
        if node.is_Pow:
            return mp.power(*args)
        if name in FUNCTIONS:
            return getattr(mp, name)(*args)
        if name in ("Min", "Max", "Abs"):
            return abs(args[0]) if name == "Abs" else min(args) if name == "Min" else max(args)
        if name == "LambertW":
            return mp.lambertw(args[0], int(args[1]) if len(args) > 1 else 0)
        if name == "gamma_quantile":
            return self._quantile(*args)
        raise NoValue

    def _holds(self, test: sp.Basic, seen: dict[sp.Basic, Real]) -> bool:
        if test in (sp.true, sp.false):
            return bool(test)
        if isinstance(test, sp.And | sp.Or):
            return (all if isinstance(test, sp.And) else any)(self._holds(part, seen) for part in test.args)
        if not test.is_Relational:
            raise NoValue
        return bool(test.func(int(self.mp.sign(self._value(test.lhs, seen) - self._value(test.rhs, seen))), 0))

    def _quantile(self, p: Real, shape: Real) -> Real:
        from scipy.special import gammaincinv

        mp, x = self.mp, self.mp.mpf(float(gammaincinv(float(shape), float(p))))
        for _ in range((mp.dps // 12).bit_length()):
            x -= (mp.gammainc(shape, 0, x, regularized=True) - p) * mp.gamma(shape) / (x ** (shape - 1) * mp.exp(-x))
        return x / shape
