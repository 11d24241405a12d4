"""A periodic solution of a flow or a delay equation, as a piecewise polynomial that obeys it at the nodes."""

from dataclasses import replace

import numpy as np
import sympy as sp

from symhost.evaluate.arrays import Array
from symhost.evaluate.forcing import distinct_times
from symhost.numeric.collocation import condensation, floquet
from symhost.numeric.collocation.delayed import Variation, arguments_of
from symhost.numeric.collocation.field import Field
from symhost.numeric.collocation.floquet import Floquet
from symhost.numeric.collocation.formulas import Linear
from symhost.numeric.collocation.mesh import DEGREE, INTEGRALS, SHARES, SLOPES, WEIGHTS, Mesh, by_interval, roughness
from symhost.numeric.collocation.periodic import Periodic, Solution
from symhost.numeric.continuation.arithmetic import solved
from symhost.support.budget import TooLarge
from symhost.support.caching import cached_property

SMOOTH, ROUGH = 0.1, 0.15  # the roughness that a new mesh has, and at which it is outgrown: errors of 1e-8 and 3e-7
FITTING = 1.25  # a mesh fits if no interval needs to fall into more parts
FEWEST, MOST_INTERVALS, MOST_DENSE = 5, 600, 3000
TURN = 2.0  # how far a mode may grow or turn within an interval
FORGOTTEN = 25.0  # a mode that decays by this logarithm over the period need not be resolved
JUST_BEFORE = 1e-11  # of the period: the last node of an interval is on the near side of a jump in the forcing
KINK_MISFIT = 2e-8  # of the period
ROUNDING, DELAY_ERROR, KINK_ERROR = 1e-9, 1e-7, 5e-4  # of the logarithm of a multiplier


def collocation_near(field: Field, mesh: Mesh, profile: Array, period: float, value: float, turns: int) -> Solution:
    if len(mesh.widths) > MOST_INTERVALS or (field.system.domain.has_delays and profile.size > MOST_DENSE):
        raise TooLarge("its mesh would pass our limit")
    point = np.concatenate([profile.ravel(), [] if turns else [np.log(period)], [value]])
    return Solution(Collocation(field, point, mesh, turns), point)


