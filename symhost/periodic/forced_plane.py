"""A forced model over a grid or a window: its periodic solutions are continued along each line of a grid."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np

from symhost.evaluate.arrays import Array
from symhost.model.model import Model
from symhost.model.symbols import ByName
from symhost.numeric.bifurcation.boundaries import Boundary, Curve
from symhost.numeric.bifurcation.contours import Edge, Outline, outlines
from symhost.numeric.collocation.floquet import as_multipliers
from symhost.numeric.collocation.solving import moved_to
from symhost.numeric.point.analysis import read_near
from symhost.numeric.sweep.grids import extent
from symhost.numeric.sweep.maps import StabilityMap
from symhost.numeric.sweep.verdicts import INFEASIBLE, SEVERAL, STABLE, UNDECIDED, VERDICTS
from symhost.periodic.cycles import Densities
from symhost.periodic.diagram import CycleDiagram
from symhost.periodic.forced import BY_SEARCH
from symhost.periodic.forced_line import (
    RANKS,
    SECONDS,
    Change,
    Forced,
    Line,
    face_meant,
    home_in,
    mean_distance,
    verdict_without,
)
from symhost.periodic.search import at_start
from symhost.periodic.settling import refined
from symhost.support.budget import Deadline
from symhost.support.errors import InputError
from symhost.support.limits import require_within
from symhost.support.parallel import Arrays, Schedule, frozen, progress_bar

RESOLUTION = 15
BY_LINES = (
    "Under forcing, curves join the events on the lines of a grid. Each point is solved for, but special points are "
    "not, so a curve may end or change its kind up to a cell away from one. A curve that crosses no line is missed, "
    "and a region narrower than a cell is shaded only in part."
)


def forced_map(
    model: Model, axes: Mapping[str, Array], near: Densities, dominant: bool, schedule: Schedule
) -> StabilityMap:
    if not all(np.isfinite(axis).all() for axis in axes.values()):
        raise InputError("The map of a forced model takes finite values only. Set an infinite one with --set.")
    windows = {
        name: (low, high if low < high else low + 1e-3 * (abs(low) or 1)) for name, (low, high) in extent(axes).items()
    }
    target, name = read_near(model, near), max(reversed(list(axes)), key=lambda name: len(axes[name]))
    others = {other: axis for other, axis in axes.items() if other != name}
    require_within("number of lines of a forced model's grid", int(np.prod([len(axis) for axis in others.values()])))
    with np.errstate(all="ignore"):
        forced = Forced.of(model, windows)
        work = partial(_map_line, forced, name, axes[name], face_meant(forced, target), target)
    lines = [dict(zip(others, values, strict=True)) for values in product(*(axis.tolist() for axis in others.values()))]
    found = dict(schedule.run("Stability map", work, lines))

    def layer(key: str) -> Array:
        whole = np.array([found[number][key] for number in range(len(lines))]).reshape(*map(len, others.values()), -1)
        return frozen(np.moveaxis(whole, -1, list(axes).index(name)).copy())

    return StabilityMap(
        model, ByName(axes), layer("codes"), layer("dominant") if dominant else None, None, (*schedule.notes, BY_SEARCH)
    )


def _map_line(
    forced: Forced,
    name: str,
    values: Array,
    face: frozenset[int],
    near: Mapping[str, float] | None,
    others: Mapping[str, float],
) -> Arrays:
    codes, dominant = np.full(len(values), UNDECIDED, np.int8), np.full(len(values), np.nan)
    with np.errstate(all="ignore"):
        diagram = forced.along(name, others, lambda: None, nodes=0)
        for j, value in enumerate(values.tolist()):
            own = diagram.at(value, face)
            if near and own:
                own = [min(own, key=lambda solution: mean_distance(solution, near))]
            if len(own) == 1:
                codes[j], dominant[j] = VERDICTS.index(own[0].verdict), np.abs(as_multipliers(own[0].floquet.all)).max()
            else:
                codes[j] = SEVERAL if own else VERDICTS.index(verdict_without(diagram, value, face))
    return {"codes": codes, "dominant": dominant}


@dataclass(frozen=True, eq=False)
class _Mark:
    """An event on an edge of the grid."""

    edge: Edge
    point: Array
    change: Change

    @property
    def type(self) -> str:
        return self.change.crossing.classification.type

    def distance(self, other: "_Mark", unit: Array) -> float:
        """In cells, and more between unlike solutions, whose curves may cross."""
        ours, theirs = (mark.change.crossing.solution for mark in (self, other))
        a, b = at_start(ours), at_start(theirs)
        unlike = np.abs(a - b) / (np.abs(a) + np.abs(b) + 0.1 * ours.problem.field.family.units)
        return float(np.linalg.norm((self.point - other.point) / unit) + 10 * unlike.max())


def forced_boundary(
    model: Model,
    windows: Mapping[str, tuple[float, float]],
    near: Densities,
    resolution: int | None,
    progress: bool | None,
) -> Boundary:
    count, target, names = resolution or RESOLUTION, read_near(model, near), list(windows)
    require_within("number of lines of a forced model's grid", 2 * count)
    axes = [np.linspace(*window, count) for window in windows.values()]
    marks, codes, is_complete = list[_Mark](), np.zeros((2, count, count), np.int8), True
    with np.errstate(all="ignore"), progress_bar("Boundary", 2 * count, progress) as advance:
        forced = Forced.of(model, windows)
        face = face_meant(forced, target)
        diagrams = {}
        for along, j in product((0, 1), range(count)):
            others = {names[1 - along]: float(axes[1 - along][j])}
            diagrams[along, j] = forced.along(names[along], others, lambda: None, nodes=0)
            advance()
        _share_solutions(diagrams, axes, face)
        for (along, j), diagram in diagrams.items():
            value, order = float(axes[1 - along][j]), slice(None, None, -1 if along else 1)
            line = Line.of(diagram, face, target, home_in(forced, names[along]))
            for change in line.changes:
                cell = min(int(np.searchsorted(axes[along], change.crossing.solution.value)) - 1, count - 2)
                edge, point = [2 * cell + 1, 2 * j][order], np.array([change.crossing.solution.value, value])[order]
                marks.append(_Mark((edge[0], edge[1]), point, change))
            codes[along, j] = [VERDICTS.index(min(line.verdicts(x), key=RANKS.index)) for x in axes[along].tolist()]
            is_complete &= diagram.is_complete or j in (0, count - 1)  # the equations are often singular on the frame
    verdicts = np.where(codes[0].T == UNDECIDED, codes[1], codes[0].T)
    grid = StabilityMap(model, ByName(zip(names, axes, strict=True)), frozen(verdicts))
    unsure = [] if is_complete else ["On some lines of the grid a periodic solution could not be followed to its end."]
    return Boundary(
        model=model,
        parameters=(names[0], names[1]),
        window=(windows[names[0]], windows[names[1]]),
        curves=tuple(_curve(model, chain) for chain in _chains(marks, axes)),
        junctions=(),
        special_points=(),
        mode_curves=(),
        complete=is_complete,
        notes=(*unsure, BY_LINES, BY_SEARCH),
        _make_grid=partial(_same, grid),
        _make_regions=partial(
            _regions, verdicts, axes, {m.edge: m.point for m in sorted(marks, key=lambda m: m.change.changes_stability)}
        ),
    )


def _share_solutions(
    diagrams: Mapping[tuple[int, int], CycleDiagram], axes: Sequence[Array], face: frozenset[int]
) -> None:
    """A branch that stands apart on one line may be known on a line that crosses it."""
    late = {key for key, diagram in diagrams.items() if not diagram.is_complete}
    for key in diagrams.keys() - late:
        diagrams[key].deadline = Deadline(SECONDS)
    for _ in range(2):
        for (along, j), diagram in diagrams.items():
            for k, value in enumerate(axes[along].tolist()) if (along, j) not in late else ():
                other, place = diagrams[1 - along, k], float(axes[1 - along][j])
                if other.count_at(place, face) > diagram.count_at(value, face):
                    for found in other.at(place, face):
                        field = diagram.family.field(np.abs(found.states).max(axis=0))
                        if seed := refined(moved_to(found, field, value)):
                            diagram.grow([seed])


def _same(grid: StabilityMap) -> StabilityMap:
    return grid


def _regions(codes: Array, axes: Sequence[Array], placed: dict[Edge, Array]) -> dict[str, list[Outline]]:
    hidden = codes >= UNDECIDED
    masks = {
        "infeasible": codes == INFEASIBLE,
        "unstable": (codes != INFEASIBLE) & (codes != STABLE),
        "stable": codes == STABLE,
    }
    found = {name: outlines(mask, hidden, axes, placed) for name, mask in masks.items()}
    return {"undecided": outlines(hidden & (hidden.mean() > 0.02), np.zeros_like(hidden), axes, {}), **found}


def _chains(marks: Sequence[_Mark], axes: Sequence[Array]) -> Iterator[list[_Mark]]:
    """Within each cell, events of one type are joined in pairs, the nearest first."""
    cells: dict[tuple[int, int, str], list[_Mark]] = {}
    for mark in marks:
        i, j = mark.edge
        for cell in ((i, j - 1), (i, j + 1)) if i % 2 else ((i - 1, j), (i + 1, j)):
            if all(0 < k < 2 * len(axis) - 2 for k, axis in zip(cell, axes, strict=True)):
                cells.setdefault((*cell, mark.type), []).append(mark)
    links: dict[_Mark, list[_Mark]] = {mark: [] for mark in marks}
    unit = np.array([axis[1] - axis[0] for axis in axes])
    for own in cells.values():
        while len(own) > 1:
            pairs = [(a, b) for k, a in enumerate(own) for b in own[:k]]
            # Two on one edge are a curve that turns back within the cell, which is the last resort.
            a, b = min(pairs, key=lambda ab: (ab[0].edge == ab[1].edge, ab[0].distance(ab[1], unit)))
            links[a].append(b)
            links[b].append(a)
            own = [mark for mark in own if mark not in (a, b)]
    for first in sorted(marks, key=lambda mark: len(links[mark])):
        if first in links:
            chain, onward = [first], links.pop(first)
            while following := next((mark for mark in onward if mark in links), None):
                chain.append(following)
                onward = links.pop(following)
            yield [*chain, first] if len(chain) > 2 and first in onward else chain


def _curve(model: Model, chain: Sequence[_Mark]) -> Curve:
    bounding, kinds = (
        np.array([mark.change.changes_stability for mark in chain]),
        [m.change.crossing.classification for m in chain],
    )
    states = np.array([at_start(mark.change.crossing.solution) for mark in chain])
    return Curve(
        chain[0].type,
        frozen(np.array([mark.point for mark in chain])),
        bool(bounding.any()),
        frozen(bounding),
        tuple(kind.criticality for kind in kinds),
        ByName(zip(model.states, map(frozen, states.T.copy()), strict=True)),
        kinds[0].reason,
    )
