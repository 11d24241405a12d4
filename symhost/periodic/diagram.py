"""All branches of periodic solutions in one parameter: from seeds and bifurcations, through what leaves each."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from symhost.evaluate.arrays import Array
from symhost.model.model import Model
from symhost.model.time_domain import FLIP
from symhost.numeric.collocation.crossings import Crossing, Marked, marked
from symhost.numeric.collocation.field import Family
from symhost.numeric.collocation.following import Ending, Followed, at_value, follow, middle_of, node_of
from symhost.numeric.collocation.periodic import Solution
from symhost.numeric.collocation.solving import along_parameter, corrected, first_part, moved_to
from symhost.numeric.continuation.path import Path
from symhost.periodic.profiles import extremes
from symhost.periodic.search import Search, is_closed
from symhost.periodic.setting import ORDINARY_SHARES, Setting
from symhost.periodic.settling import on_own_field, refined
from symhost.support.budget import Deadline

NODES, DELAY_NODES = 200, 30  # of a branch
MOST_BRANCHES = 60
SCATTER_SHARES = (0.1213, 0.3079, 0.5147, 0.7129, 0.9043)  # of the window
DOUBLINGS, MAP_TURNS = 2, 16  # how far period doublings are followed: in a row, and in steps or periods of a map
NEAR = 3e-3  # of the window: how far the end of a branch may be from the bifurcation that it reaches


@dataclass(frozen=True, eq=False)
class Origin:
    """Where a branch is born. `leaving` is its first solution, and `crossing` is None at an equilibrium."""

    value: float
    period: float
    leaving: Solution
    lowest: Array
    highest: Array
    crossing: Crossing | None = None
    doublings: int = 0

    def is_reached_by(self, end: Solution) -> bool:
        leaving, family = self.leaving, self.leaving.problem.field.family
        if end.face != leaving.face or abs(end.period / leaving.period - 1) > 0.05:
            return False
        means = end.means, leaving.means
        is_near = np.abs(means[0] - means[1]) < 0.05 * (np.abs(means[1]) + 0.1 * family.units)
        return bool(is_near.all() and family.window.distance(end.point[-1:], leaving.point[-1:]) < NEAR)


@dataclass(eq=False)
class CycleBranch:
    """`origins` are the bifurcations at its two ends, as far as they are known."""

    parts: list[Marked]
    endings: tuple[Ending, Ending]
    origins: list[Origin | None]
    doublings: int

    @property
    def legs(self) -> list[Path]:
        return [part.leg for part in self.parts]

    @property
    def ends(self) -> tuple[Solution, Solution]:
        return node_of(self.legs[0], 0), node_of(self.legs[-1], -1)

    @property
    def crossings(self) -> list[Crossing]:
        return [crossing for part in self.parts for crossing in part.crossings.values()]


def _resident(end: Solution, legs: list[Path]) -> Solution | None:
    """The solution without the species that vanish at the end of a branch."""
    sizes = np.abs(end.states).max(axis=0)
    largest = np.max([np.abs(node_of(leg, node).states).max(axis=0) for leg in legs for node in (0, -1)], axis=0)
    left = np.where(sizes > 1e-3 * largest, sizes, 0)
    field = end.problem.field.family.field(left)
    if field.face < end.face and len(field.moving) and is_closed(field, left):
        return refined(moved_to(end, field, end.value))
    return None


def _beside(solution: Solution) -> Solution:
    """A little way along its branch, since an event at a seed would fall between the two halves."""
    window = solution.problem.field.family.window
    middle, here = (
        window.coordinates(np.array([window.low, window.high])).mean(),
        window.coordinates(solution.point[-1:]),
    )
    value = window.points(here + np.copysign(NEAR / 10, middle - here))
    return refined(replace(solution, point=np.append(solution.point[:-1], value))) or solution


class CycleDiagram:
    """Without `doubling`, flips are found but not followed. `nodes` is the least number on a branch."""

    def __init__(
        self,
        model: Model,
        family: Family,
        deadline: Deadline,
        advance: Callable[[], None],
        doubling: bool,
        nodes: int | None = None,
    ) -> None:
        self.model, self.family, self.deadline, self._advance, self.doubling = (
            model,
            family,
            deadline,
            advance,
            doubling,
        )
        self._nodes = (DELAY_NODES if family.system.domain.has_delays else NODES) if nodes is None else nodes
        self.branches: list[CycleBranch] = []
        self._unfollowed: list[float] = []
        self._shortfalls: list[str] = []
        self.remarks: list[str] = []

    def searches(self, shares: tuple[float, ...] = ORDINARY_SHARES) -> Iterator[Search]:
        """At a few values across the window. What each has found when the next is asked for becomes a seed."""
        window = self.family.window
        low, high = window.coordinates(np.array([window.low, window.high]))[:, 0]
        for value in window.points(low + np.array(shares) * (high - low)).tolist():
            if self.deadline.left:
                yield (
                    search := Search(
                        Setting(self.model, self.family, value), self.deadline, self._advance, is_sparing=True
                    )
                )
                self.add_all(search)

    def add_all(self, search: Search) -> None:
        for solution in sorted(search.found, key=lambda x: (len(x.face), x.problem.turns)):
            self.grow([solution])

    def add_attractors(self, given: Model) -> None:
        """Those that stand apart, as the cycles of a resonance do. The model's own value is the likeliest to matter."""
        window, own = self.family.window, float(given.values.get(self.family.varied.name, np.inf))
        low, high, here = window.coordinates(np.array([window.low, window.high, [own]]))[:, 0]
        share = (here - low) / (high - low) + 1e-4  # a round value is often special
        for search in self.searches((share, *SCATTER_SHARES) if 0 < share < 1 else SCATTER_SHARES):
            search.from_many_starts([search.middle])

    def grow(self, seeds: Iterable[Solution] = (), origins: Iterable[Origin] = ()) -> None:
        """Their own branches come before any that those lead to, since the time may run out."""
        done = len(self.branches)
        for origin in origins:
            self._depart(origin)
        for seed in seeds:
            self._add(seed)
        while done < len(self.branches):
            branch, done = self.branches[done], done + 1
            self._add_parents(branch)
            for crossing in branch.crossings:
                self._leave(crossing, branch.doublings)

    def at(self, value: float, face: frozenset[int] | None = None) -> list[Solution]:
        """Each once, though a branch may run over another that was given up."""
        return at_value([leg for b in self.branches if face in (None, b.ends[0].face) for leg in b.legs], value)

    def count_at(self, value: float, face: frozenset[int]) -> int:
        """Of the solutions, without solving for them."""
        legs = (leg for branch in self.branches if branch.ends[0].face == face for leg in branch.legs)
        return sum(np.count_nonzero(np.diff(leg.points[:, -1] > value)) for leg in legs)

    def is_wanted(self, solution: Solution) -> bool:
        problem = solution.problem
        if self.family.period is None:
            return problem.turns != 1
        return self.doubling or bool(np.isclose(solution.period, problem.field.forcing_period(solution.point[-1])))

    def _is_known(self, solution: Solution) -> bool:
        alike = (
            b
            for b in self.branches
            if b.ends[0].face == solution.face and b.ends[0].problem.turns == solution.problem.turns
        )
        slack = 2e-3 if solution.problem.field.formulas.kinks else 1e-5  # a kink moves off its edge along a leg
        return any(
            solution.is_like(other, slack) for branch in alike for other in at_value(branch.legs, solution.value)
        )

    def _add(self, seed: Solution, doublings: int = 0) -> None:
        """Follow the branch through a seed both ways, unless it is known."""
        if not self.is_wanted(seed) or self._is_known(seed) or not self._has_room():
            return
        if seed.tangent is None and np.abs(seed.floquet.inner).min(initial=1) < seed.floquet.noise[0]:
            self.fall_short(f"At {seed.value:.6g} there is a neutral cycle, as in a whole family. It was not followed.")
            return
        start = seed if seed.tangent is not None else corrected(along_parameter(seed))
        if start is None or start.tangent is None:
            self.fall_short(f"At {seed.value:.6g} there is a cycle that could not be followed.")
            return
        ahead = self._followed(start)
        behind = Followed([], Ending.LOOP)
        if ahead.ending is not Ending.LOOP:
            behind = self._followed(replace(start, tangent=-start.tangent))
        legs = [*(leg.reversed() for leg in reversed(behind.legs)), *ahead.legs]
        self._keep(legs, (behind.ending, ahead.ending), seed, None, doublings)

    def _followed(self, start: Solution) -> Followed:
        """One hard branch must leave time for its own multipliers, and for the others."""
        return follow(start, Deadline(self.deadline.left / 4), advance=self._advance)

    def _depart(self, origin: Origin) -> None:
        if self._attach(origin):
            return
        if not self._has_room():
            if origin.crossing is None:
                self.fall_short(f"The cycles that are born at {origin.value:.6g} were not followed.")
            return
        followed = self._followed(origin.leaving)
        self._keep(followed.legs, (Ending.BIRTH, followed.ending), origin.leaving, origin, origin.doublings)

    def _attach(self, origin: Origin) -> bool:
        """To a branch that has ended there, if there is one."""
        for branch in self.branches:
            for side, (ending, end) in enumerate(zip(branch.endings, branch.ends, strict=True)):
                is_open = branch.origins[side] is None and ending in (Ending.HALVED, Ending.VANISHED)
                if is_open and origin.is_reached_by(end):
                    branch.origins[side] = origin
                    return True
        return False

    def _has_room(self) -> bool:
        if len(self.branches) >= MOST_BRANCHES:
            self.fall_short(f"Only {MOST_BRANCHES} branches of cycles are followed, which is our limit.")
        return bool(self.deadline.left) and len(self.branches) < MOST_BRANCHES

    def fall_short(self, note: str) -> None:
        self._shortfalls.append(note)

    def _keep(
        self, legs: list[Path], endings: tuple[Ending, Ending], seed: Solution, origin: Origin | None, doublings: int
    ) -> None:
        if not legs:
            if any(ending.is_ours for ending in endings):
                self.fall_short(f"At {seed.value:.6g} there is a cycle that could not be followed: {endings[1].value}.")
            return
        if origin is None and self._is_known(middle_of(legs)):
            return  # its seed was too near a branch point to be recognised
        length = sum(leg.arclength[-1] for leg in legs)
        parts, values = [], [leg.points[:, -1] for leg in legs]
        for j, leg in enumerate(legs):
            if self.deadline.left and self._nodes:
                leg = leg.divided(leg.cells.lengths * self._nodes / 2**doublings / length)
            before, after = (np.concatenate([[], *others]) for others in (values[:j], values[j + 1 :]))
            parts.append(marked(leg, before, after, self.deadline))
            self._advance()
        self.branches.append(CycleBranch(parts, endings, [origin, None], doublings))

    def _add_parents(self, branch: CycleBranch) -> None:
        """The cycles on which it ends: one of half its period, or one without some species."""
        for side, (ending, end) in enumerate(zip(branch.endings, branch.ends, strict=True)):
            if branch.origins[side]:
                continue
            is_doubled = end.problem.norm(end.problem.swing(end.profile, 4)) > 0.01
            if ending is Ending.HALVED and is_doubled and (parent := refined(first_part(end, 2))):
                self._add(_beside(parent), max(branch.doublings - 1, 0))
            elif ending is Ending.VANISHED and (resident := _resident(end, branch.legs)):
                self._add(_beside(resident), branch.doublings)

    def _leave(self, crossing: Crossing, doublings: int) -> None:
        solution, is_flip = crossing.solution, crossing.classification.type == FLIP
        if crossing.is_barren or (is_flip and not self.doubling):
            return
        lowest, highest = (end[0] for end in extremes(solution.problem, solution.point[None]))
        period = (1 + is_flip) * solution.period
        origins = [
            Origin(solution.value, period, x, lowest, highest, crossing, doublings + is_flip) for x in crossing.leaving
        ]
        is_discrete, unit = self.family.system.domain.is_discrete, self.family.period or 1
        if is_flip and (period > MAP_TURNS * int(unit) if is_discrete else doublings >= DOUBLINGS):
            self._unfollowed += [] if any(map(self._attach, origins)) else [solution.value]
        elif not (is_flip or crossing.is_invasion):
            for leaving in crossing.leaving:
                if seed := on_own_field(leaving):
                    self._add(seed, doublings)
        elif origins:
            self._depart(origins[0])
        else:
            self.fall_short(f"The branch that is born at {solution.value:.6g} could not be followed.")

    @property
    def shortfalls(self) -> list[str]:
        """Why the diagram is incomplete, if it is, apart from the ends of its branches."""
        late = [] if self.deadline.left else [f"The work on cycles was stopped after {self.deadline.seconds:g} s."]
        if self._unfollowed:
            values = ", ".join(f"{value:.8g}" for value in sorted(self._unfollowed)[:6])
            longest = MAP_TURNS * (self.family.period or 1)
            limit = (
                f"up to a period of {longest}"
                if self.family.system.domain.is_discrete
                else f"{DOUBLINGS} times in a row"
            )
            late.append(
                f"We follow period doublings {limit}, which is our limit, and so not the cycles born at {values}."
            )
        return list(dict.fromkeys([*late, *self._shortfalls]))

    @property
    def is_complete(self) -> bool:
        return not self.shortfalls and not any(ending.is_ours for b in self.branches for ending in b.endings)
