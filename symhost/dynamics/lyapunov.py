"""Lyapunov exponents of a map, from its exact Jacobian."""

from collections.abc import Mapping
from itertools import compress

import numpy as np
import sympy as sp

from symhost.evaluate.arrays import Array, as_double, on_arrays, stack
from symhost.model.model import Model
from symhost.model.symbols import t
from symhost.symbolic.companion import companion, general_jacobian


def _numbers(model: Model, varied: Mapping[str, Array] | None) -> dict[sp.Symbol, Array]:
    known = {name: as_double(value) for name, value in model.values.items()} | dict(varied or {})
    return {p: known[p.name] for p in model._system.parameters if p.name in known}


def jacobians(model: Model, orbit: Array, time: int, varied: Mapping[str, Array] | None = None) -> Array:
    """Along an orbit of shape (times, slots, ...) from some time, as an array of shape (times, ..., slots, slots)."""
    system, n, numbers = model._system, orbit.shape[1], _numbers(model, varied)
    function = on_arrays(general_jacobian(system), numbers, [t, *(slot.value for slot in companion(system))])
    times = np.arange(time, time + len(orbit), dtype=float).reshape(-1, *[1] * (orbit.ndim - 2))
    return stack(function(*numbers.values())(times, *np.moveaxis(orbit, 1, 0)), (n, n), orbit[:, 0].shape)


def along_levels(
    model: Model, matrices: Array, varied: Mapping[str, Array] | None = None, among: Array | None = None
) -> Array:
    """Jacobians for the directions that change no conserved total, and no slot but those `among` some."""
    system, numbers = model._system, _numbers(model, varied)
    slots = companion(system)
    if among is not None:
        matrices, slots = matrices[..., among, :][..., among], tuple(compress(slots, among))
    if not system.totals:
        return matrices
    exprs = [total.weights[system.states.index(slot.state)] for total in system.totals for slot in slots]
    values = on_arrays(exprs, numbers)(*numbers.values())()
    weights = stack(values, (len(system.totals), len(slots)), matrices.shape[1:-2])
    basis = np.linalg.svd(weights)[2][..., np.linalg.matrix_rank(weights).max() :, :]
    return basis @ matrices @ basis.mT


def of_cycle(matrices: Array) -> Array:
    """The logarithms of the multipliers' moduli, for each step."""
    product, scale = np.eye(matrices.shape[-1]), 0.0
    for matrix in matrices:
        product = matrix @ product
        size = np.abs(product).max() or 1.0
        product, scale = product / size, scale + np.log(size)
    moduli = np.sort(np.abs(np.linalg.eigvals(product)))[::-1]
    if len(matrices) > 1 and moduli[-1] < 1e-10 * moduli[0]:  # the product has lost the small ones
        return of_orbit(np.tile(matrices, (max(2, 2000 // len(matrices)), 1, 1)))[0]
    return (np.log(moduli) + scale) / len(matrices)


def of_orbit(matrices: Array) -> tuple[Array, float]:
    """All exponents by repeated QR factorisation, and the standard error of the largest over ten stretches."""
    from scipy.linalg import lapack

    n, skipped = matrices.shape[-1], len(matrices) // 10
    frame, stretches = np.linalg.qr(np.random.default_rng(0).normal(size=(n, n)))[0], matrices[:, 0].copy()
    for j, matrix in enumerate(matrices if n > 1 else ()):
        packed, reflectors, *_ = lapack.dgeqrf(matrix @ frame)
        stretches[j], frame = packed.diagonal(), lapack.dorgqr(packed, reflectors)[0]
    logs = np.log(np.abs(stretches[skipped:]))
    if n > 1 and np.isfinite(logs[:, :-1]).all():  # rounding can swamp the last, and elimination spares it more often
        logs[:, -1] = np.linalg.slogdet(matrices[skipped:])[1] - logs[:, :-1].sum(axis=1)
    means = np.array([part.mean(axis=0) for part in np.array_split(logs, 10)])
    return np.sort(logs.mean(axis=0))[::-1], float(means[:, logs.mean(axis=0).argmax()].std(ddof=1) / np.sqrt(10))


def largest(matrices: Array) -> Array:
    """For many orbits at once, with matrices of shape (times, orbits, slots, slots)."""
    vector = np.random.default_rng(0).normal(size=matrices.shape[1:3])
    total, skipped = np.zeros(len(vector)), len(matrices) // 10
    for j, matrix in enumerate(matrices):
        vector = np.einsum("oij,oj->oi", matrix, vector)
        length = np.linalg.norm(vector, axis=1)
        total += np.log(length) if j >= skipped else 0
        vector /= np.where(length == 0, 1, length)[:, None]
    return total / (len(matrices) - skipped)
