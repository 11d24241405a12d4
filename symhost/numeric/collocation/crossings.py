"""Where a multiplier crosses the unit circle along a leg, and what leaves the branch there."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from symhost.evaluate.arrays import Array
from symhost.numeric.collocation.floquet import Floquet, as_multipliers
from symhost.numeric.collocation.following import problem_of
from symhost.numeric.collocation.periodic import Periodic, Solution
from symhost.numeric.collocation.solving import from_branch_point, from_flip, from_invasion
from symhost.numeric.continuation.classifier import Classification, classify_on_cycle, unclassified
from symhost.numeric.continuation.path import Path
from symhost.numeric.continuation.zeros import Sampled, Zero, sample, zeros_of
from symhost.support.budget import Deadline, TooLarge

ON_CIRCLE = 1e-3  # of a multiplier's logarithm, which near a homoclinic orbit changes faster than doubles can follow
TOGETHER = 1e-6


@dataclass(frozen=True, eq=False)
class Crossing:
    """`error` bounds that of the value. The `leaving` solutions lie on the branch that begins here."""

    solution: Solution
    classification: Classification
    error: float
    leaving: tuple[Solution, ...] = ()
    is_invasion: bool = False


@dataclass(frozen=True, eq=False)
class Marked:
    """A leg with a verdict at each node, and with crossings at some of them."""

    leg: Path
    verdicts: Array
    crossings: dict[int, Crossing]


class _Growth:
    """The logarithm of each multiplier's modulus, as test functions. The multipliers of each point are found once."""

    def __init__(self, problem: Periodic) -> None:
        self._problem, self._known = problem, dict[bytes, Floquet]()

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
        return np.clip(found.all.real, -1, 1), found.noise[:, None]

    def hidden(self, leg: Path) -> Array:
        """The cells in which a multiplier has passed from beyond 1 to beyond -1, or the other way."""
        logs = self.floquet(leg.points).inner
        above, outside = ((logs.real > 0) & (logs.imag == 0)).sum(axis=1), (logs.real > 0).sum(axis=1)
        return np.flatnonzero((np.diff(above) % 2 == 1) & (np.diff(outside) == 0) & (leg.cells.lengths > 1e-7))


def marked(leg: Path, deadline: Deadline) -> Marked:
    growth = _Growth(problem_of(leg))
    for _ in range(8):
        if not len(cells := growth.hidden(leg)) or not deadline.left:
            break
        leg = leg.with_nodes((cells[:, None] + [0.25, 0.5, 0.75]).ravel())[0]
    sampled = sample(leg, growth, deadline)
    leg, zeros = sampled.path, list[Zero]()
    for zero in zeros_of(sampled, growth):
        if not zero.is_touch and not (zeros and abs(zero.place - zeros[-1].place) < 1e-7):
            zeros.append(zero)
    crossings = [_crossing(zero, sampled) for zero in zeros]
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


def _crossing(zero: Zero, sampled: Sampled) -> Crossing:
    leg, cell = sampled.path, int(zero.place)
    solution = Solution(problem_of(leg), zero.point, zero.tangent)
    found, window = solution.floquet, solution.problem.field.family.window
    logs, critical = found.all[0], found.all[0, zero.test]
    before, after = sampled.values[cell : cell + 2, zero.test]
    move = np.diff(window.coordinates(leg.points[cell : cell + 2, -1]))[0]
    noise = float(found.noise[0]) / 10 * max(abs(move), 1e-3) / abs(after - before)
    error = (min(noise, leg.cells.lengths[cell]) + zero.error) * float(window.sizes(zero.point[-1:])[0])
    rising = leg.tangents[cell : cell + 2, -1]
    turns = bool(rising[0] * rising[1] < 0 and abs(zero.tangent[-1]) < 0.05 * np.abs(rising).max() + 1e-9)
    if not abs(critical.real) < ON_CIRCLE:
        return Crossing(solution, unclassified("the multipliers jump, or change too fast to be followed"), error)
    is_simple = np.count_nonzero(np.abs(logs.real - critical.real) < TOGETHER) <= (
        2 if 0 < abs(critical.imag) < np.pi else 1
    )
    multiplier = complex(as_multipliers(critical))
    group = (
        int(np.searchsorted(np.cumsum([part.shape[1] for part in (found.inner, *found.groups)]), zero.test, "right"))
        - 1
    )
    leaving: list[Solution | None] = []
    with suppress(TooLarge):
        if multiplier.imag or not is_simple or (turns and group < 0):
            leaving = []
        elif multiplier.real < 0:
            leaving = [from_flip(solution)] if group < 0 else []
        else:
            leaving = [from_invasion(solution, group)] if group >= 0 else list(from_branch_point(solution))
    others = tuple(other for other in leaving if other)
    outward = np.sign(after - before) * np.sign(zero.tangent[-1])
    gaps = [other.value - solution.value for other in others]
    sides = [int(outward * np.sign(gap)) if abs(gap) > error / 10 else 0 for gap in gaps]
    if group < 0 and multiplier.real > 0 and len(sides) == 1:
        sides = []  # one half alone does not tell how the branches cross
    return Crossing(
        solution, classify_on_cycle(multiplier, is_simple, turns and group < 0, sides), error, others, group >= 0
    )
