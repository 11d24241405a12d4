"""The bifurcation curves in a window of two parameters, with their special points."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from symhost.evaluate.arrays import Array
from symhost.model.model import Model
from symhost.model.symbols import ByName
from symhost.numeric.bifurcation.contours import Outline
from symhost.numeric.bifurcation.curves import CurveSet
from symhost.numeric.bifurcation.leftovers import OUT_OF_RANGE, Contour, contours_of
from symhost.numeric.bifurcation.meetings import (
    Junction,
    Meeting,
    SpecialPoint,
    junctions_at,
    meetings_of,
    special_points_at,
)
from symhost.numeric.bifurcation.plane import Plane
from symhost.numeric.bifurcation.regions import mode_lines, regions
from symhost.numeric.bifurcation.sides import Stretch, stability_differs, stretches_of
from symhost.numeric.continuation.classifier import ESCAPE, Classification
from symhost.numeric.continuation.path import Stop
from symhost.numeric.point.analysis import Name, parameter_name, require_model
from symhost.numeric.sweep.grids import Window, read_window
from symhost.numeric.sweep.maps import StabilityMap, classify_grid
from symhost.numeric.sweep.sweep import Near, Sweep
from symhost.support.budget import Deadline
from symhost.support.caching import cached_property
from symhost.support.errors import InputError
from symhost.support.parallel import Schedule, frozen
from symhost.support.result import Drawable

SECONDS = 90.0
RESOLUTION, COSTLY_RESOLUTION = 201, 41


@dataclass(frozen=True, eq=False)
class Curve:
    """One curve in one piece. `points` has a row (x, y) for each point, and the other arrays an entry.

    `bounding` tells where on it stability is gained or lost, and `bounds_stability` whether that is anywhere.
    """

    type: str
    points: Array
    bounds_stability: bool
    bounding: Array
    criticality: tuple[str | None, ...]
    equilibrium: ByName[Array] | None = None
    reason: str | None = None  # why it is unclassified


@dataclass(frozen=True, eq=False, repr=False)
class Boundary(Drawable):
    """`mode_curves` divide the unstable region by the period of the growing modes, given a generation time.

    Unless it is `complete`, the `notes` say what may be missing.
    """

    model: Model
    parameters: tuple[str, str]
    window: tuple[tuple[float, float], tuple[float, float]]
    curves: tuple[Curve, ...]
    junctions: tuple[Junction, ...]
    special_points: tuple[SpecialPoint, ...]
    mode_curves: tuple[Curve, ...]
    complete: bool
    notes: tuple[str, ...]
    _make_grid: Callable[[], StabilityMap] = field(repr=False)
    _make_regions: Callable[[], Mapping[str, list[Outline]]] = field(repr=False)

    @cached_property
    def grid(self) -> StabilityMap:
        """The verdicts at the nodes of the grid."""
        return self._make_grid()

    @cached_property
    def regions(self) -> Mapping[str, list[Outline]]:
        """For each verdict or regime, polygons as the vertices and codes of a matplotlib path."""
        return self._make_regions()


@dataclass(frozen=True, eq=False, repr=False)
class BoundaryFamily(Drawable):
    """One of `members` for each of the `values` of the `parameter`."""

    model: Model
    parameter: str
    values: tuple[float, ...]
    members: tuple[Boundary, ...]


def equilibrium_boundary(
    model: Model, windows: Mapping[str, tuple[float, float]], near: Near, resolution: int | None, progress: bool | None
) -> Boundary:
    with np.errstate(all="ignore"):
        sweep = Sweep(model, windows, near)
        is_costly = sweep.domain.has_delays or sweep.most_unknowns > 1
        plane = Plane(
            sweep, resolution or (COSTLY_RESOLUTION if is_costly else RESOLUTION), Schedule(progress=progress)
        )
        deadline = Deadline(SECONDS)
        traced = CurveSet(plane, deadline)
        traced.trace()
        contours = contours_of(plane, traced.unexplained, deadline)
        stretches = stretches_of(traced.curves, plane)
        return _result(plane, stretches, contours, _shortfalls(plane, stretches, contours, deadline))


def read_windows(model: Model, vary: Mapping[str, Window] | Sequence[Name]) -> dict[str, tuple[float, float]]:
    require_model(model)
    if isinstance(vary, Mapping):
        pairs: list[tuple[Name, Window]] = list(vary.items())
    else:
        pairs = [(key, None) for key in vary] if isinstance(vary, list | tuple) else []
    windows = {(name := parameter_name(model, key)): read_window(model, name, ends) for key, ends in pairs}
    if len(windows) != 2:
        raise InputError("A boundary needs two different parameters, as in --vary alpha=0:1 --vary k=0.2:3.")
    return windows


def _shortfalls(plane: Plane, stretches: list[Stretch], contours: list[Contour], deadline: Deadline) -> list[str]:
    found = [] if deadline.left else [f"The work was stopped after {SECONDS:g} s, so curves and points may be missing."]
    for stretch in stretches:
        for stop, (x, y) in stretch.stops:
            # The equations are often singular on the frame, as where a rate is zero.
            if stop in (Stop.LOST, Stop.TIME) and not plane.is_on_frame(np.array([x, y])):
                found.append(f"A curve ({stretch.curve.type}) could not be followed beyond ({x:.6g}, {y:.6g}).")
    if plane.uncounted > 0.002:
        found.append(f"Doubles could not count the equilibria in {plane.uncounted:.1%} of the window.")
    for contour in contours:
        if contour.classification is None or contour.classification.reason == OUT_OF_RANGE:
            x, y = contour.points[len(contour.points) // 2]
            found.append(f"Near ({x:.3g}, {y:.3g}) doubles cannot place a change, so a curve may be rough or missing.")
    return list(dict.fromkeys(found))


def _result(plane: Plane, stretches: list[Stretch], contours: list[Contour], shortfalls: list[str]) -> Boundary:
    sweep = plane.sweep
    meetings = meetings_of([(stretch.curve, node) for stretch in stretches for node in stretch.marks])
    junctions = [junction for meeting in meetings for junction in junctions_at(meeting)]
    curves = [_curve(stretch, meetings) for stretch in stretches if not stretch.is_repeat]
    curves += [_contour(c.classification, c.points, plane) for c in contours if c.classification]
    modes = [_plain_curve(kind, points) for kind, points in mode_lines(plane, [(c.type, c.points) for c in curves])]
    lines = [(c.type, c.points) for c in sorted([*modes, *curves], key=lambda curve: curve.bounds_stability)]
    notes = list(shortfalls)
    if plane.is_undecided.mean() > 0.02:
        notes.append(
            f"{plane.is_undecided.mean():.0%} of the window is undecided: it breaks an assumption, has no isolated "
            "equilibrium or no Jacobian, or is beyond double precision."
        )
    if sweep.most_unknowns > 1:
        notes.append("Seeds come from a search over many starts, so a curve that meets no other could be missed.")
    (x, across), (y, up) = sweep.windows.items()
    return Boundary(
        model=sweep.given,
        parameters=(x, y),
        window=(across, up),
        curves=tuple(curves),
        junctions=(*junctions, *_junctions_at_infinity(stretches, contours, plane)),
        special_points=tuple(point for meeting in meetings for point in special_points_at(meeting)),
        mode_curves=tuple(modes),
        complete=not shortfalls,
        notes=tuple(notes),
        _make_grid=partial(classify_grid, sweep, {x: plane.axes[0], y: plane.axes[1]}, False, Schedule()),
        _make_regions=partial(regions, plane, lines),
    )


def _curve(stretch: Stretch, meetings: list[Meeting]) -> Curve:
    curve, nodes, points = stretch.curve, stretch.nodes, stretch.curve.parameters.copy()
    for meeting in meetings:
        points[[node for own, node in meeting.marks if own is curve]] = meeting.point
    states = map(frozen, curve.states[nodes].T.copy())
    return Curve(
        curve.type,
        frozen(points[nodes]),
        bool(stretch.bounding.any()),
        frozen(stretch.bounding),
        tuple(curve.criticality[node] for node in nodes),
        ByName(zip(curve.critical.problem.atlas.system.states, states, strict=True)),
        curve.reason,
    )


def _contour(kind: Classification, points: Array, plane: Plane) -> Curve:
    bounding = stability_differs(plane, points)
    blank = (None,) * len(bounding)
    return Curve(kind.type, frozen(points), bool(bounding.any()), frozen(bounding), blank, None, kind.reason)


def _plain_curve(kind: str, points: Array) -> Curve:
    return Curve(kind, frozen(points), False, frozen(np.zeros(len(points), bool)), (None,) * len(points))


def _junctions_at_infinity(stretches: list[Stretch], contours: list[Contour], plane: Plane) -> Iterator[Junction]:
    """A curve whose equilibrium escapes ends on the curve of escapes."""
    escapes = [
        plane.in_cells(contour.points) for contour in contours if contour.classification == Classification(ESCAPE)
    ]
    for stretch in stretches:
        for stop, (x, y) in stretch.stops:
            here = plane.in_cells(np.array([[x, y]]))
            if stop is Stop.ESCAPE and any(np.abs(cells - here).max(axis=1).min() < 2 for cells in escapes):
                yield Junction((float(x), float(y)), (ESCAPE, stretch.curve.type))
