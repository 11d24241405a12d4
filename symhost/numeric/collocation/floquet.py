"""Floquet multipliers, kept as their logarithms since they can pass the range of doubles."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from symhost.evaluate.arrays import Array

SPREAD = 20.0  # of the logarithms: beyond it a product of the matrices has lost the small multipliers
LARGEST = 700.0
DELAY_MULTIPLIERS, DENSE = 8, 120
DOUBTFUL = 1e-3  # an error of the logarithms at which no verdict near the circle is given


@dataclass(frozen=True)
class Floquet:
    """One row for each solution. `inner` are of the present states, less the 1 of a limit cycle's own phase.

    There is an array for each of the `groups` of absent states. Each is in falling order; `noise` bounds their errors.
    """

    inner: Array
    groups: tuple[Array, ...]
    noise: Array

    @property
    def all(self) -> Array:
        return np.hstack([self.inner, *self.groups])

    @property
    def verdicts(self) -> Array:
        return verdicts_of(self.all, self.noise)

    @property
    def verdicts_alone(self) -> Array:
        """Without the absent states."""
        return verdicts_of(self.inner, self.noise)


def verdicts_of(logs: Array, noise: Array) -> Array:
    lead, known = logs.real.max(axis=1, initial=-np.inf), np.fmax.reduce(logs.real, axis=1, initial=-np.inf)
    tests = [known > noise, lead < -noise, (np.abs(lead) <= noise) & (noise < DOUBTFUL)]
    return np.select(tests, ["unstable", "stable", "marginal"], "undecided")


def as_multipliers(logs: Array) -> Array:
    sizes = np.exp(np.minimum(logs.real, LARGEST))
    return sizes * np.where(np.abs(logs.imag) == np.pi, -1, np.exp(1j * np.nan_to_num(logs.imag)))


def falling(logs: Array) -> Array:
    return np.take_along_axis(logs, np.lexsort((-logs.imag, -logs.real)), axis=-1)


def of_product(matrices: Array) -> Array:
    """Of the product along the second axis, the first factor acting first."""
    is_defined = np.isfinite(matrices).all(axis=(1, 2, 3))
    product = np.where(is_defined[:, None, None, None], matrices, 1.0)
    if not matrices.shape[-1]:
        return np.zeros((len(matrices), 0), complex)
    scale = np.zeros(len(matrices))
    while product.shape[1] > 1:
        even = product.shape[1] // 2 * 2
        product = np.concatenate([product[:, 1:even:2] @ product[:, :even:2], product[:, even:]], axis=1)
        sizes = np.abs(product).max(axis=(2, 3), keepdims=True) + 1e-300
        product, scale = product / sizes, scale + np.log(sizes).sum(axis=(1, 2, 3))
    logs = falling(np.log(np.linalg.eigvals(product[:, 0]) + 0j)) + scale[:, None]
    if matrices.shape[1] > 1 and (wide := is_defined & (logs[:, 0].real - logs[:, -1].real > SPREAD)).any():
        graded = _graded(matrices[wide])
        logs[wide] = np.where(np.isfinite(graded).all(axis=1, keepdims=True), graded, logs[wide])
    return np.where(is_defined[:, None], logs, np.nan)


def _graded(matrices: Array) -> Array:
    """By orthogonal iteration round the period, which parts multipliers of very different sizes."""
    count, _, n, _ = matrices.shape
    frame = np.broadcast_to(np.linalg.qr(np.random.default_rng(0).normal(size=(n, n)))[0], (count, n, n))
    for _ in range(3):
        first, sizes, unit = frame, np.zeros((count, n)), np.eye(n)  # the triangle is diag(exp(sizes)) times `unit`
        for factor in matrices.swapaxes(0, 1):
            frame, triangle = np.linalg.qr(factor @ frame)
            diagonal = np.abs(np.einsum("bii->bi", triangle))
            unit = (triangle / diagonal[:, :, None] * np.exp(np.triu(sizes[:, None] - sizes[:, :, None]))) @ unit
            sizes = sizes + np.log(diagonal)
    logs = np.full((count, n), np.nan + 0j)
    for row, turn in enumerate(first.mT @ frame):
        cuts = [0, *(k for k in range(1, n) if np.abs(turn[k:, :k]).max() < 1e-10), n]
        for part in (slice(*ends) for ends in pairwise(cuts)):
            top = sizes[row, part].max()
            block = turn[part, part] @ (np.exp(sizes[row, part] - top)[:, None] * unit[row, part, part])
            logs[row, part] = np.log(np.linalg.eigvals(block) + 0j) + top if np.isfinite(block).all() else np.nan
    return falling(logs)


def across(transfers: Array, velocities: Array) -> tuple[Array, Array]:
    """The matrices at right angles to the flow, and how far they are from carrying its direction into itself.

    Taking the 1 of the phase out first keeps it apart from the multiplier that meets it at a fold.
    """
    after = velocities / np.linalg.norm(velocities, axis=-1, keepdims=True)
    mirror = after.copy()
    mirror[..., 0] += np.where(after[..., 0] < 0, -1, 1)
    mirror /= np.linalg.norm(mirror, axis=-1, keepdims=True)
    frames = np.eye(after.shape[-1]) - 2 * mirror[..., None] * mirror[..., None, :]
    turned = frames @ transfers @ np.roll(frames, 1, axis=1)
    misses = np.linalg.norm(turned[..., 1:, 0], axis=-1) / np.abs(turned[..., 0, 0])
    return turned[..., 1:, 1:], misses.sum(axis=1) + np.abs(np.log(np.abs(turned[..., 0, 0])).sum(axis=1))


def leading(matrix: Array) -> Array:
    """The largest few of a monodromy operator."""
    from scipy.sparse.linalg import ArpackError, eigs

    if not np.isfinite(matrix).all():
        return np.full(DELAY_MULTIPLIERS, np.nan + 0j)
    roots = None
    if len(matrix) > DENSE:
        try:
            start = np.cos(np.arange(len(matrix))) + 0.5
            roots = eigs(matrix, DELAY_MULTIPLIERS + 1, v0=start, ncv=40, maxiter=30, tol=1e-11)[0]
        except ArpackError:
            roots = None
    roots = np.linalg.eigvals(matrix) if roots is None else roots
    return falling(np.log(np.append(roots, np.zeros(DELAY_MULTIPLIERS)) + 0j))[:DELAY_MULTIPLIERS]
