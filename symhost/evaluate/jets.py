"""Taylor series to third order in a complex amplitude and its conjugate: exact derivatives, evaluated in doubles."""

from collections.abc import Callable
from typing import Any

import numpy as np
import sympy as sp

from symhost.algebra.calculus import derivative
from symhost.evaluate.arrays import NUMPY, Array, on_arrays
from symhost.evaluate.tape import CALLS

ORDERS = np.add.outer(np.arange(4), np.arange(4))
_x, _exponent = sp.symbols("x e", real=True)


class Jet:
    """`terms[j, k]` multiplies the amplitude to the power j and its conjugate to the power k."""

    __array_ufunc__ = None  # numpy scalars then leave arithmetic to this class

    def __init__(self, terms: Array) -> None:
        self.terms = terms

    @staticmethod
    def of(value: Any) -> "Jet":
        return value if isinstance(value, Jet) else Jet(np.where(ORDERS == 0, value, 0j))

    def __add__(self, other: Any) -> "Jet":
        return Jet(self.terms + Jet.of(other).terms)

    def __neg__(self) -> "Jet":
        return Jet(-self.terms)

    def __sub__(self, other: Any) -> "Jet":
        return self + -other

    def __rsub__(self, other: Any) -> "Jet":
        return -self + other

    def __mul__(self, other: Any) -> "Jet":
        if not isinstance(other, Jet):
            return Jet(self.terms * other)
        product = np.zeros((4, 4), complex)
        for j, k in zip(*np.nonzero(self.terms), strict=True):
            product[j:, k:] += self.terms[j, k] * other.terms[: 4 - j, : 4 - k]
        return Jet(np.where(ORDERS <= 3, product, 0))

    def __truediv__(self, other: Any) -> "Jet":
        return self * (1 / other)

    def __rtruediv__(self, other: Any) -> "Jet":
        return self.through(1 / _x) * other

    __radd__, __rmul__ = __add__, __mul__

    def through(self, function: sp.Expr, exponent: Any = 0.0) -> "Jet":
        """The series of a function of this one."""
        slopes = [function]
        for n in (1, 2, 3):
            slopes.append(derivative(slopes[-1], _x) / n)
        c = on_arrays(slopes, [_x, _exponent])(self.terms[0, 0].real, exponent)()
        change = Jet(np.where(ORDERS == 0, 0, self.terms))
        return c[0] + change * (c[1] + change * (c[2] + change * c[3]))


def _lifted(name: str, function: sp.Expr) -> Callable[[Any], Any]:
    return lambda x: x.through(function) if isinstance(x, Jet) else NUMPY[name](x)


def _power(base: Any, exponent: Any) -> Any:
    if isinstance(exponent, Jet):
        return JETS["exp"](exponent * JETS["log"](base))
    return base.through(_x**_exponent, exponent) if isinstance(base, Jet) else np.power(base, exponent)


_FUNCTIONS = {name: function(_x) for function, name in CALLS.items() if 1 in function.nargs} | {
    "log": sp.log(_x), "log1p": sp.log(1 + _x), "expm1": sp.exp(_x) - 1, "sqrt": sp.sqrt(_x),
    "lambert": sp.LambertW(_x), "lambert_lower": sp.LambertW(_x, -1),
}  # fmt: skip
JETS: dict[str, Any] = NUMPY | {name: _lifted(name, function) for name, function in _FUNCTIONS.items()} | {
    "power": _power, "square": lambda x: x * x, "negative": lambda x: -x,
}  # fmt: skip
