"""A forced model along one parameter: its branches, and where the stability of its periodic solution changes."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from itertools import pairwise

import numpy as np
import sympy as sp

from symhost.evaluate.forcing import Numbers, doubles_of
from symhost.model.model import Model
from symhost.numeric.bifurcation.branches import Bifurcation, Branches
from symhost.numeric.bifurcation.thresholds import Threshold, Thresholds
from symhost.numeric.collocation.crossings import Crossing
from symhost.numeric.collocation.following import at_value
from symhost.numeric.collocation.periodic import Solution
from symhost.numeric.continuation.chart import Chart
from symhost.numeric.point.analysis import distance, read_near
from symhost.numeric.sweep.sweep import with_signs_for
from symhost.periodic.curves import event_of, names_of, with_cycles
from symhost.periodic.cycles import Densities
from symhost.periodic.diagram import CycleBranch, CycleDiagram
from symhost.periodic.forced import BY_SEARCH, require_periodic
from symhost.periodic.search import LOW_PERIODS
from symhost.periodic.setting import ORDINARY_SHARES, Setting, family_of, period_over
from symhost.support.budget import Deadline
from symhost.support.caching import cached_property
from symhost.support.parallel import progress_bar

SECONDS = 60.0
THRESHOLD_NODES = 60
Windows = Mapping[str, tuple[float, float]]
RANKS = ["stable", "undecided", "marginal", "unstable", "infeasible"]


@dataclass(frozen=True)
class Forced:
    """A forced model with some parameters left free."""

    given: Model
    model: Model
    windows: Windows
    period: sp.Expr | None

    @staticmethod
    def of(model: Model, windows: Windows) -> "Forced":
        require_periodic(model, windows)
        prepared = with_signs_for(model, windows)
        return Forced(model, prepared, windows, period_over(prepared, windows))

    def symbol(self, name: str) -> sp.Symbol:
        return next(p for p in self.model._system.parameters if p.name == name)

    def numbers(self, values: Mapping[str, float]) -> Numbers:
        return doubles_of(self.model) | {self.symbol(name): value for name, value in values.items()}

    def along(
        self,
        name: str,
        others: Mapping[str, float],
        advance: Callable[[], None],
        doubling: bool = False,
        nodes: int | None = None,
    ) -> CycleDiagram:
        """With `nodes` of 0 it is one of many lines, and is seeded more sparingly."""
        window = Chart.of_window(*self.windows[name])
        family = family_of(self.model, self.numbers(others), self.period, self.symbol(name), window, [])
        middle = float(window.points(window.coordinates(window.low) + ORDINARY_SHARES[0])[0])
        family = Setting(self.model, family, middle).with_own_units().family
        diagram = CycleDiagram(self.model, family, Deadline(SECONDS), advance, doubling, nodes)
        for search in diagram.searches():
            setting, known = search.setting, diagram.at(search.setting.value)
            search.from_averaged_rests(is_thorough=nodes != 0, known=known)
            if family.system.domain.is_discrete and nodes != 0:
                for turns in LOW_PERIODS[: 3 if doubling and setting.period <= 4 else 1]:
                    search.of_period(turns * round(setting.period))
            diagram.add_all(search)
            known = diagram.at(setting.value)
            if doubling:
                search.from_orbit(search.own_start())
                search.from_far()
            if doubling or not any(x.verdict == "stable" or len(x.face) == len(family.units) for x in known):
                search.beside(known)
                if not known:
                    search.from_far()
        if doubling:
            diagram.add_attractors(self.given)
        return diagram


def forced_branches(
    model: Model, name: str, window: tuple[float, float], cycles: bool, progress: bool | None
) -> Branches:
    with np.errstate(all="ignore"), progress_bar("Branches", None, progress) as advance:
        return _published(model, name, window, Forced.of(model, {name: window}).along(name, {}, advance, cycles))


def _published(model: Model, name: str, window: tuple[float, float], diagram: CycleDiagram) -> Branches:
    return with_cycles(Branches(model, name, window, (), (), True, (BY_SEARCH,)), diagram)


@dataclass(frozen=True)
class Stretch:
    """Of a branch, between two crossings or ends."""

    low: float
    high: float
    verdict: str
    ends: tuple[Crossing | None, Crossing | None]
    branch: CycleBranch


def stretches_of(branch: CycleBranch) -> list[Stretch]:
    nodes: list[tuple[float, str, Crossing | None]] = [
        (float(value), str(verdict), part.crossings.get(node))
        for part in branch.parts
        for node, (value, verdict) in enumerate(zip(part.leg.points[:, -1], part.verdicts, strict=True))
    ]
    first, last = ([(origin.value, "", origin.crossing)] if origin else [] for origin in branch.origins)
    nodes = [*first, *nodes, *last]
    cuts = sorted({0, len(nodes) - 1, *(j for j, node in enumerate(nodes) if node[2])})
    found = []
    for own in (nodes[a : b + 1] for a, b in pairwise(cuts)):
        seen = {verdict for _, verdict, crossing in own if crossing is None} - {""}
        is_neutral = 3 * [verdict for _, verdict, crossing in own if crossing is None].count("marginal") > len(own)
        clear = seen if is_neutral else seen & {"stable", "unstable"} or seen
        values = [value for value, *_ in own]
        ends = (own[0][2], own[-1][2]) if values[0] < values[-1] else (own[-1][2], own[0][2])
        if not clear:  # two crossings in one cell
            clear = {x.verdict for x in at_value(branch.legs, float(np.mean(values)))}
        found.append(Stretch(min(values), max(values), clear.pop() if len(clear) == 1 else "undecided", ends, branch))
    return found


def mean_distance(solution: Solution, near: Mapping[str, float]) -> float:
    states = solution.problem.field.system.states
    return float(distance(dict(zip(states, solution.means, strict=True)), near))


def face_meant(forced: Forced, near: Mapping[str, float] | None) -> frozenset[int]:
    """All species, or those that `near` gives a density, or else those of the nearest solution."""
    system = forced.model._system
    if near and set(near) != set(system.states):
        homes = {name: home_in(forced, name) for name in forced.windows}
        *others, name = forced.windows
        found = forced.along(name, {other: homes[other] for other in others}, lambda: None, nodes=0).at(homes[name])
        if found:
            return min(found, key=lambda solution: mean_distance(solution, near)).face
    return frozenset(j for j, state in enumerate(system.states) if (near or {}).get(state, 1) or state in system.signed)


def home_in(forced: Forced, name: str) -> float:
    (low, high), value = forced.windows[name], float(forced.given.values.get(name, sp.oo))
    return value if low < value < high else low + ORDINARY_SHARES[0] * (high - low)


def verdict_without(diagram: CycleDiagram, value: float, face: frozenset[int]) -> str:
    """Where no solution on the face was found. It counts as absent only if some of its species cannot invade."""

    def is_closed(resident: Solution) -> bool:
        groups = zip(resident.problem.field.formulas.groups, resident.floquet.groups, strict=True)
        return all(
            logs.real.max() <= resident.floquet.noise[0] for group, logs in groups if face.issuperset(group.states)
        )

    residents = [solution for solution in diagram.at(value) if solution.face < face]
    return "infeasible" if diagram.is_complete and any(map(is_closed, residents)) else "undecided"


@dataclass(frozen=True)
class Change:
    crossing: Crossing
    branch: CycleBranch
    below: str
    above: str
    changes_stability: bool


@dataclass(frozen=True)
class Line:
    """The `stretches` that are asked about, on one face."""

    diagram: CycleDiagram
    face: frozenset[int]
    stretches: list[Stretch]

    @staticmethod
    def of(diagram: CycleDiagram, face: frozenset[int], near: Mapping[str, float] | None, home: float) -> "Line":
        own = [branch for branch in diagram.branches if branch.ends[0].face == face]
        at_home = [(branch, solution) for branch in own if near for solution in at_value(branch.legs, home)]
        if near and at_home:
            own = [min(at_home, key=lambda pair: mean_distance(pair[1], near))[0]]
        return Line(diagram, face, [stretch for branch in own for stretch in stretches_of(branch)])

    def verdicts(self, value: float) -> list[str]:
        own = [stretch.verdict for stretch in self.stretches if stretch.low <= value <= stretch.high]
        return own or [verdict_without(self.diagram, value, self.face)]

    @cached_property
    def _crossings(self) -> tuple[dict[Crossing, Stretch], set[float]]:
        """Each with its most stable stretch. Where two branches cross each finds it, so the spare values come too."""
        found, spare = dict[Crossing, Stretch](), set[float]()
        for stretch in sorted(self.stretches, key=lambda s: RANKS.index(s.verdict)):
            for end in (end for end in stretch.ends if end and end not in found):
                if any(own.branch is not stretch.branch and end.is_like(other) for other, own in found.items()):
                    spare.add(end.solution.value)
                else:
                    found[end] = stretch
        return found, spare - {crossing.solution.value for crossing in found}

    @property
    def cuts(self) -> list[float]:
        window = self.diagram.family.window
        ends = {end for stretch in self.stretches for end in (stretch.low, stretch.high)} - self._crossings[1]
        inner = sorted(
            x for x in ends if window.distance(np.array([window.low, window.high]), np.array([x])).min() > 1e-8
        )
        return [float(window.low[0]), *inner, float(window.high[0])]

    def _holders(self, value: float, verdict: str) -> Counter[CycleBranch]:
        return Counter(x.branch for x in self.stretches if x.low <= value <= x.high and x.verdict == verdict)

    @property
    def changes(self) -> list[Change]:
        cuts, found = self.cuts, []
        for crossing, stretch in sorted(self._crossings[0].items(), key=lambda pair: pair[0].solution.value):
            j = int(np.abs(np.array(cuts) - crossing.solution.value).argmin())
            if 0 < j < len(cuts) - 1:
                sides = [(cuts[j] + cuts[k]) / 2 for k in (j - 1, j + 1)]
                below, above = (min(self.verdicts(side), key=RANKS.index) for side in sides)
                differs = (
                    self._holders(sides[0], stretch.verdict) != self._holders(sides[1], stretch.verdict)
                    and stretch.verdict == min(below, above, key=RANKS.index)
                    and stretch.verdict in ("stable", "marginal")
                )
                found.append(Change(crossing, stretch.branch, below, above, differs))
        return found


def forced_thresholds(model: Model, name: str, window: tuple[float, float], near: Densities) -> Thresholds:
    target = read_near(model, near)
    with np.errstate(all="ignore"), progress_bar("Thresholds", None, None) as advance:
        forced = Forced.of(model, {name: window})
        diagram = forced.along(name, {}, advance, nodes=THRESHOLD_NODES)
        line = Line.of(diagram, face_meant(forced, target), target, home_in(forced, name))
        picture, names = _published(model, name, window, diagram), names_of(diagram)
        found = [(_threshold(change, name, names[change.branch]), change.changes_stability) for change in line.changes]
        verdicts = [min(line.verdicts((a + b) / 2), key=RANKS.index) for a, b in pairwise(line.cuts)]
        doubts = [
            f"From {a:.6g} to {b:.6g} the verdict is undecided."
            for (a, b), verdict in zip(pairwise(line.cuts), verdicts, strict=True)
            if verdict == "undecided"
        ]
        return Thresholds(
            model=model,
            parameter=name,
            range=window,
            thresholds=tuple(threshold for threshold, is_change in found if is_change),
            others=tuple(threshold for threshold, is_change in found if not is_change),
            start=verdicts[0],
            notes=(*picture.notes, *doubts),
            complete=picture.complete and not doubts,
            diagram=picture,
        )


def _threshold(change: Change, parameter: str, branch: str) -> Threshold:
    event = event_of(change.crossing, branch)
    shared = {field.name: getattr(event, field.name) for field in fields(Bifurcation)}
    return Threshold(
        **shared, parameter=parameter, below=change.below, above=change.above, elsewhere=(), _formulas=None
    )
