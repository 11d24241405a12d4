"""Newton's method for a batch of points, in the units of a chart."""

from dataclasses import dataclass

import numpy as np

from symhost.evaluate.arrays import Array
from symhost.evaluate.balls import precision
from symhost.numeric.continuation.arithmetic import as_balls, as_doubles
from symhost.numeric.continuation.problem import Equations, dense_step

CONVERGED = 1e-8  # a step this short, relative to the resolution, leaves an error near its square
ROUNDING = 3e-8  # a step this short that has stopped shrinking is rounding
LONGEST = 0.3  # in the chart
POLISH_BITS = 256


@dataclass(frozen=True)
class Corrected:
    """Both are NaN where Newton's method failed. A tangent has unit length in the chart."""

    points: Array
    tangents: Array

    @property
    def found(self) -> Array:
        return ~np.isnan(self.points[:, 0])


def correct(
    equations: Equations,
    guesses: Array,
    normals: Array | None = None,
    iterations: int = 7,
    lengths: Array | None = None,
) -> Corrected:
    """Steps keep at right angles to each point's `normals`, and the tangent leans toward the last of them.

    Without normals the steps are as short as can be. `lengths` are those of the steps along the curve that the points
    are for: round a sharp turn, the tangent is right only if the error is small beside them.
    """
    points, tangents = np.full((2, *guesses.shape), np.nan)
    rows, x, previous = np.arange(len(guesses)), guesses, np.full(len(guesses), np.inf)
    lengths = np.ones(len(guesses)) if lengths is None else lengths
    tolerance, noise = np.minimum(CONVERGED, 1e-3 * lengths), np.minimum(ROUNDING, 1e-2 * lengths)
    for _ in range(iterations):
        if not len(rows):
            break
        sizes = equations.chart.sizes(x)
        step, tangent = equations.newton_step(x, sizes, None if normals is None else normals[rows])
        change = sizes * step / np.maximum(1, np.abs(step).max(axis=1, keepdims=True) / LONGEST)
        length = np.abs(change / equations.chart.resolution(x, sizes)).max(axis=1)
        x = x - change
        done = (length < tolerance[rows]) | ((length < noise[rows]) & (length > 0.7 * previous))
        points[rows[done]], tangents[rows[done]] = x[done], tangent[done]
        going = ~done & np.isfinite(length)
        rows, x, previous = rows[going], x[going], length[going]
    return Corrected(points, tangents / np.linalg.norm(tangents, axis=1, keepdims=True))


def are_regular(equations: Equations, points: Array, tangents: Array) -> Array:
    """Whether Newton's method comes straight back to each point of a curve. To a singular one it only creeps."""
    chart = equations.chart
    resolution, sizes = chart.resolution(points, chart.sizes(points)), chart.sizes(points)
    push = 1e-5 * np.cos(np.arange(1.0, points.shape[1] + 1)) * resolution / sizes
    push -= tangents * (push * tangents).sum(axis=1, keepdims=True)
    back = correct(equations, points + push * sizes, tangents[:, None], 4).points
    return (np.abs(back - points) < 1e-7 * resolution).all(axis=1)


def polish(equations: Equations, point: Array) -> tuple[Array, Array]:
    """An isolated solution to the last bit, by residuals in balls; and a bound on the error that is left.

    That is infinite if the steps do not shrink at once, for then the solution is singular or there is none.
    """
    sizes = equations.chart.sizes(point)
    jacobian, resolution = equations.linearised(point[None])[1] * sizes, equations.chart.resolution(point, sizes)
    with precision(POLISH_BITS):
        x = as_balls(point)
        for turn in range(6):
            residual = as_doubles(equations.residual(x[None]))
            if not turn and not np.isfinite(residual).all():  # a term is 0/0 in balls
                return point, 1e-9 * resolution
            change = sizes * dense_step(residual, jacobian, None)[0][0]
            if not np.isfinite(change).all():
                break
            x = x - as_balls(change)
            if turn and (np.abs(change) <= 1e-16 * resolution).all():
                found = as_doubles(x)
                return np.where(np.abs(found) <= 1e-15 * resolution, 0.0, found), np.abs(change)
    return point, np.full(len(point), np.inf)
