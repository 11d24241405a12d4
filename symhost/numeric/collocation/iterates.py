"""A cycle of a map: the states at each of its steps."""

import numpy as np

from symhost.evaluate.arrays import Array
from symhost.numeric.collocation import floquet
from symhost.numeric.collocation.field import Field
from symhost.numeric.collocation.floquet import Floquet
from symhost.numeric.collocation.formulas import Linear, split
from symhost.numeric.collocation.periodic import Periodic, Solution
from symhost.numeric.continuation.problem import dense_step

ROUNDING = 1e-10  # of the logarithm of a multiplier
LOST = 1e-9


def iterates_near(field: Field, profile: Array, value: float) -> Solution:
    point, steps = np.append(profile, value), len(profile)
    return Solution(Iterates(field, point, np.arange(steps) / steps, np.full(steps, 1 / steps), steps), point)


class Iterates(Periodic):
    def periods(self, points: Array) -> Array:
        return np.full(len(points), float(self.turns))

    def at(self, values: Array, places: Array) -> Array:
        return values[np.rint(places * self.turns).astype(int) % self.turns]

    def remade(self, field: Field, profile: Array, point: Array, times: int = 1) -> Solution:
        return iterates_near(field, np.tile(profile, (times, 1)), point[-1])

    def arguments(self, points: Array) -> list[Array | float]:
        x = self.field.densities(self.profiles(points))
        lookups = self.field.lookups({lag: np.roll(x, int(lag), axis=1) for lag in self.field.delays})
        return [points[:, -1:], np.arange(self.turns, dtype=float), *lookups]

    def residual(self, points: Array) -> Array:
        following = self.field.evaluate(self.field.form.exprs, self.arguments(points))
        return (np.roll(self.profiles(points), -1, axis=1) - following).reshape(len(points), self.size)

    def _slopes(self, points: Array, linear: Linear) -> list[tuple[int, int, int, Array]]:
        """Each with its row, column and lag."""
        direct = split(linear, self.field.evaluate(linear.slopes, self.arguments(points)))[0]
        return [(row, linear.columns[k], int(self.field.form.lookups[k].delay), s) for (row, k), s in direct.items()]

    def _operators(self, points: Array, linear: Linear) -> Array:
        n, steps = len(linear.states), np.arange(self.turns)
        matrices = np.tile(np.roll(np.eye(n * self.turns), n, axis=1), (len(points), 1, 1))
        for row, column, lag, slopes in self._slopes(points, linear):
            matrices[:, n * steps + row, n * ((steps - lag) % self.turns) + column] -= slopes
        return matrices

    def operator(self, point: Array, linear: Linear) -> Array:
        return self._operators(point[None], linear)[0]

    def solved(self, points: Array, normals: Array, sides: Array | None = None) -> tuple[Array, Array]:
        jacobian = np.concatenate(
            [self._operators(points, self.field.formulas.inner), self.differences(points)], axis=2
        )
        sizes = self.chart.sizes(points)
        residual = self.residual(points) if sides is None else sides
        step, tangent = dense_step(residual, jacobian * sizes[:, None], (normals * sizes)[:, None])
        return step * sizes, tangent * sizes

    def _logs(self, points: Array, linear: Linear) -> Array:
        """From the Jacobians of the companion form."""
        slopes, n = self._slopes(points, linear), len(linear.states)
        slots = [(j, lag) for j in range(n) for lag in range(1 + max((s[2] for s in slopes if s[1] == j), default=0))]
        matrices = np.zeros((len(points), self.turns, len(slots), len(slots)))
        for place, (_, lag) in enumerate(slots):
            matrices[:, :, place, place - 1] = lag > 0
        for row, column, lag, values in slopes:
            matrices[:, :, slots.index((row, 0)), slots.index((column, lag))] = values
        logs = floquet.of_product(matrices)
        if (is_tiny := logs.real < np.log(LOST)).any():  # a factor that is singular to rounding leaves only noise
            sizes = np.linalg.svd(np.nan_to_num(matrices, posinf=0, neginf=0), compute_uv=False)
            logs[is_tiny & (sizes < LOST * sizes[..., :1]).any(axis=1)] = -np.inf
        return logs

    def floquet(self, points: Array) -> Floquet:
        formulas = self.field.formulas
        groups = tuple(self._logs(points, group) for group in formulas.groups)
        return Floquet(self._logs(points, formulas.inner), groups, np.full(len(points), ROUNDING * self.turns))
