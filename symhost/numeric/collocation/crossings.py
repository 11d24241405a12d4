"""Where a multiplier crosses the unit circle along a leg, and what leaves the branch there."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial.polynomial import polyder, polyfit, polyroots, polyval

from symhost.evaluate.arrays import Array
from symhost.numeric.collocation.floquet import Floquet, as_multipliers
from symhost.numeric.collocation.following import on_cells, problem_of
from symhost.numeric.collocation.periodic import Solution
from symhost.numeric.collocation.solving import FIRST_SWING, corrected, from_branch_point, from_flip, from_invasion
from symhost.numeric.continuation.classifier import Classification, classify_on_cycle, unclassified
from symhost.numeric.continuation.path import Path
from symhost.numeric.continuation.zeros import Sampled, Zero, sample, zeros_of
from symhost.support.budget import Deadline, TooLarge

ON_CIRCLE = 1e-3  # of a multiplier's logarithm, which near a homoclinic orbit changes faster than doubles can follow
TOGETHER = 1e-6
BESIDE, OFFSETS = 1e-4, np.array([-3, -2, -1, 1, 2, 3])  # the first is a share of the window
STILL = 1e-7  # of the window: a change of the parameter that the errors of the mesh could hide


@dataclass(frozen=True, eq=False)
class Crossing:
    """`error` bounds that of the value. The `leaving` solutions lie on the branch that begins here."""

    solution: Solution
    classification: Classification
    error: float
    leaving: tuple[Solution, ...] = ()
    is_invasion: bool = False
    is_barren: bool = False  # its mode makes an absent density negative, so no feasible branch leaves

    def is_like(self, other: "Crossing") -> bool:
        ours, theirs = self.solution, other.solution
        gap = ours.problem.field.family.window.distance(ours.point[-1:], theirs.point[-1:])
        return bool(gap < 1e-5) and ours.is_like(theirs, 1e-3)


@dataclass(frozen=True, eq=False)
class Marked:
    """A leg with a verdict at each node, and with crossings at some of them."""

    leg: Path
    verdicts: Array
    crossings: dict[int, Crossing]


class _Growth:
    """The logarithm of each multiplier's modulus, as test functions. The multipliers of each point are found once."""

    def __init__(self, leg: Path) -> None:
        self._problem, self._known = problem_of(leg), dict[bytes, Floquet]()
        found = self.floquet(leg.points)
        # A multiplier that stays on the circle counts as just inside, so that it shows when it leaves.
        self._shift = 10 * ((np.abs(found.all.real) <= found.noise[:, None]).any(axis=1).sum() > 1)

    def floquet(self, points: Array) -> Floquet:
        if missing := [point for point in points if point.tobytes() not in self._known]:
            found = self._problem.floquet(np.array(missing))
            for j, point in enumerate(missing):
                own = slice(j, j + 1)
                self._known[point.tobytes()] = Floquet(
                    found.inner[own], tuple(g[own] for g in found.groups), found.noise[own]
                )
        rows = [self._known[point.tobytes()] for point in points]
        groups = tuple(np.vstack(parts) for parts in zip(*(row.groups for row in rows), strict=True))
        return Floquet(np.vstack([row.inner for row in rows]), groups, np.concatenate([row.noise for row in rows]))

    def __call__(self, points: Array, _: Array) -> tuple[Array, Array]:
        found = self.floquet(points)
        # Level beyond a factor of e, so that the dips of multipliers that are far from the circle are not looked into.
        growth = np.clip(found.all.real, -1, 1) - self._shift * found.noise[:, None]
        # A complex pair keeps its modulus until it meets the real axis, so only these dips show a narrow resonance.
        multipliers = as_multipliers(np.where(found.all.imag % np.pi != 0, found.all, -np.inf))
        nearness = [np.fmin.reduce(np.abs(multipliers - side), axis=1, initial=1) + 1e-12 for side in (1, -1)]
        return np.column_stack([growth, *nearness]), found.noise[:, None]

    def hidden(self, leg: Path) -> Array:
        """The cells in which a multiplier has passed from beyond 1 to beyond -1, or the other way."""
        logs = self.floquet(leg.points).inner
        above, outside = ((logs.real > 0) & (logs.imag == 0)).sum(axis=1), (logs.real > 0).sum(axis=1)
        return np.flatnonzero((np.diff(above) % 2 == 1) & (np.diff(outside) == 0) & (leg.cells.lengths > 1e-7))


