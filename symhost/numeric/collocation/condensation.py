"""The linear algebra of collocation without delays.

An interval's own nodes follow from the state at its beginning, so only those states are solved for together.
"""

from functools import lru_cache

import numpy as np

from symhost.evaluate.arrays import Array
from symhost.numeric.collocation.mesh import DEGREE, SLOPES
from symhost.numeric.continuation.arithmetic import solved

DENSE = 99  # unknowns, past which the ring of intervals is solved as a sparse system


@lru_cache(maxsize=16)
def _differentiation(states: int) -> Array:
    return np.kron(SLOPES, np.eye(states))


def within_intervals(jacobians: Array, sides: Array | None = None) -> Array:
    """How an interval's nodes move with its first state, and then its solutions for the `sides`.

    The Jacobians are of shape (points, intervals, DEGREE, n, n), and for a time in which each interval is a unit.
    """
    *batch, _, n, _ = jacobians.shape
    blocks = np.empty((*batch, DEGREE, n, DEGREE, n))
    blocks[...] = _differentiation(n)[:, n:].reshape(blocks.shape[2:])
    np.einsum("bisjsk->bisjk", blocks)[...] -= jacobians
    right = np.empty((*batch, DEGREE * n, n if sides is None else n + sides.shape[-1]))
    right[..., :n] = -_differentiation(n)[:, :n]
    if sides is not None:
        right[..., n:] = sides.reshape(*batch, DEGREE * n, -1)
    return solved(blocks.reshape(*batch, DEGREE * n, DEGREE * n), right)


def bordered(jacobians: Array, columns: Array, borders: Array, sides: Array) -> tuple[Array, Array]:
    """The solutions for the sides, and for a 1 in the last row.

    `columns` are the derivatives by the unknowns that follow the states, and `borders` as many further rows.
    """
    count, intervals, _, n, _ = jacobians.shape
    free, size, ring = columns.shape[-1], intervals * DEGREE * n, intervals * n
    local = within_intervals(jacobians, np.concatenate([-columns, sides[:, :size, None]], axis=2))
    through = borders[:, :, :size].reshape(count, free, intervals, -1).swapaxes(1, 2) @ local
    last, summed = local[:, :, -n:], through.sum(axis=1)
    rows = np.concatenate(
        [through[..., :n].swapaxes(1, 2).reshape(count, free, ring), summed[..., n:-1] + borders[:, :, size:]], axis=2
    )
    right = np.zeros((count, ring + free, 2))
    right[:, :ring, 0], right[:, ring:-1, 0] = last[..., -1].reshape(count, ring), sides[:, size:]
    right[:, ring:, 0] -= summed[..., -1]
    right[:, -1, 1] = 1
    found = _ring(last[..., :-1], rows, right)
    inputs = np.empty((count, intervals, n + free + 1, 2))
    inputs[:, :, :n], inputs[:, :, n:-1] = found[:, :ring].reshape(count, intervals, n, 2), found[:, None, ring:]
    inputs[:, :, -1] = 1, 0
    whole = np.concatenate([(local @ inputs).reshape(count, size, 2), found[:, ring:]], axis=1)
    return whole[..., 0], whole[..., 1]


@lru_cache(maxsize=64)
def _pattern(intervals: int, n: int, free: int) -> tuple[Array, Array]:
    """The rows and columns of the links, of the ones that they end at, and of the borders."""
    own, others = np.arange(intervals * n).reshape(intervals, n), intervals * n + np.arange(free)
    sources, size = np.hstack([own, np.tile(others, (intervals, 1))]), intervals * n + free
    rows = [np.repeat(own, n + free), own.ravel(), np.repeat(others, size)]
    columns = [np.repeat(sources, n, axis=0).ravel(), np.roll(own, -1, axis=0).ravel(), np.tile(np.arange(size), free)]
    return np.concatenate(rows), np.concatenate(columns)


def _ring(links: Array, rows: Array, right: Array) -> Array:
    """Each state is a link times the one before and the free unknowns."""
    count, intervals, n, width = links.shape
    ring, size = intervals * n, rows.shape[2]
    i, j = _pattern(intervals, n, width - n)
    entries = np.hstack([-links.reshape(count, -1), np.ones((count, ring)), rows.reshape(count, -1)])
    if size <= DENSE:
        matrices = np.zeros((count, size, size))
        matrices[:, i, j] = entries
        return solved(matrices, right)
    from scipy.sparse import csc_array
    from scipy.sparse.linalg import splu

    found = np.full(right.shape, np.nan)
    for row in np.flatnonzero(np.isfinite(entries).all(axis=1)):
        try:
            found[row] = splu(csc_array((entries[row], (i, j)))).solve(right[row])
        except RuntimeError:  # it is singular
            continue
    return found
