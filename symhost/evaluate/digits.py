"""The mpmath back end: any number of digits, and no overflow or underflow. It works on arrays of objects."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import mpmath
import numpy as np

from symhost.evaluate.arrays import NUMPY

LARGEST_EXPONENT = 1e100  # beyond it even mpmath would run out of memory


def _context(digits: int) -> mpmath.MPContext:
    mp = mpmath.mp.clone()
    mp.dps = digits
    # Each context makes its own class of numbers, which pickle cannot find by name.
    mp.mpf.__reduce__ = lambda number: (_unpickled, (digits, number._mpf_))
    return mp


_shared_context = lru_cache(maxsize=16)(_context)


def _unpickled(digits: int, parts: tuple[int, int, int, int]) -> mpmath.mpf:
    return _shared_context(digits).make_mpf(parts)


def with_digits(digits: int) -> dict[str, Any]:
    """A back end for `Code.bind`, on a context of its own so that the user's mpmath settings stay as they are."""
    mp = _context(digits)

    def real(function: Callable[..., Any], arguments: int = 1) -> Any:
        def call(*args: Any) -> Any:
            value = function(*args)
            return value if isinstance(value, mp.mpf) else mp.nan

        return np.frompyfunc(call, arguments, 1)

    def tame(function: Callable[[Any], Any]) -> Callable[[Any], Any]:
        return lambda x: function(mp.sign(x) * mp.inf if abs(x) > LARGEST_EXPONENT else x)

    def quantile(p: Any, shape: Any) -> Any:
        guess = float(NUMPY["gamma_quantile"](float(p), float(shape)))
        return mp.findroot(lambda x: mp.gammainc(shape, 0, shape * x, regularized=True) - p, (guess, guess * 1.0001))

    growing = ("exp", "expm1", "sin", "cos", "tan", "sinh", "cosh", "tanh")
    return {name: real(tame(getattr(mp, name))) for name in growing} | {
        **{name: real(getattr(mp, name)) for name in ("log", "log1p", "sqrt", "atan", "floor")},
        "mod": real(mp.fmod, 2),
        **{name: NUMPY[name] for name in ("square", "negative", "absolute", "minimum", "maximum")},
        "constant": lambda value: mp.mpf(value.numerator) / value.denominator,
        "power": real(lambda base, x: mp.power(base, x) if abs(x) < LARGEST_EXPONENT else mp.nan, 2),
        "lambert": real(mp.lambertw),
        "lambert_lower": real(lambda x: mp.lambertw(x, -1)),
        "gamma_quantile": real(quantile, 2),
        "if_positive": np.frompyfunc(lambda test, yes, no: yes if test > 0 else no, 3, 1),
        "number": np.frompyfunc(
            lambda x: mp.mpf(str(x.evalf(digits + 5)) if hasattr(x, "evalf") else repr(float(x))), 1, 1
        ),
    }
