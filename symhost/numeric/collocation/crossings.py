"""Where a multiplier crosses the unit circle along a leg, and what leaves the branch there."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from symhost.evaluate.arrays import Array
from symhost.numeric.collocation.floquet import Floquet, as_multipliers
from symhost.numeric.collocation.following import problem_of
from symhost.numeric.collocation.periodic import Solution
from symhost.numeric.collocation.solving import from_branch_point, from_flip, from_invasion
from symhost.numeric.continuation.classifier import Classification, classify_on_cycle, unclassified
from symhost.numeric.continuation.path import Path
from symhost.numeric.continuation.zeros import Sampled, Zero, sample, zeros_of
from symhost.support.budget import Deadline, TooLarge

ON_CIRCLE = 1e-3  # of a multiplier's logarithm, which near a homoclinic orbit changes faster than doubles can follow
TOGETHER = 1e-6
STILL = 1e-7  # of the window: a change of the parameter that the errors of the mesh could hide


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
            and not (zeros and abs(zero.place - zeros[-1].place) < 1e-7)
        ):
            zeros.append(zero)
    crossings = [_crossing(zero, sampled, _turns(zero, leg, before, after)) for zero in zeros]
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
    sides = [int(outward * np.sign(gap)) if abs(gap) > max(error / 10, 1e-10 * width) else 0 for gap in gaps]
    if group < 0 and multiplier.real > 0:
        others = others if any(sides) else ()  # as in a linear model, where they are multiples of one mode
        sides = sides if len(sides) == 2 else []  # one half alone does not tell how the branches cross
    return Crossing(
        solution, classify_on_cycle(multiplier, is_simple, bool(turns) and group < 0, sides), error, others, group >= 0
    )
