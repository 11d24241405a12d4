"""What the corrector, the continuer and the classifier work on. Points come in batches, one to a row."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from symhost.evaluate.arrays import Array
from symhost.model.time_domain import TimeDomain
from symhost.numeric.continuation.arithmetic import solved
from symhost.numeric.continuation.chart import Chart

DIFFERENCE = 1e-6  # of an unknown's resolution


class Equations(ABC):
    """Fewer equations than unknowns. The solutions that count are those in the chart's frame with no gap negative."""

    chart: Chart

    @abstractmethod
    def residual(self, points: Array) -> Array: ...

    def linearised(self, points: Array) -> tuple[Array, Array]:
        """The residual and its Jacobian."""
        return differenced(self.residual, points, self.chart)

    def gaps(self, points: Array) -> Array:
        return np.zeros((len(points), 0))

    def newton_step(self, points: Array, sizes: Array, normals: Array | None) -> tuple[Array, Array]:
        """The step to take away and a tangent, in the chart. Equations with a structure solve for them their way."""
        residual, jacobian = self.linearised(points)
        return dense_step(residual, jacobian * sizes[:, None, :], normals)

    def strain(self, points: Array) -> Array:
        """Above 1 where the equations have been outgrown and must be made anew, as those on a mesh can be."""
        return np.zeros(len(points))


class Problem(Equations):
    """Steady behaviour with a spectrum, such as an equilibrium. A point holds `size` unknowns, then the parameters."""

    domain: TimeDomain
    size: int

    @abstractmethod
    def spectrum(self, points: Array) -> Array:
        """The roots, fastest growing first and filled up with NaN. Of endless roots, those near the boundary."""

    @abstractmethod
    def growth(self, points: Array, roots: Array) -> tuple[Array, Array]:
        """Continuous test functions that vanish where the given roots are on the boundary, and their rounding."""

    @abstractmethod
    def characteristic_matrix(self, points: Array, z: Array) -> Array:
        """Singular where z is a root."""

    @abstractmethod
    def characteristic_slope(self, points: Array, z: Array) -> Array:
        """The derivative of that matrix by z."""

    def by_nearness(self, roots: Array, before: Array) -> Array:
        """Those with Im z >= 0, first the nearest to the boundary for how far they have moved since `before`."""
        roots = roots[np.isfinite(roots) & (roots.imag >= 0)]
        moved = np.fmin.reduce(np.abs(roots[:, None] - before), axis=1)
        return roots[np.argsort(np.abs(self.domain.growth(roots)) / (moved + 1e-300))]


def dense_step(residual: Array, jacobian: Array, normals: Array | None) -> tuple[Array, Array]:
    count, height, width = jacobian.shape
    weights = np.abs(jacobian).max(axis=2)
    scaled = jacobian / weights[:, :, None]
    if normals is None:
        normals = np.linalg.qr(np.nan_to_num(scaled).mT, "complete")[0].mT[:, height:]
    sides = np.zeros((count, width, 2))
    sides[:, :height, 0], sides[:, -1, 1] = residual / weights, 1
    solution = solved(np.concatenate([scaled, normals], axis=1), sides)
    return solution[..., 0], solution[..., 1]


def differenced(function: Callable[[Array], Array], points: Array, chart: Chart) -> tuple[Array, Array]:
    """A function and its central differences, from one call on copies of the batch laid end to end."""
    count, width = points.shape
    steps = DIFFERENCE * chart.resolution(points, chart.sizes(points))
    steps = (points + steps) - points
    shifts = np.eye(width)[:, None, :] * steps
    values = function(np.concatenate([points[None], points + shifts, points - shifts]).reshape(-1, width))
    values = values.reshape(2 * width + 1, count, values.shape[-1])
    centre, ahead, behind = values[0], values[1 : width + 1], values[width + 1 :]
    slopes = (ahead - behind) / 2
    if np.isnan(slopes).any():  # at the edge of the domain
        slopes = np.where(np.isnan(behind), ahead - centre, np.where(np.isnan(ahead), centre - behind, slopes))
    return centre, np.moveaxis(slopes, 0, 2) / steps[:, None, :]
