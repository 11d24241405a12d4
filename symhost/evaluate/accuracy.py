"""Checking numpy's exponentials and logarithms against Arb. Their code differs from one processor to the next."""

from functools import lru_cache

import numpy as np
from flint import arb

from symhost.evaluate.arrays import Array
from symhost.evaluate.balls import precision

SAMPLES = 64  # from each range of arguments


@lru_cache
def inaccurate_function(relative: float, absolute: float, samples: int = SAMPLES) -> str | None:
    """The first function seen to err by more than `relative` of its value plus `absolute`."""
    for name, x in _arguments(samples).items():
        function = getattr(np, name)
        with np.errstate(all="ignore"):
            # numpy may run other code for contiguous arrays, strided ones and scalars.
            results = np.array([function(x), function(x[::-1])[::-1], [function(value) for value in x]])
        with precision(128):
            for argument, values in zip(x.tolist(), results.T.tolist(), strict=True):
                true = getattr(arb(argument), name)()
                if not all(abs(true - value) <= abs(true) * relative + absolute for value in set(values)):
                    return name
    return None


def _arguments(samples: int) -> dict[str, Array]:
    """All sizes, and most densely where digits cancel or the result is about to overflow or underflow."""
    random = np.random.default_rng(0)

    def between(low: float, high: float) -> Array:
        return random.uniform(low, high, samples)

    small = np.concatenate([10 ** between(-320, -17), 10 ** between(-17, 0), between(0, 1)])
    large = np.concatenate([between(1, 10), 10 ** between(1, 308)])
    exponents = np.concatenate([small, -small, between(-40, 40), between(-760, 709), [0, 709.78, -745.1]])
    return {
        "exp": exponents,
        "expm1": exponents,
        "log": np.concatenate([small, 1 + small, 1 - small, large]),
        "log1p": np.concatenate([small, -small, 10 ** between(-15, 0) - 1, large]),
    }