def marked(leg: Path, before: Array, after: Array, deadline: Deadline) -> Marked:
    """`before` and `after` are the values of the parameter along the rest of the branch."""
    growth = _Growth(leg)
    for _ in range(8):
        if not len(cells := growth.hidden(leg)) or not deadline.left:
            break
        leg = leg.with_nodes((cells[:, None] + [0.25, 0.5, 0.75]).ravel())[0]
    sampled = sample(leg, growth, deadline)
    leg, zeros = sampled.path, list[Zero]()
    for zero in zeros_of(sampled, growth):
        if (
            zero.test < sampled.values.shape[1] - 2
            and not zero.is_touch
            and not _is_at_birth(zero, leg)
            and not (zeros and _are_one(zero, zeros[-1], leg))
        ):
            zeros.append(zero)
    turns = [_turns(zero, leg, before, after) for zero in zeros]
    zeros = [_from_beside(zero, leg) if turn is False else zero for zero, turn in zip(zeros, turns, strict=True)]
    crossings = [_crossing(zero, sampled, turn) for zero, turn in zip(zeros, turns, strict=True)]
    shape = len(zeros), leg.points.shape[1]
    whole, is_new = leg.including(
        np.array([zero.place for zero in zeros]),
        *(np.reshape([getattr(zero, part) for zero in zeros], shape) for part in ("point", "tangent")),
    )
    verdicts = np.full(len(is_new), "marginal", "U9")
    verdicts[~is_new] = growth.floquet(leg.points).verdicts
    for node, crossing in zip(np.flatnonzero(is_new), crossings, strict=True):
        verdicts[node] = "unstable" if crossing.solution.floquet.all.real.max() > ON_CIRCLE else "marginal"
    return Marked(whole, verdicts, dict(zip(np.flatnonzero(is_new).tolist(), crossings, strict=True)))


def _are_one(zero: Zero, other: Zero, leg: Path) -> bool:
    """Each of a complex pair has a test function of its own."""
    return abs(zero.place - other.place) < 1e-7 or bool(leg.equations.chart.distance(zero.point, other.point) < 1e-9)


def _is_at_birth(zero: Zero, leg: Path) -> bool:
    """A limit cycle has a multiplier that tends to 1 as it shrinks to a point, so rounding can take that across."""
    solution = Solution(problem_of(leg), zero.point)
    field = solution.problem.field
    if field.has_zeros and (np.abs(solution.states) < 1e-6 * field.family.units).all():  # a year class, at extinction
        return True
    if solution.problem.turns or solution.moments[1].max() > FIRST_SWING / 40:
        return False
    return bool(solution.floquet.all[0, zero.test].imag == 0 and zero.test < solution.floquet.inner.shape[1])


def _turns(zero: Zero, leg: Path, before: Array, after: Array) -> bool | None:
    """Whether the branch turns back. In a canard the parameter stands still to all digits, so the sides are far off.

    None if it stands still and does not turn.
    """
    cell, window = int(zero.place), problem_of(leg).field.family.window
    rising = leg.tangents[cell : cell + 2, -1]
    if np.abs(rising).min() > STILL:
        return bool(rising[0] * rising[1] < 0 and abs(zero.tangent[-1]) < 0.05 * np.abs(rising).max())
    sides = np.append(before, leg.points[: cell + 1, -1])[::-1], np.append(leg.points[cell + 1 :, -1], after)
    gaps = (window.coordinates(values) - window.coordinates(zero.point[-1:]) for values in sides)
    first, second = (next(iter(gap[np.abs(gap) > STILL]), 0) for gap in gaps)
    return True if first * second > 0 else None if np.abs(rising).max() < 100 * STILL else False


def _from_beside(zero: Zero, leg: Path) -> Zero:
    """Where branches cross, Newton's method is singular. The place is interpolated from solutions on either side."""
    problem = problem_of(leg)
    inner = problem.floquet(zero.point[None]).inner[0]
    if zero.test >= len(inner) or inner[zero.test].imag:
        return zero
    width, points = float(problem.field.family.window.sizes(zero.point[-1:])[0]), []
    for value in zero.point[-1] + width * BESIDE * OFFSETS:
        gaps = leg.points[:, -1] - value
        if not len(cells := np.flatnonzero(gaps[:-1] * gaps[1:] <= 0)):
            return zero
        points.append(on_cells(leg, [cells[np.abs(cells + 0.5 - zero.place).argmin()]], value)[0].point)
    tests = (as_multipliers(problem.floquet(np.array(points)).inner) - 1).prod(axis=1).real  # smooth where two meet
    if not np.isfinite(tests).all() or abs(np.sign(np.diff(tests)).sum()) != len(tests) - 1:
        return zero
    rough, fine = (
        min(polyroots(polyfit(offsets, values, len(values) - 1)), key=abs)
        for offsets, values in ((OFFSETS[1:-1], tests[1:-1]), (OFFSETS, tests))
    )
    if fine.imag or not 100 * abs(fine - rough) < abs(fine) < 1:
        return zero
    curve, error = polyfit(OFFSETS, points, len(points) - 1), BESIDE * abs(fine - rough)
    point = polyval(fine.real, curve)
    tangent = polyval(fine.real, polyder(curve)) / problem.chart.sizes(point)
    tangent *= np.sign(leg.tangents[int(zero.place), -1]) / np.linalg.norm(tangent)
    return replace(zero, point=point, tangent=tangent, error=error)


