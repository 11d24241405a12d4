"""The bifurcation diagram in one parameter."""

from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from symhost.evaluate.arrays import Array
from symhost.model.model import Model
from symhost.model.symbols import ByName
from symhost.numeric.bifurcation.diagram import Diagram
from symhost.numeric.bifurcation.events import Event
from symhost.numeric.bifurcation.segments import Continued
from symhost.numeric.continuation.classifier import BORDER, ESCAPE
from symhost.numeric.sweep.sweep import Sweep
from symhost.support.parallel import frozen
from symhost.support.result import Drawable
from symhost.symbolic.equilibria import support_name


@dataclass(frozen=True, eq=False)
class BranchCurve:
    """One branch in one piece. `parameter`, each of the `values` and `verdict` have an entry for each point.

    A branch of cycles also has their `periods`, and their `lowest` and `highest` values; the highest are its `values`.
    Its `period` is that of its first cycle, and `ends` tell why it stops on each side.
    """

    name: str
    period: float | None  # None for an equilibrium
    parameter: Array
    values: ByName[Array]
    verdict: Array
    periods: Array | None = None
    lowest: ByName[Array] | None = None
    highest: ByName[Array] | None = None
    ends: tuple[str, str] | None = None


def verdicts_between_points(branch: BranchCurve) -> list[str]:
    """One for each pair of neighbours. An event's own verdict is that of neither side."""
    return [b if a == "marginal" or b == "stable" else a for a, b in pairwise(branch.verdict.tolist())]


@dataclass(frozen=True, eq=False)
class Bifurcation:
    """It happens to the `equilibrium` on the named `branch`. `digits` of the value are right.

    `coefficient` is the relative growth of the amplitude for each unit of its square, so negative when supercritical.
    At a fold or a transcritical point it is the growth for each unit of the amplitude itself, so negative when an
    invasion is forward. The mode has unit length, with its invaders (or else its largest component) positive.
    """

    value: float
    type: str
    branch: str
    equilibrium: ByName[float] | None
    period: float | None
    criticality: str | None
    coefficient: float | None
    resonance: str | None
    digits: int
    reason: str | None  # why it is unclassified


@dataclass(frozen=True, eq=False)
class BranchEvent(Bifurcation):
    """On a cycle, `period` is its own and `equilibrium` one of its points: under forcing, that at time 0."""

    meets: tuple[str, ...]  # the other branches through it
    lowest: ByName[float] | None = None
    highest: ByName[float] | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Branches(Drawable):
    """Unless it is `complete`, the `notes` say what may be missing."""

    model: Model
    parameter: str
    range: tuple[float, float]
    branches: tuple[BranchCurve, ...]
    events: tuple[BranchEvent, ...]
    complete: bool
    notes: tuple[str, ...]


def named_branches(diagram: Diagram, before_number: str = " ") -> dict[Continued, str]:
    """By their species, as in `analyse`, and in its order; those that share a name are numbered."""
    system, chart = diagram.sweep.model._compact, diagram.atlas.state_chart
    states = diagram.sweep.system.states

    def sizes(branch: Continued) -> Array:
        values = np.vstack([segment.problem.states(segment.path.points) for segment in branch.segments])
        return np.where((np.abs(values) > 1e-14 * chart.scale).any(axis=0), np.median(values, axis=0) + 1e-300, 0.0)

    def order(branch: Continued) -> tuple[int, list[bool], list[float]]:
        return np.count_nonzero(sizes(branch)), (sizes(branch) == 0).tolist(), sizes(branch).tolist()

    def stem(branch: Continued) -> str:
        present = {state for state, size in zip(states, sizes(branch), strict=True) if size}
        return support_name(system.states, [s for s in system.states if not present.isdisjoint(system.members(s))])

    stems = {branch: stem(branch) for branch in sorted(diagram.branches, key=order)}
    totals, seen, names = Counter(stems.values()), Counter[str](), {}
    for branch, name in stems.items():
        seen[name] += 1
        names[branch] = name if totals[name] == 1 else f"{name}{before_number}{seen[name]}"
    return names


def distinct_events(diagram: Diagram, names: dict[Continued, str]) -> list[tuple[Event, list[str]]]:
    """In the order of their values, each with the names of the branches through it."""
    groups: list[tuple[Event, list[str]]] = []
    for branch, name in names.items():
        for event in (event for segment in branch.segments for event in segment.ends if event):
            group = next((on for other, on in groups if are_one(event, other, diagram)), None)
            if group is None:
                groups.append((event, [name]))
            elif name not in group:
                group.append(name)
    return sorted(groups, key=lambda group: group[0].value)


def published(diagram: Diagram, names: dict[Continued, str]) -> Branches:
    sweep = diagram.sweep
    ((parameter, window),) = sweep.windows.items()
    events = [
        BranchEvent(**vars(describe(event, on[0], sweep)), meets=tuple(on[1:]))
        for event, on in distinct_events(diagram, names)
    ]
    curves = tuple(_curve(branch, name, sweep) for branch, name in names.items())
    return Branches(sweep.given, parameter, window, curves, tuple(events), not diagram.shortfalls, tuple(diagram.notes))


def are_one(event: Event, other: Event, diagram: Diagram) -> bool:
    """Whether two branches have found the same event."""
    if event.states is None or other.states is None or event.classification.type != other.classification.type:
        return event is other
    reach = event.error + other.error + 1e-12 * float(diagram.atlas.window.sizes(np.array([event.value]))[0])
    is_near = diagram.atlas.state_chart.distance(event.states, other.states) < 1e-4
    return bool(
        abs(event.value - other.value) <= reach and is_near and np.isclose(event.period or 0, other.period or 0, atol=0)
    )


def describe(event: Event, branch: str, sweep: Sweep) -> Bifurcation:
    kind = event.classification
    return Bifurcation(
        value=event.value,
        type=kind.type,
        branch=branch,
        equilibrium=None
        if event.states is None
        else ByName(zip(sweep.system.states, event.states.tolist(), strict=True)),
        period=event.period,
        criticality=kind.criticality,
        coefficient=kind.coefficient,
        resonance=kind.resonance,
        digits=event.digits,
        reason=kind.reason,
    )


def _curve(branch: Continued, name: str, sweep: Sweep) -> BranchCurve:
    points, verdicts = list[Array](), list[str]()
    for segment, is_flipped in zip(branch.segments, branch.flipped, strict=True):
        own = [segment.verdict] * len(segment.path.points)
        for node, event in zip((0, -1), segment.ends, strict=True):
            if event and event.critical and event.classification.type not in (BORDER, ESCAPE):
                own[node] = _verdict_at(event, branch)
        rows = np.hstack([segment.problem.states(segment.path.points), segment.path.points[:, -1:]])
        order = slice(None, None, -1 if is_flipped else 1)
        points.append(rows[order][bool(verdicts) :])
        verdicts += own[order][bool(verdicts) :]
    *states, parameter = map(frozen, np.vstack(points).T.copy())
    values = ByName(zip(sweep.system.states, states, strict=True))
    return BranchCurve(name, None, parameter, values, frozen(np.array(verdicts)))


def _verdict_at(event: Event, branch: Continued) -> str:
    """Marginal, unless another root grows."""
    problem = branch.segments[0].problem
    assert event.states is not None
    point = problem.points(event.states[None], np.array([[event.value]]))
    rates, noise = problem.growth(point, problem.spectrum(point))
    return "unstable" if rates[0, 0] > 1e6 * noise[0, 0] else "marginal"
