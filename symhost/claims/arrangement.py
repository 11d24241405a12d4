"""Which state each row and column of a published matrix stands for."""

from collections.abc import Sequence
from itertools import combinations, permutations

import numpy as np

from symhost.evaluate.arrays import Array

MAX_EXHAUSTIVE = 7


def _close(a: Array, b: Array) -> Array:
    """Relatively, so that units do not matter. What should be exactly zero may keep some rounding."""
    return np.isclose(a, b, rtol=1e-8, atol=0) | ((a * b == 0) & (np.abs(a - b) < 1e-13))


def agreement(pairs: Sequence[tuple[Array, Array]], order: Sequence[int]) -> Array:
    """Which entries of the claimed matrix equal those of the true one in this order, in any of the pairs of values."""
    place = np.ix_(order, order)
    return np.any([_close(claimed, true[place]) for claimed, true in pairs], axis=0)


def best_order(pairs: Sequence[tuple[Array, Array]], starts: Sequence[Sequence[int]]) -> tuple[list[int], int]:
    """The order in which most entries agree, and how many do. The earlier of the `starts` wins a tie."""
    n = len(starts[0])

    def score(order: Sequence[int]) -> int:
        return int(agreement(pairs, order).sum())

    best = list(max(starts, key=score))
    if score(best) == n * n:
        return best, n * n
    if n <= MAX_EXHAUSTIVE:
        orders = np.array([best, *permutations(range(n))])
        close = [_close(a, b[orders[:, :, None], orders[:, None, :]]) for a, b in pairs]
        best = orders[np.any(close, axis=0).sum(axis=(1, 2)).argmax()].tolist()
    while n > MAX_EXHAUSTIVE:
        swaps = [[best[b if j == a else a if j == b else j] for j in range(n)] for a, b in combinations(range(n), 2)]
        if (better := max([best, *swaps], key=score)) is best:
            break
        best = better
    return best, score(best)
