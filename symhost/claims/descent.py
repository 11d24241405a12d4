"""Moving many points at once, each a row of an array: downhill, or to the edge of a region."""

from collections.abc import Callable

import numpy as np

from symhost.evaluate.arrays import Array

REACH = 20  # of a descent from its start, in powers of e
OnRows = Callable[[Array], Array]


def last_inside(inner: Array, outer: Array, is_inside: OnRows, halvings: int) -> Array:
    """On the way from each inner row to the outer one."""
    for _ in range(halvings if len(inner) else 0):
        middle = (inner + outer) / 2
        inside = is_inside(middle)[:, None]
        inner, outer = np.where(inside, middle, inner), np.where(inside, outer, middle)
    return inner


def evolved(
    rows: Array, cost: OnRows, enough: float, steps: int, random: np.random.Generator, is_inside: OnRows | None = None
) -> Array:
    """Differential evolution in the logarithms, which can follow a narrow region. It ends when a few cost `enough`.

    With `is_inside`, a move that would leave the region stops at its edge.
    """
    best, lowest = rows.copy(), cost(rows)
    for step in np.geomspace(0.3, 1e-3, steps) if len(rows) else ():
        logs, (a, b) = np.log(np.abs(best)), random.integers(len(best), size=(2, len(best)))
        moves = (logs[a] - logs[b]) * random.uniform(0, 0.8, (len(best), 1))
        jitter = random.normal(0, step, best.shape) * (random.random(best.shape) < 0.5)
        trials = best * np.exp(np.where(random.random((len(best), 1)) < 0.6, moves, 0) + jitter)
        if is_inside:
            trials = last_inside(best, trials, is_inside, 12)
        found = np.where(np.abs(np.log(np.abs(trials / rows))).max(axis=1) < REACH, cost(trials), np.inf)
        best[found < lowest], lowest = trials[found < lowest], np.minimum(found, lowest)
        if (lowest <= enough).sum() > 3:
            break
    return best
