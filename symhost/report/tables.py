"""Results as CSV."""

import csv
import io
from collections.abc import Iterable, Iterator, Mapping
from functools import singledispatch
from typing import Any

import numpy as np

from symhost.dynamics.basins import Basins
from symhost.dynamics.diagram import OrbitDiagram
from symhost.dynamics.extinction import Extinction
from symhost.dynamics.long_run import LongRun
from symhost.dynamics.persistence import Persistence
from symhost.dynamics.simulation import Orbit
from symhost.evaluate.arrays import Array
from symhost.numeric.boundaries import Boundary
from symhost.numeric.boundary_family import BoundaryFamily
from symhost.numeric.maps import StabilityMap
from symhost.numeric.thresholds import Thresholds
from symhost.support.errors import InputError

Rows = Iterator[Iterable[Any]]


def as_csv(result: Any) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_cell, row) for row in rows(result))
    return text.getvalue()


def _cell(value: Any) -> Any:
    if isinstance(value, str):  # a spreadsheet would take these for formulas
        return f"'{value}" if value.lstrip().startswith(("=", "+", "-", "@")) else value
    return "" if value is None or value != value else value


@singledispatch
def rows(result: Any) -> Rows:
    """The header, then the rows."""
    raise InputError("This result is no table. Save it as .json, .txt, .md, .html, .tex or .pdf.")


def _long(axes: Iterable[tuple[str, Any]], columns: Mapping[str, Array]) -> Rows:
    """One row for each point of a grid."""
    names, lines = zip(*axes, strict=True)
    yield [*names, *columns]
    arrays = np.broadcast_arrays(*np.ix_(*lines), *columns.values())
    yield from zip(*(array.ravel().tolist() for array in arrays), strict=True)


@rows.register
def _thresholds(result: Thresholds) -> Rows:
    names = ["type", "below", "above", "period", "criticality", "coefficient"]
    yield [result.parameter, *names]
    yield from ([found.value, *(getattr(found, name) for name in names)] for found in result)


@rows.register
def _boundary(result: Boundary) -> Rows:
    yield [*result.parameters, "curve", "type", "bounds_stability"]
    for number, curve in enumerate((*result.curves, *result.mode_curves), 1):
        yield from ([*point, number, curve.type, curve.bounds_stability] for point in curve.points.tolist())


@rows.register
def _family(result: BoundaryFamily) -> Rows:
    yield [result.parameter, *next(rows(result.members[0]))]
    for value, boundary in zip(result.values, result.members, strict=True):
        yield from ([value, *row] for row in list(rows(boundary))[1:])


@rows.register
def _map(result: StabilityMap) -> Rows:
    columns = {"verdict": result.verdict} | ({} if result._dominant is None else {"dominant": result.dominant})
    return _long(result.axes.items(), columns | ({} if result._modes is None else {"regime": result.regime}))


@rows.register
def _orbit(result: Orbit) -> Rows:
    series = {name: values.reshape(len(result.t), -1) for name, values in {**result.values, **result.records}.items()}
    if not np.ndim(result.end):
        return _long([("t", result.t)], {name: values[:, 0] for name, values in series.items()})
    return _long(
        [("run", np.arange(np.size(result.end)) + 1), ("t", result.t)], {name: v.T for name, v in series.items()}
    )


@rows.register
def _long_run(result: LongRun) -> Rows:
    return _long([("step", np.arange(len(next(iter(result.values.values())))))], result.values)


@rows.register
def _diagram(result: OrbitDiagram) -> Rows:
    steps = np.arange(next(iter(result.values.values())).shape[1])
    more = {} if result.lyapunov is None else {"lyapunov": result.lyapunov[:, None]}
    return _long([(result.parameter, result.axis), ("step", steps)], {**result.values, **more})


@rows.register
def _basins(result: Basins) -> Rows:
    kinds = np.array([*(found.kind for found in result.attractors), "undecided"])
    return _long(result.axes.items(), {"attractor": result.labels, "kind": kinds[result.labels]})


@rows.register
def _persistence(result: Persistence) -> Rows:
    return _long(result.axes.items(), {"fate": result.fate, "time": result.time})


@rows.register
def _extinction(result: Extinction) -> Rows:
    axes, columns = [*result.axes.items(), ("below", np.atleast_1d(result.below))], dict[str, Array]()
    shape = [len(values) for _, values in axes]
    for name in ("frequency", "mean_time"):
        interval = getattr(result, f"{name}_interval").reshape(*shape, 2)
        columns |= {
            name: np.reshape(getattr(result, name), shape),
            f"{name}_low": interval[..., 0],
            f"{name}_high": interval[..., 1],
        }
    return _long(axes, columns)
