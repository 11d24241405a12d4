"""What periodic points of maps and periodic solutions of flows share."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from symhost.evaluate.arrays import Array
from symhost.numeric.collocation.field import Field
from symhost.numeric.collocation.floquet import Floquet
from symhost.numeric.collocation.formulas import Linear
from symhost.numeric.continuation.chart import Chart
from symhost.numeric.continuation.problem import DIFFERENCE, Equations
from symhost.support.caching import cached_property

LEG, LEG_IN_WINDOW = 0.7, 0.4  # in the chart: how far one problem serves
LEAST_SWING = 1e-3  # in units: a cycle that swings less is at the point where it is born


class EvenChart(Chart):
    """Linear in all but the last unknown, the parameter. A logarithm has no special size near zero."""

    @cached_property
    def _window(self) -> Chart:
        return self[-1:]

    def coordinates(self, points: Array) -> Array:
        found = (points - self.centre) / self.scale
        found[..., -1:] = self._window.coordinates(points[..., -1:])
        return found

    def points(self, coordinates: Array) -> Array:
        found = self.centre + self.scale * coordinates
        found[..., -1:] = self._window.points(coordinates[..., -1:])
        return found

    def sizes(self, points: Array) -> Array:
        found = self.scale + 0 * points
        found[..., -1:] = self._window.sizes(points[..., -1:])
        return found

    def resolution(self, points: Array, sizes: Array) -> Array:
        return sizes


class Periodic(Equations):
    """A point holds the moving states at each node, the logarithm of the period if that is free, and the parameter.

    It is made for the neighbourhood of a `reference`, which gives it its scales and its phase. `turns` counts the
    steps of a map or the periods of a forcing, and is 0 where the period is free.
    """

    def __init__(self, field: Field, reference: Array, places: Array, weights: Array, turns: int) -> None:
        self.field, self.reference, self.places, self.weights, self.turns = field, reference, places, weights, turns
        self.shape = len(places), len(field.moving)
        self.size = len(places) * len(field.moving)
        u = self.profiles(reference)
        self.scales = 2 * np.maximum(
            np.ptp(u, axis=0), np.where(field.is_log, 2, np.maximum(field.units, np.abs(u).max(axis=0)) / 2)
        )
        scales = np.append(np.tile(self.scales, len(places)) * np.sqrt(len(places)), [] if turns else [2.0])
        ones = np.ones(len(scales))
        own = Chart(reference[:-1], scales, ones, ones > 0, -np.inf * ones, np.inf * ones)
        self.chart = EvenChart(**vars(Chart.joined([own, field.family.window])))

    def profiles(self, points: Array) -> Array:
        return points[..., : self.size].reshape(*points.shape[:-1], *self.shape)

    def weights_at(self, value: float) -> Array:
        """Of the nodes, in a mean over the period."""
        return self.weights

    def states(self, points: Array) -> Array:
        return self.field.states(self.profiles(points), points[:, -1:])

    @abstractmethod
    def periods(self, points: Array) -> Array: ...

    @abstractmethod
    def floquet(self, points: Array) -> Floquet: ...

    @abstractmethod
    def at(self, values: Array, places: Array) -> Array:
        """From values at the nodes to those at any shares of the period."""

    @abstractmethod
    def operator(self, point: Array, linear: Linear) -> Array:
        """The matrix whose null vectors are the periodic solutions of a linear part."""

    @abstractmethod
    def solved(self, points: Array, normals: Array, sides: Array | None = None) -> tuple[Array, Array]:
        """As `newton_step`, in the unknowns themselves. `sides` take the place of the residual."""

    @abstractmethod
    def remade(self, field: Field, profile: Array, point: Array, times: int = 1) -> "Solution":
        """Another profile on the same nodes as a reference, gone round several times, with the rest of a point."""

    def newton_step(self, points: Array, sizes: Array, normals: Array | None) -> tuple[Array, Array]:
        assert normals is not None
        step, tangent = self.solved(points, normals[:, 0] / sizes)
        return step / sizes, tangent / sizes

    def differences(self, points: Array) -> Array:
        """The derivatives of the residual by what follows the states, in the last axis."""
        columns = []
        for column in range(self.size, points.shape[1]):
            steps = DIFFERENCE * Chart.resolution(self.chart, points, self.chart.sizes(points))[:, [column]]
            shifts = steps * (np.arange(points.shape[1]) == column)
            ahead, behind = np.split(self.residual(np.vstack([points + shifts, points - shifts])), 2)
            if np.isnan(ahead - behind).any():  # at the edge of the domain
                here = self.residual(points)
                ahead, behind = (np.where(np.isnan(a), 2 * here - b, a) for a, b in ((ahead, behind), (behind, ahead)))
            columns.append((ahead - behind) / (2 * steps))
        return np.stack(columns, axis=-1)

    def swing(self, profile: Array, parts: int = 2) -> Array:
        """What a shift by a part of the period changes, in units."""
        return (profile - self.at(profile, self.places + 1 / parts)) / self.field.units

    def norm(self, profile: Array) -> float:
        return float(np.sqrt(self.weights @ (profile**2).sum(axis=1)))

    @cached_property
    def _halving(self) -> tuple[Array, float] | None:
        """The slope of a function that is zero just before the halves of the period are alike, and its first value."""
        if self.turns % 2 or self.is_forced_once:
            return None
        swing = self.swing(self.profiles(self.reference))
        size = self.norm(swing)
        return (2 * self.weights[:, None] * swing / self.field.units).ravel() / size, size - min(LEAST_SWING, size / 2)

    @property
    def is_forced_once(self) -> bool:
        """Whether half of its period is none of the forcing."""
        period = self.field.family.period
        return period is not None and self.field.system.domain.is_discrete and bool(self.turns // int(period) % 2)

    def gaps(self, points: Array) -> Array:
        """How far it is from having half its period, or none; then the least of each density that has no logarithm."""
        field, gaps = self.field, [np.ones(len(points))]
        if self._halving is not None:
            direction, margin = self._halving
            gaps = [(points - self.reference)[:, : self.size] @ direction + margin]
        system = field.system
        plain = field.face if field.has_zeros else field.face - set(field.moving)
        if bound := [j for j in plain if system.states[j] not in system.signed]:
            states = self.states(points)
            if field.has_zeros:  # a stage that stays empty would hide where the others reach zero
                states = np.where((states == 0) & (self.states(self.reference[None]) == 0), field.family.units, states)
            gaps += list(states[:, :, bound].min(axis=1).T)
        return np.column_stack(gaps)

    def strain(self, points: Array) -> Array:
        moved = self.chart.coordinates(points) - self.chart.coordinates(self.reference)
        return np.maximum(np.linalg.norm(moved[:, :-1], axis=1) / LEG, np.abs(moved[:, -1]) / LEG_IN_WINDOW)


@dataclass(frozen=True, eq=False)
class Solution:
    """Or a guess at one. The tangent is in the problem's chart."""

    problem: Periodic
    point: Array
    tangent: Array | None = None

    @property
    def value(self) -> float:
        return float(self.point[-1])

    @property
    def period(self) -> float:
        return float(self.problem.periods(self.point[None])[0])

    @property
    def profile(self) -> Array:
        return self.problem.profiles(self.point)

    @property
    def face(self) -> frozenset[int]:
        return self.problem.field.face

    @cached_property
    def states(self) -> Array:
        return self.problem.states(self.point[None])[0]

    @property
    def means(self) -> Array:
        return self.problem.weights_at(self.value) @ self.states

    @property
    def is_feasible(self) -> bool:
        return bool((self.problem.gaps(self.point[None])[0, 1:] >= 0).all())

    @cached_property
    def floquet(self) -> Floquet:
        return self.problem.floquet(self.point[None])

    @property
    def verdict(self) -> str:
        return str(self.floquet.verdicts[0])

    @cached_property
    def moments(self) -> Array:
        """The mean and spread of each state, in logarithms or units. No shift in time changes them."""
        system, weights = self.problem.field.system, self.problem.weights_at(self.value)
        is_signed = np.array([state in system.signed for state in system.states])
        logs = np.log(np.maximum(self.states, 1e-300))
        coordinates = np.where(is_signed, self.states / self.problem.field.family.units, logs)
        mean = weights @ coordinates
        return np.stack([mean, np.sqrt(weights @ (coordinates - mean) ** 2)])

    def is_like(self, other: "Solution", slack: float = 1e-5) -> bool:
        if self.face != other.face or abs(self.period / other.period - 1) > slack:
            return False
        return bool((np.abs(self.moments - other.moments) <= slack * (1 + self.moments[1])).all())
