"""The numpy back end."""

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
import sympy as sp

from symhost.evaluate.tape import generate

Array: TypeAlias = np.ndarray[Any, Any]
Staged = Callable[..., Callable[..., tuple[Any, ...]]]


def as_double(value: Any) -> np.float64:
    """Infinite rather than an error when too large, and a numpy scalar so that 1/0 is no error either."""
    try:
        return np.float64(float(Fraction(value.p, value.q) if isinstance(value, sp.Rational) else value))
    except OverflowError:
        return np.float64(np.inf if value > 0 else -np.inf)


def _lambert(branch: int) -> Callable[[Any], Any]:
    def real_branch(x: Any) -> Any:
        from scipy.special import lambertw

        w = lambertw(x, branch)
        return np.where(w.imag == 0, w.real, np.nan)

    return real_branch


def _gamma_quantile(p: Any, shape: Any) -> Any:
    from scipy.special import gammaincinv

    if np.ndim(p) or np.size(shape) < 20:
        return gammaincinv(np.real(shape), np.real(p)) / shape
    distinct, places = np.unique(np.real(shape), return_inverse=True)  # it is costly, and batches repeat their values
    return gammaincinv(distinct, np.real(p))[places] / shape


def stack(entries: Sequence[Any], shape: tuple[int, ...], over: tuple[int, ...] = ()) -> Array:
    """Scalars and arrays as one array, whose last axes have the given shape."""
    common = np.broadcast_shapes(over, *map(np.shape, entries))
    result = np.empty((*common, len(entries)), np.result_type(float, *{np.asarray(e).dtype for e in entries}))
    for j, entry in enumerate(entries):
        result[..., j] = entry
    return result.reshape(common + shape)


NUMPY: dict[str, Any] = {
    name: getattr(np, name)
    for name in (
        "exp", "expm1", "log", "log1p", "sqrt", "square", "power", "negative", "absolute", "minimum", "maximum",
        "sin", "cos", "tan", "atan", "sinh", "cosh", "tanh", "mod", "floor",
    )
} | {
    "constant": as_double,
    "lambert": _lambert(0),
    "lambert_lower": _lambert(-1),
    "gamma_quantile": _gamma_quantile,
    "if_positive": lambda test, yes, no: np.where(np.real(test) > 0, yes, np.where(np.isnan(test), np.nan, no)),
}  # fmt: skip


def on_arrays(outputs: Iterable[sp.Expr], early: Iterable[sp.Expr], late: Iterable[sp.Expr] = ()) -> Staged:
    """`f(*early)(*late)` gives a tuple of arrays or scalars. Callers silence numpy's warnings and look for NaN."""
    return _compiled(tuple(outputs), tuple(early), tuple(late))


@lru_cache(maxsize=512)
def _compiled(outputs: tuple[sp.Expr, ...], early: tuple[sp.Expr, ...], late: tuple[sp.Expr, ...]) -> Staged:
    return generate(outputs, early, late).bind(NUMPY)