class Collocation(Periodic):
    def __init__(self, field: Field, reference: Array, mesh: Mesh, turns: int) -> None:
        super().__init__(field, reference, mesh.nodes, mesh.weights, turns)
        self.mesh, self._has_delays = mesh, field.system.domain.has_delays

    def periods(self, points: Array) -> Array:
        return self.turns * self.field.forcing_period(points[:, -1]) if self.turns else np.exp(points[:, -2])

    def at(self, values: Array, places: Array) -> Array:
        return self.mesh.values_at(values, places) if values.size else np.zeros((len(places), 0))

    def remade(self, field: Field, profile: Array, point: Array, times: int = 1) -> Solution:
        mesh, period = self.mesh_at(point[-1]).repeated(times), times * self.periods(point[None])[0]
        return collocation_near(field, mesh, np.tile(profile, (times, 1)), period, point[-1], times * self.turns)

    def weights_at(self, value: float) -> Array:
        return self.mesh_at(value).weights

    def mesh_at(self, value: float) -> Mesh:
        """It moves with the jumps of the forcing. NaN where their number has changed."""
        if not self.field.has_moving_knots:
            return self.mesh
        before, now = (self.field.knots(x, self.turns) for x in (self.reference[-1], value))
        if len(before) != len(now):
            return Mesh(self.mesh.edges * np.nan)
        return Mesh(np.interp(self.mesh.edges, [0, *before, 1], [0, *now, 1]))

    def _edges(self, points: Array) -> Array:
        """In time."""
        if self.field.has_moving_knots:
            return self.periods(points)[:, None] * [self.mesh_at(value).edges for value in points[:, -1]]
        return self.periods(points)[:, None] * self.mesh.edges

    def arguments(self, points: Array, edges: Array | None = None) -> list[Array | float]:
        edges, u = self._edges(points) if edges is None else edges, self.profiles(points)
        times = (edges[:, :-1, None] + np.diff(edges)[:, :, None] * SHARES).reshape(len(points), -1)
        times -= JUST_BEFORE * edges[:, -1:]
        if not self._has_delays:
            return [
                points[:, -1:],
                times,
                *self.field.lookups(dict.fromkeys(self.field.delays, self.field.densities(u))),
            ]
        each = [
            arguments_of(self.field, Mesh(own / own[-1]), profile, own[-1], value, when)
            for own, profile, value, when in zip(edges, u, points[:, -1], times, strict=True)
        ]
        return [np.array(np.broadcast_arrays(times[0], *column)[1:]) for column in zip(*each, strict=True)]

    @cached_property
    def _phase(self) -> Array:
        """The row that keeps a solution from sliding along the reference. There is none under forcing."""
        if self.turns:
            return np.zeros((0, len(self.reference)))
        row = self.weights[:, None] * self.mesh.slopes(self.profiles(self.reference)) / self.scales**2
        return np.append(row / np.abs(row).sum(), [0, 0])[None]

    def _residual(self, points: Array, changes: Array) -> Array:
        """From the rates times the lengths of their intervals."""
        own = (SLOPES @ by_interval(self.profiles(points))).reshape(len(points), -1) - changes.reshape(len(points), -1)
        return np.hstack([own, (points - self.reference) @ self._phase.T])

    def _over_intervals(self, points: Array, exprs: tuple[sp.Expr, ...]) -> Array:
        """Formulas at the nodes, times the lengths of their intervals."""
        edges = self._edges(points)
        return (
            self.field.evaluate(exprs, self.arguments(points, edges)) * np.repeat(np.diff(edges), DEGREE, 1)[..., None]
        )

    def residual(self, points: Array) -> Array:
        if not self.size:
            return np.zeros((len(points), 0))
        return self._residual(points, self._over_intervals(points, self.field.form.exprs))

    def _jacobians(self, linear: Linear, slopes: Array) -> Array:
        """Of the present states alone, in the shape that condensation takes."""
        n = len(linear.states)
        matrices = np.zeros((*slopes.shape[:2], n, n))
        for place, (row, k) in enumerate(linear.direct):
            if self.field.form.lookups[k].delay == 0:
                matrices[..., row, linear.columns[k]] = slopes[..., place]
        return matrices.reshape(len(slopes), len(self.mesh.widths), DEGREE, n, n)

    def _variation(self, point: Array, linear: Linear) -> Variation:
        slopes, value = self.field.evaluate(linear.slopes, self.arguments(point[None]))[0], point[-1]
        period = float(self.periods(point[None])[0])
        return Variation(self.field, linear, self.mesh_at(value), period, self.field.delays_at(value), slopes)

    def operator(self, point: Array, linear: Linear) -> Array:
        return self._variation(point, linear).matrix()

    def solved(self, points: Array, normals: Array, sides: Array | None = None) -> tuple[Array, Array]:
        steps, tangents = np.full((2, *points.shape), np.nan)
        rows = np.flatnonzero(np.isfinite(points).all(axis=1) & np.isfinite(normals).all(axis=1))
        if not self.size:
            return np.zeros(points.shape), 1 / normals
        for part in (
            np.array_split(rows, len(rows) if self._has_delays else -(-len(rows) * self.size // 40_000))
            if len(rows)
            else ()
        ):
            borders = np.concatenate([np.tile(self._phase, (len(part), 1, 1)), normals[part, None]], axis=1)
            method = self._dense if self._has_delays else self._condensed
            steps[part], tangents[part] = method(points[part], borders, None if sides is None else sides[part])
        return steps, tangents

    def _condensed(self, points: Array, borders: Array, sides: Array | None) -> tuple[Array, Array]:
        field, n = self.field, self.shape[1]
        inner, exact = field.formulas.inner, field.parameter_slopes
        terms = self._over_intervals(points, (*field.form.exprs, *(exact or ()), *inner.slopes))
        if exact is None:
            columns = self.differences(points)[:, : self.size]
        else:
            columns = -np.stack([terms[..., :n], terms[..., n : 2 * n]], axis=-1).reshape(len(points), -1, 2)
        jacobians = self._jacobians(inner, terms[..., terms.shape[2] - len(inner.slopes) :])
        sides = self._residual(points, terms[..., :n]) if sides is None else sides
        return condensation.bordered(jacobians, columns, borders, sides)

    def _dense(self, points: Array, borders: Array, sides: Array | None) -> tuple[Array, Array]:
        right = np.zeros((points.shape[1], 2))
        right[:-1, 0], right[-1, 1] = (self.residual(points) if sides is None else sides)[0], 1
        if not np.isfinite(right).all():
            return np.nan * points, np.nan * points
        own = np.hstack([self.operator(points[0], self.field.formulas.inner), self.differences(points)[0, : self.size]])
        found = solved(np.vstack([own, borders[0]])[None], right[None])
        return found[..., 0], found[..., 1]

    def logs(self, points: Array, linear: Linear) -> tuple[Array, Array]:
        """Of the multipliers of a linear part, and their errors."""
        is_own = linear is self.field.formulas.inner and not self.turns
        n = len(linear.states)
        if linear.has_delays:
            velocities = [self.mesh.slopes(u) if is_own else None for u in self.profiles(points)]
            each = [self._variation(point, linear).logs(v) for point, v in zip(points, velocities, strict=True)]
            return np.array([logs for logs, _ in each]), DELAY_ERROR + 10 * np.array([miss for _, miss in each])
        jacobians = self._jacobians(linear, self._over_intervals(points, linear.slopes))
        traces = np.einsum("bisjj->bis", jacobians) @ WEIGHTS
        if n - is_own <= 1:  # by Liouville's formula
            return traces.sum(axis=1, keepdims=True)[:, : n - is_own] + 0j, ROUNDING * (1 + np.abs(traces).sum(axis=1))
        transfers, misses = condensation.within_intervals(jacobians)[:, :, -n:], np.zeros(len(points))
        if is_own:
            velocities = (SLOPES[-1] @ by_interval(self.profiles(points))) / self.scales
            transfers, misses = floquet.across(transfers * self.scales / self.scales[:, None], velocities)
        logs = floquet.of_product(transfers)
        # A stiff mode is damped, but not at its true rate.
        is_stiff = (logs[:, -1].real < -FORGOTTEN / 2) & (logs[:, -1].real < logs[:, -2].real - 1)
        rest = (
            traces.sum(axis=1)
            - logs[:, :-1].real.sum(axis=1)
            + 1j * (logs[:, :-1].imag.sum(axis=1) % (2 * np.pi) > 1) * np.pi
        )
        logs[is_stiff, -1] = rest[is_stiff]
        return floquet.falling(logs), 10 * (ROUNDING + misses)

    def floquet(self, points: Array) -> Floquet:
        formulas = self.field.formulas
        (inner, *groups), noises = zip(
            *(self.logs(points, part) for part in (formulas.inner, *formulas.groups)), strict=True
        )
        noise = np.max(noises, axis=0)
        if formulas.kinks:
            signs = self.field.evaluate(formulas.kinks, self.arguments(points)) > 0
            crosses = (signs.any(axis=1) & ~signs.all(axis=1)).any(axis=1)
            # Where a rate jumps with the states so do small changes of them, which the linear part does not tell.
            inner = np.where((crosses & self._jumps(points))[:, None], np.nan, inner)
            noise = noise + KINK_ERROR * crosses
        return Floquet(inner, tuple(groups), noise)

    def kinks(self, point: Array) -> Array:
        """Just before the solution crosses each kink of the rates, so that an interval ends on the near side."""
        if not self.field.formulas.kinks:
            return np.zeros(0)
        mesh = self.mesh_at(point[-1])
        values = self.field.evaluate(self.field.formulas.kinks, self.arguments(point[None]))[0]
        return (mesh.zeros(values) - 3 * KINK_MISFIT) % 1

    def _echoes(self, solution: Solution) -> Array:
        """Where one delay or two bring a jump of the forcing round again, as a kink."""
        if not (self._has_delays and self.turns and self.field.switches):
            return np.zeros(0)
        lags = np.array(list(self.field.delays_at(solution.value).values())) / solution.period
        jumps = np.append(0, self.field.knots(solution.value, self.turns))
        return np.add.outer(jumps, np.add.outer(lags, lags if len(lags) < 4 else 0)).ravel() % 1

    def fits(self, point: Array, smooth: float) -> bool:
        """Whether the mesh resolves the solution, has an edge at each kink, and misses no pulse of the forcing."""
        edges = self.mesh_at(point[-1]).edges
        return bool(
            np.diff(np.interp(edges, *self.field.pulses(point[-1], self.turns))).max() < 2
            and np.abs(self.kinks(point)[:, None] - edges).min(axis=1).max(initial=0) < KINK_MISFIT
            and self.needs(point, smooth).max() < FITTING
        )

    def _jumps(self, points: Array) -> Array:
        """Whether the rates change between two nodes far more than between their neighbours."""
        if not sp.Tuple(*self.field.form.exprs).has(sp.Piecewise):
            return np.zeros(len(points), bool)
        rates = self.field.evaluate(self.field.form.exprs, self.arguments(points))
        steep = np.abs(rates - np.roll(rates, 1, axis=1)) / np.diff(self.places, prepend=0)[:, None]
        beside = np.maximum(np.roll(steep, 1, axis=1), np.roll(steep, -1, axis=1))
        return (steep > 10 * beside + 1e-6 * np.abs(rates).max(axis=1, keepdims=True)).any(axis=(1, 2))

    def roughness(self, points: Array) -> Array:
        """A small swing is resolved relative to itself."""
        u = self.profiles(points)
        if not self.size:
            return np.zeros((len(points), len(self.mesh.widths)))
        swings = np.ptp(u, axis=1, keepdims=True) / self.field.units
        sizes = np.where(self.field.is_log, 1.0, np.maximum(swings, 1)) * np.clip(
            swings.max(axis=2, keepdims=True), 1e-2, 1
        )
        return roughness(by_interval(u / (sizes * self.field.units)))

    def strain(self, points: Array) -> Array:
        return np.maximum(super().strain(points), self.roughness(points).max(axis=1) / ROUGH)

    def _needs_of(self, point: Array, linear: Linear, is_printed: bool) -> Array:
        """Into how many parts each interval must fall for the modes of a linear part."""
        is_inner = linear is self.field.formulas.inner
        if not linear.slopes or (is_inner and not self.turns and len(linear.states) <= 2 and not linear.has_delays):
            return np.zeros(len(self.mesh.widths))
        slopes = np.nan_to_num(self._over_intervals(point[None], linear.slopes), posinf=0, neginf=0)
        pieces = INTEGRALS @ slopes[0].reshape(len(self.mesh.widths), DEGREE, -1)
        needs = roughness(pieces / (10 + np.abs(pieces[:, -1]).sum(axis=0))) / SMOOTH
        roots = np.linalg.eigvals(self._jacobians(linear, slopes)[0, :, DEGREE // 2])
        matters, others = (
            roots.real > -FORGOTTEN * self.mesh.widths[:, None],
            roots.real > roots.real.min(axis=1)[:, None],
        )
        if is_printed and (np.abs(roots) * others).max(axis=1).sum() < floquet.LARGEST:
            matters |= others  # the fastest is left to the trace
        matters[np.arange(len(roots)), roots.real.argmax(axis=1)] |= not is_inner and not linear.has_delays
        turning = (np.abs(roots) * matters).max(axis=1) * (len(linear.states) > 1)
        if linear.has_delays and (self.turns or not is_inner):  # its modes need not be like the solution
            lengths = self.mesh.widths * self.periods(point[None])[0]
            sizes = np.abs(slopes[0, DEGREE // 2 :: DEGREE, : len(linear.direct)]).max(axis=1, initial=0)
            turning += np.minimum(sizes, 3 * lengths / self._variation(point, linear).reach)
        return np.maximum(needs, turning / max(TURN, 2 * turning.sum() / MOST_INTERVALS))

    def needs(self, point: Array, smooth: float = SMOOTH) -> Array:
        """Into how many parts each interval must fall. A finer mesh than usual resolves tiny multipliers too."""
        formulas = self.field.formulas
        modes = [self._needs_of(point, linear, smooth < SMOOTH) for linear in (formulas.inner, *formulas.groups)]
        return np.max([self.roughness(point[None])[0] / smooth, *modes], axis=0)

    def refitted(self, solution: Solution, smooth: float = SMOOTH) -> Solution:
        """On a mesh that suits it, with its tangent."""
        old, value = self.mesh_at(solution.value), solution.value
        needs = np.minimum(self.needs(solution.point, smooth), 8)
        density = np.maximum(needs / old.widths, FEWEST)
        # Steep stretches move as the solution changes, so their neighbours are made finer too.
        beside = np.maximum(np.roll(density, 1), np.roll(density, -1))
        density = np.maximum(density, np.minimum(0.7 * beside, 1.5 * density))
        places, pulses = self.field.pulses(value, self.turns)
        fine = np.union1d(places, old.edges)
        own = np.interp(fine, old.edges, np.append(0, np.cumsum(density * old.widths)))
        amounts = np.append(0, np.cumsum(np.maximum(np.diff(own), np.diff(np.interp(fine, places, pulses)))))
        knots = [self.field.knots(value, self.turns), self.kinks(solution.point), self._echoes(solution)]
        mesh = Mesh.spread(fine, amounts, distinct_times(np.concatenate(knots), 0, 1))

        def carried(values: Array) -> Array:
            return old.values_at(values, mesh.nodes) if self.size else np.zeros((len(mesh.nodes), 0))

        found = collocation_near(self.field, mesh, carried(solution.profile), solution.period, value, self.turns)
        if solution.tangent is None:
            return found
        change = solution.tangent * self.chart.sizes(solution.point)
        tangent = np.append(carried(self.profiles(change)), change[self.size :]) / found.problem.chart.sizes(
            found.point
        )
        return replace(found, tangent=tangent / np.linalg.norm(tangent))
