"""A branch of periodic solutions, followed by the continuer in legs: each has a mesh and a phase of its own."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import Enum

import numpy as np

from symhost.numeric.collocation.periodic import LEAST_SWING, Periodic, Solution
from symhost.numeric.collocation.solving import corrected, renewed, resolved
from symhost.numeric.continuation.continuer import Continuer
from symhost.numeric.continuation.corrector import Corrected
from symhost.numeric.continuation.path import Path, Stop
from symhost.numeric.continuation.zeros import locate
from symhost.support.budget import Deadline, TooLarge

MOST_LEGS = 150
AT_REST = 2e-5  # of the window: how far the parameter may still move while something else changes e-fold
LONGEST_PERIOD = 1000  # times the shortest on the branch
FAR = 25.0  # the logarithm of the factor by which a state that escapes has grown


class Ending(Enum):
    RANGE = "the range ends"
    BIRTH = "it is born at a bifurcation"
    HALVED = "it shrinks to an equilibrium or to a cycle of half its period"
    LOOP = "it closes"
    NEUTRAL = "it stays at one value of the parameter, as a family of neutral cycles"
    VANISHED = "a density falls to zero"
    ESCAPE = "a state grows without bound"
    UNBOUNDED = "its period grows without bound, as near a homoclinic or heteroclinic orbit"
    LONG = f"its period has grown {LONGEST_PERIOD} times, which is our limit"
    MESH = "its mesh would pass our limit"
    LEGS = "it has changed as often as we follow it"
    TIME = "the time ran out"
    LOST = "Newton's method failed"

    @property
    def is_ours(self) -> bool:
        """Whether the branch goes on, for all that is known."""
        return self in (Ending.LONG, Ending.MESH, Ending.LEGS, Ending.TIME, Ending.LOST)


def problem_of(leg: Path) -> Periodic:
    assert isinstance(leg.equations, Periodic)
    return leg.equations


def node_of(leg: Path, node: int) -> Solution:
    return Solution(problem_of(leg), leg.points[node], leg.tangents[node])


def middle_of(legs: Sequence[Path]) -> Solution:
    leg = legs[len(legs) // 2]
    return node_of(leg, (len(leg.points) - 1) // 2)


@dataclass(frozen=True)
class Followed:
    legs: list[Path]
    ending: Ending


def follow(
    start: Solution, deadline: Deadline, most_legs: int = MOST_LEGS, advance: Callable[[], None] = lambda: None
) -> Followed:
    """In the direction of its tangent."""
    legs, here = list[Path](), start
    for _ in range(most_legs):
        try:
            fresh = resolved(renewed(here))
        except TooLarge:
            return Followed(legs, Ending.MESH)
        if fresh is None or fresh.tangent is None:
            return Followed(legs, Ending.LOST)
        chart, continuer = fresh.problem.chart, Continuer(fresh.problem, deadline)
        point = np.clip(fresh.point, chart.low, chart.high)
        continuer.add(Corrected(point[None], fresh.tangent[None]), both_ways=False)
        if not (paths := continuer.paths()):
            at_wall = chart.distance(np.where(np.isinf(chart.low), point, [chart.low, chart.high]), point).min() < 1e-8
            return Followed(legs, Ending.RANGE if at_wall else Ending.LOST if deadline.left else Ending.TIME)
        legs.append(leg := paths[0] if paths[0].first.stop is Stop.BEGUN else paths[0].reversed())
        advance()
        if (closed := _closed(leg, start, len(legs) == 1)) is not None:
            return Followed([*legs[:-1], closed], Ending.LOOP)
        if ending := _ending(legs):
            return Followed(legs, ending)
        here = node_of(leg, -1)
    return Followed(legs, Ending.LEGS)


def _closed(leg: Path, start: Solution, is_first: bool) -> Path | None:
    """Cut where it comes back to the start."""
    values = leg.points[:, -1] - start.value
    cells = [cell for cell in np.flatnonzero(values[:-1] * values[1:] < 0) if cell or not is_first]
    for cell in (cell for cell in cells if node_of(leg, cell).is_like(start, 0.5)):
        for found in on_cells(leg, [cell], start.value):
            if found.is_like(start):
                points = np.vstack([leg.points[: cell + 1], found.point])
                return replace(leg, points=points, tangents=leg.tangents[: cell + 2])
    return None


def _ending(legs: Sequence[Path]) -> Ending | None:
    leg = legs[-1]
    stop, first, last = leg.last.stop, node_of(leg, 0), node_of(leg, -1)
    if stop is Stop.GAP and not leg.last.gap:  # the halves may still differ, in another way than where the leg began
        return Ending.HALVED if last.problem.norm(last.problem.swing(last.profile)) < 2 * LEAST_SWING else None
    if stop is Stop.GAP:
        return Ending.VANISHED
    plain = {Stop.FRAME: Ending.RANGE, Stop.TIME: Ending.TIME, Stop.LOOP: Ending.LOOP, Stop.MERGED: Ending.LOOP}
    if stop in plain:
        return plain[stop]
    if ending := _unbounded_period(legs):
        return ending
    drift = np.ptp(last.problem.field.family.window.coordinates(leg.points[:, -1]))
    if last.problem.field.system.domain.is_discrete:  # a stage may empty at some steps only
        steps = (last.profile - first.profile)[:, last.problem.field.is_log]
        if steps.min(initial=0) < -0.5 and max(20 * steps.max(), drift / AT_REST) < -steps.min():
            return Ending.VANISHED
    change, widening = last.moments - first.moments
    is_shifted = np.abs(change).max() > 0.5 and np.abs(widening).max() < 0.05 * np.abs(change).max()
    if is_shifted and change.max() < 0.05 * -change.min() and drift < AT_REST * -change.min():
        return Ending.VANISHED
    if drift < 1e-9 and all(np.abs(end.floquet.inner).min(initial=1) < 1e-7 for end in (first, last)):
        return Ending.NEUTRAL
    sizes = [np.abs(end.states).max(axis=0) + last.problem.field.family.units for end in (node_of(legs[0], 0), last)]
    if np.log(sizes[1] / sizes[0]).max() > FAR and drift < AT_REST:
        return Ending.ESCAPE
    return None if stop is Stop.OUTGROWN else Ending.LOST


def _unbounded_period(legs: Sequence[Path]) -> Ending | None:
    """The period grows while the extremes and the parameter come to rest. In a canard, the extremes do not."""
    last = node_of(legs[-1], -1)
    if last.problem.turns:
        return None
    starts = [node_of(leg, 0) for leg in legs]
    grown = last.period / min(start.period for start in starts)
    earlier = next((start for start in reversed(starts) if 1.3 * start.period < last.period), None)
    if earlier is None or grown < 3:
        return None
    growth = np.log(last.period / earlier.period)
    drift = last.problem.field.family.window.distance(last.point[-1:], earlier.point[-1:]) / growth
    extremes = [np.array([end.states.min(axis=0), end.states.max(axis=0)]) for end in (earlier, last)]
    is_steady = (np.abs(extremes[1] - extremes[0]) <= 0.03 * growth * np.ptp(last.states, axis=0) + 1e-300).all()
    # Toward a saddle the parameter settles exponentially, and toward a saddle-node only as a power.
    if is_steady and (drift < AT_REST / 10 or (grown > 50 and drift < 1e-3) or (grown > 300 and drift < 0.02)):
        return Ending.UNBOUNDED
    if is_steady and drift < 1e-3 and legs[-1].last.stop is Stop.LOST:
        return Ending.UNBOUNDED
    return Ending.LONG if grown > LONGEST_PERIOD else None


def on_cells(leg: Path, cells: Sequence[int], value: float) -> list[Solution]:
    """The solutions at a value of the parameter that each of the cells holds."""
    chosen, gaps = np.array(cells, int), leg.points[:, -1] - value
    shares = np.linspace(-0.5, 0.5, 17)
    found = []
    for cell in chosen:
        place = 0.5
        for width in (1, 1 / 8, 1 / 64):
            places = np.clip(place + width * shares, 0, 1)
            points = leg.cells[np.full(len(shares), cell)].interpolated(places).points
            place, nearest = places[best := np.abs(points[:, -1] - value).argmin()], points[best]
        direct = corrected(Solution(problem_of(leg), np.append(nearest[:-1], value)), 5)
        if direct and leg.equations.chart.distance(direct.point, nearest) < 0.01 * leg.cells.lengths[cell] + 1e-9:
            found.append(direct)
        else:  # near a fold, or where another branch crosses
            ends = gaps[[cell]], gaps[[cell + 1]]
            (zero,) = locate(leg, np.array([cell]), np.zeros(1, int), ends, lambda x, _: (x[:, -1:] - value, x))
            found.append(Solution(problem_of(leg), np.append(zero.point[:-1], value)))
    return found


def at_value(legs: Sequence[Path], value: float) -> list[Solution]:
    """Each once."""
    found: list[Solution] = []
    for leg in legs:
        gaps = leg.points[:, -1] - value
        for solution in on_cells(leg, np.flatnonzero(gaps[:-1] * gaps[1:] <= 0).tolist(), value):
            if not any(solution.is_like(other, 1e-6) for other in found):
                found.append(solution)
    return found