def _gaps(origin: Solution, leaving: Sequence[Solution], least: float) -> list[float]:
    """How far the parameter has moved on each half of a new branch, which is followed until that shows."""
    for step in (0.004, 0.016, 0.064):
        if all(abs(other.value - origin.value) > least for other in leaving):
            break
        ahead = [_stepped(other, step) for other in leaving]
        if None in ahead:
            break
        leaving = [other for other in ahead if other]
    return [other.value - origin.value for other in leaving]


def _stepped(solution: Solution, step: float) -> Solution | None:
    assert solution.tangent is not None
    chart = solution.problem.chart
    return corrected(replace(solution, point=chart.points(chart.coordinates(solution.point) + step * solution.tangent)))


def _crossing(zero: Zero, sampled: Sampled, turns: bool | None) -> Crossing:
    leg, cell = sampled.path, int(zero.place)
    solution = Solution(problem_of(leg), zero.point, zero.tangent)
    found, window = solution.floquet, solution.problem.field.family.window
    logs, critical = found.all[0], found.all[0, zero.test]
    before, after = sampled.values[cell : cell + 2, zero.test]
    move = np.diff(window.coordinates(leg.points[cell : cell + 2, -1]))[0]
    noise = float(found.noise[0]) / 10 * max(abs(move), 1e-3) / abs(after - before)
    width = float(window.sizes(zero.point[-1:])[0])
    error = (min(noise, leg.cells.lengths[cell]) + zero.error) * width
    if not abs(critical.real) < ON_CIRCLE:
        return Crossing(solution, unclassified("the multipliers jump, or change too fast to be followed"), error)
    if turns is None and not critical.imag:
        return Crossing(solution, unclassified("a multiplier passes 1 where the parameter stands still"), error)
    is_simple = np.count_nonzero(np.abs(logs.real - critical.real) < TOGETHER) <= (
        2 if 0 < abs(critical.imag) < np.pi else 1
    )
    multiplier = complex(as_multipliers(critical))
    is_simple &= np.count_nonzero(np.abs(as_multipliers(logs) - multiplier) < ON_CIRCLE) == 1 or turns is True
    group = (
        int(np.searchsorted(np.cumsum([part.shape[1] for part in (found.inner, *found.groups)]), zero.test, "right"))
        - 1
    )
    is_barren = group >= 0 and bool(
        multiplier.imag or multiplier.real < 0 or found.groups[group].real.max() > ON_CIRCLE
    )
    leaving: list[Solution | None] = []
    with suppress(TooLarge):
        if multiplier.imag or not is_simple or is_barren or (turns and group < 0):
            leaving = []
        elif multiplier.real < 0:
            leaving = [from_flip(solution)]
        else:
            leaving = [from_invasion(solution, group)] if group >= 0 else list(from_branch_point(solution))
    others = tuple(other for other in leaving if other)
    outward = np.sign(after - before) * np.sign(zero.tangent[-1])
    least = max(error * (10 if group < 0 else 0.1), 1e-10 * width)
    gaps = _gaps(solution, others, least)
    sides = [int(outward * np.sign(gap)) if abs(gap) > least else 0 for gap in gaps]
    if group < 0 and multiplier.real > 0:
        others = others if any(sides) else ()  # as in a linear model, where they are multiples of one mode
        if sides in ([1, 1], [-1, -1]):  # the halves of a pitchfork are alike, and leave at right angles
            is_steep = all(other.tangent is not None and abs(other.tangent[-1]) < 0.5 for other in others)
            sides = [0, 0] if not is_steep else sides if 0.8 < gaps[0] / gaps[1] < 1.25 else [-1, 1]
        sides = sides if len(sides) == 2 else []  # one half alone does not tell how the branches cross
    classification = classify_on_cycle(multiplier, is_simple, bool(turns) and group < 0, sides)
    return Crossing(solution, classification, error, others, group >= 0, is_barren)
