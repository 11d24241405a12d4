"""Results as CSV."""

import csv
import io
from collections.abc import Iterable, Iterator
from functools import singledispatch
from itertools import chain
from typing import Any

import numpy as np

from symhost.dynamics.basins import Basins
from symhost.dynamics.diagram import OrbitDiagram
from symhost.dynamics.extinction import Extinction
from symhost.dynamics.long_run import LongRun
from symhost.dynamics.persistence import Persistence
from symhost.dynamics.simulation import Orbit
from symhost.evaluate.arrays import Array
from symhost.numeric.bifurcation.boundaries import Boundary, BoundaryFamily
from symhost.numeric.bifurcation.branches import Branches
from symhost.numeric.bifurcation.thresholds import Thresholds
from symhost.numeric.sweep.maps import StabilityMap
from symhost.periodic.forced import ForcedAnalysis
from symhost.periodic.results import Cycle, Cycles
from symhost.support.errors import InputError

Rows = Iterator[Iterable[Any]]
Column = tuple[str, Array]


class _Fixed(str):
    """The name of a column that does not come from the model."""


def as_csv(result: Any) -> str:
    text, lines = io.StringIO(), rows(result)
    header = _distinct(list(next(lines)))
    csv.writer(text, lineterminator="\n").writerows(map(_cell, row) for row in chain([header], lines))
    return text.getvalue()


def _distinct(header: list[str]) -> list[str]:
    """The user's names stay as they are, and a fixed name gives way: `time` becomes `time_`."""
    taken, names = {name for name in header if not isinstance(name, _Fixed)}, []
    for name in header:
        if isinstance(name, _Fixed):
            while name in taken:
                name += "_"
            taken.add(name)
        names.append(name)
    return names


def _fixed(**columns: Array) -> list[Column]:
    return [(_Fixed(name), values) for name, values in columns.items()]


def _cell(value: Any) -> Any:
    if isinstance(value, str):  # a spreadsheet would take these for formulas
        return f"'{value}" if value.lstrip().startswith(("=", "+", "-", "@")) else value
    return "" if value is None or value != value else value


@singledispatch
def rows(result: Any) -> Rows:
    """The header, then the rows."""
    raise InputError("This result is no table. Save it as .json, .txt, .md, .html, .tex or .pdf.")


def _long(axes: Iterable[Column], columns: Iterable[Column]) -> Rows:
    """One row for each point of a grid."""
    axis_names, lines = zip(*axes, strict=True)
    names, values = zip(*columns, strict=True)
    yield [*axis_names, *names]
    arrays = np.broadcast_arrays(*np.ix_(*lines), *values)
    yield from zip(*(array.ravel().tolist() for array in arrays), strict=True)


@rows.register
def _thresholds(result: Thresholds) -> Rows:
    names = ["type", "below", "above", "period", "criticality", "coefficient", "branch"]
    yield [result.parameter, *map(_Fixed, names)]
    yield from ([found.value, *(getattr(found, name) for name in names)] for found in result)


@rows.register
def _boundary(result: Boundary) -> Rows:
    yield [*result.parameters, *map(_Fixed, ("curve", "type", "bounds_stability", "criticality", "special_point"))]
    for number, curve in enumerate((*result.curves, *result.mode_curves), 1):
        names = {point.point: point.type for point in result.special_points}
        for point, *more in zip(curve.points.tolist(), curve.bounding.tolist(), curve.criticality, strict=True):
            yield [*point, number, curve.type, *more, names.get(tuple(point))]


@rows.register
def _branches(result: Branches) -> Rows:
    """With cycles, the states are their highest values, and further columns hold the lowest and the period."""
    states, has_cycles = result.model.states, any(branch.lowest for branch in result.branches)
    more = [*(f"lowest_{state}" for state in states), "period"] if has_cycles else []
    yield [result.parameter, *states, *map(_Fixed, ("branch", "verdict", "event", *more))]
    for branch in result.branches:
        events = [event for event in result.events if branch.name in (event.branch, *event.meets) and event.equilibrium]
        table = np.column_stack([branch.parameter, *branch.values.values()])
        places = ([event.value, *(event.highest or event.equilibrium or {}).values()] for event in events)
        labels = {int(np.abs(table - x).max(axis=1).argmin()): e.type for x, e in zip(places, events, strict=True)}
        periods = np.nan * branch.parameter if branch.periods is None else branch.periods
        rest = np.column_stack([*(branch.lowest or branch.values).values(), periods])[:, : len(more)]
        for j, (row, verdict) in enumerate(zip(table.tolist(), branch.verdict.tolist(), strict=True)):
            yield [*row, branch.name, verdict, labels.get(j), *rest[j].tolist()]


@rows.register
def _cycles(result: Cycle | Cycles | ForcedAnalysis) -> Rows:
    yield [*map(_Fixed, ("cycle", "verdict", "t")), *result.model.states]
    for cycle in [result] if isinstance(result, Cycle) else [cycle for cycle in result.cycles if cycle.values]:
        yield from (
            [cycle.name, cycle.verdict, *row] for row in np.column_stack([cycle.t, *cycle.values.values()]).tolist()
        )


@rows.register
def _family(result: BoundaryFamily) -> Rows:
    yield [result.parameter, *next(rows(result.members[0]))]
    for value, boundary in zip(result.values, result.members, strict=True):
        yield from ([value, *row] for row in list(rows(boundary))[1:])


@rows.register
def _map(result: StabilityMap) -> Rows:
    columns = _fixed(verdict=result.verdict)
    if "dominant" in result.layers:
        columns += _fixed(dominant=result.dominant)
    if "regime" in result.layers:
        columns += _fixed(regime=result.regime)
    return _long(result.axes.items(), columns)


@rows.register
def _orbit(result: Orbit) -> Rows:
    series = {name: values.reshape(len(result.t), -1) for name, values in {**result.values, **result.records}.items()}
    if not np.ndim(result.end):
        return _long(_fixed(t=result.t), [(name, values[:, 0]) for name, values in series.items()])
    runs = np.arange(np.size(result.end)) + 1
    return _long(_fixed(run=runs, t=result.t), [(name, values.T) for name, values in series.items()])


@rows.register
def _long_run(result: LongRun) -> Rows:
    return _long(_fixed(step=np.arange(len(next(iter(result.values.values()))))), result.values.items())


@rows.register
def _diagram(result: OrbitDiagram) -> Rows:
    steps = np.arange(next(iter(result.values.values())).shape[1])
    more = [] if result.lyapunov is None else _fixed(lyapunov=result.lyapunov[:, None])
    return _long([(result.parameter, result.axis), *_fixed(step=steps)], [*result.values.items(), *more])


@rows.register
def _basins(result: Basins) -> Rows:
    kinds = np.array([*(found.kind for found in result.attractors), "undecided"])
    return _long(result.axes.items(), _fixed(attractor=result.labels, kind=kinds[result.labels]))


@rows.register
def _persistence(result: Persistence) -> Rows:
    return _long(result.axes.items(), _fixed(fate=result.fate, time=result.time))


@rows.register
def _extinction(result: Extinction) -> Rows:
    axes, columns = [*result.axes.items(), *_fixed(below=np.atleast_1d(result.below))], dict[str, Array]()
    shape = [len(values) for _, values in axes]
    for name in ("frequency", "mean_time"):
        interval = getattr(result, f"{name}_interval").reshape(*shape, 2)
        columns |= {
            name: np.reshape(getattr(result, name), shape),
            f"{name}_low": interval[..., 0],
            f"{name}_high": interval[..., 1],
        }
    return _long(axes, _fixed(**columns))
