"""Collocation with delays, at one point. A delay links distant nodes, so the matrices are dense."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import sympy as sp

from symhost.evaluate.arrays import Array
from symhost.numeric.collocation import floquet
from symhost.numeric.collocation.field import Field
from symhost.numeric.collocation.formulas import Linear, split
from symhost.numeric.collocation.mesh import DEGREE, SLOPES, Mesh

MOST_ENTRIES = 60_000_000


def arguments_of(field: Field, mesh: Mesh, u: Array, period: float, value: float, times: Array) -> list[Array | float]:
    """Those of the field's functions at the nodes."""
    lags, nodes = {d: lag / period for d, lag in field.delays_at(value).items()}, mesh.nodes
    if not all(0 <= lag < 1e6 for lag in lags.values()):
        return [np.nan, times, *[np.nan * times] * (len(field.form.lookups) + len(field.form.windows))]
    used = {lookup.delay for lookup in field.form.lookups}
    pasts = {d: field.densities(mesh.values_at(u, nodes - lags[d]) if lags[d] and u.size else u) for d in used}
    arguments = [np.float64(value), times, *field.lookups(pasts)]
    integrands = field.evaluate(field.form.integrands, arguments) if field.form.windows else u
    return arguments + [
        period * mesh.integration(nodes - lags[w.begin], nodes - lags[w.end]) @ integrands[:, w.integrand]
        for w in field.form.windows
    ]


def _step_by_step(matrix: Array, sides: Array, size: int) -> Array:
    """Solves in blocks of that size, forward in time. Pivots from later times would lose a mode that grows fast."""
    found = np.empty_like(sides)
    for first in range(0, len(matrix), size):
        own = slice(first, first + size)
        found[own] = np.linalg.solve(matrix[own, own], sides[own] - matrix[own, :first] @ found[:first])
    return found


@dataclass(frozen=True)
class Variation:
    """A linear part along one solution. `slopes` has a row for each node."""

    field: Field
    linear: Linear
    mesh: Mesh
    period: float
    delays: Mapping[sp.Expr, float]
    slopes: Array

    def matrix(self, turns: int = 1) -> Array:
        """The equations of the last of some turns, in the states of them all."""
        form, linear, n = self.field.form, self.linear, len(self.linear.states)
        mesh, count = self.mesh.repeated(turns), len(self.slopes)
        lags = {d: lag / (turns * self.period) for d, lag in self.delays.items()}
        nodes, lengths = mesh.nodes[-count:], self.period * np.repeat(self.mesh.widths, DEGREE)[:, None]
        direct, by_window, within = split(linear, self.slopes)
        matrix, rows = np.zeros((count, n, turns * count, n)), np.arange(count)
        points = (turns - 1) * count + rows[:, None] // DEGREE * DEGREE + np.arange(-1, DEGREE)
        for j in range(n):
            matrix[rows[:, None], j, points, j] = SLOPES[rows % DEGREE]
        shifts = {d: mesh.interpolation(nodes - lags[d]) for d in {form.lookups[k].delay for _, k in direct} if lags[d]}
        for (row, k), slope in direct.items():
            if (delay := form.lookups[k].delay) in shifts:
                matrix[:, row, :, linear.columns[k]] -= lengths * slope[:, None] * shifts[delay]
            else:
                matrix[rows, row, rows - count, linear.columns[k]] -= lengths[:, 0] * slope
        for w in {w for _, w in by_window}:
            window = form.windows[w]
            integral = turns * self.period * mesh.integration(nodes - lags[window.begin], nodes - lags[window.end])
            for k in (k for i, k in within if i == window.integrand):
                response = integral * np.tile(within[window.integrand, k], turns)
                if lag := lags[form.lookups[k].delay]:
                    response = response @ mesh.interpolation(mesh.nodes - lag)
                for row in (row for row, own in by_window if own == w):
                    matrix[:, row, :, linear.columns[k]] -= lengths * by_window[row, w][:, None] * response
        return matrix.reshape(count * n, -1)

    @property
    def reach(self) -> float:
        form, linear = self.field.form, self.linear
        inside = max((self.delays[form.lookups[k].delay] for _, k in linear.within), default=0)
        windows = (self.delays[form.windows[w].begin] + inside for _, w in linear.by_window)
        return max([*(self.delays[form.lookups[k].delay] for _, k in linear.direct), *windows])

    def logs(self, velocities: Array | None = None) -> tuple[Array, float]:
        """Of the leading multipliers, less that whose mode is the `velocities`; and how far that one is from 1."""
        size = self.slopes.shape[0] * len(self.linear.states)
        turns = self.reach / self.period + 2 + self.mesh.widths[0]  # the earliest interval lacks its first point
        if not turns * size**2 < MOST_ENTRIES:
            return np.full(floquet.DELAY_MULTIPLIERS, np.nan + 0j), np.inf
        matrix = self.matrix(int(turns))
        past, present = matrix[:, :-size], matrix[:, -size:]
        needed = np.any(past != 0, axis=0).reshape(-1, size)
        kept = np.flatnonzero(np.logical_or.accumulate(needed, axis=0))  # a value is kept until its last use
        try:
            new = -_step_by_step(present, past[:, kept], DEGREE * len(self.linear.states))
        except np.linalg.LinAlgError:
            return np.full(floquet.DELAY_MULTIPLIERS, np.nan + 0j), np.inf
        is_new = kept >= past.shape[1] - size
        monodromy = (kept[:, None] + size == kept).astype(float)
        monodromy[is_new] = new[kept[is_new] % size]
        if velocities is None:
            return floquet.leading(monodromy), 0.0
        mode = velocities.ravel()[kept % size]
        weights = mode / np.tile(np.abs(velocities).max(axis=0) + 1e-300, len(velocities))[kept % size] ** 2
        image = monodromy @ mode
        miss = float(np.abs((image - mode) * weights).sum() / (mode @ weights))
        return floquet.leading(monodromy - np.outer(image, weights) / (mode @ weights)), miss
