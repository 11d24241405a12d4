"""`orbit_diagram`: where orbits end up, against one parameter."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from os import PathLike
from typing import Any

import numpy as np

from symhost.dynamics import lyapunov as exponents
from symhost.dynamics.batches import Batch, joined, split
from symhost.dynamics.long_run import after
from symhost.dynamics.starts import completed, read_start
from symhost.dynamics.stepping import Stepper, whole
from symhost.evaluate.arrays import Array
from symhost.model.model import Model
from symhost.model.symbols import ByName
from symhost.numeric.point.analysis import parameter_name, require_model
from symhost.numeric.sweep.grids import read_axis, read_window
from symhost.support.limits import require_within
from symhost.support.parallel import Arrays, Schedule, frozen
from symhost.support.result import Drawable

BATCH, POINTS = 4096, 800


@dataclass(frozen=True, eq=False, repr=False)
class OrbitDiagram(Drawable):
    """Each of `values` has one row for each value on the `axis`; NaN where the orbit overflowed or had no start."""

    model: Model
    parameter: str
    axis: Array
    values: ByName[Array]
    lyapunov: Array | None  # the largest exponent over the kept steps
    notes: tuple[str, ...]


def orbit_diagram(
    model: Model,
    parameter: Any,
    values: Any = None,
    *,
    start: Mapping[Any, Any] | None = None,
    transient: int = 2000,
    keep: int = 200,
    lyapunov: bool = False,
    executor: Any = None,
    checkpoint: str | PathLike[str] | None = None,
    progress: bool | None = None,
) -> OrbitDiagram:
    """`keep` steps after a transient, for an array of values, a pair (low, high), or the parameter's own range."""
    require_model(model)
    name = parameter_name(model, parameter)
    is_window = values is None or (isinstance(values, tuple) and len(values) == 2)
    axis = np.linspace(*read_window(model, name, values), POINTS) if is_window else read_axis(name, values)
    stepper, transient, keep = Stepper.of(model, [name]), whole(transient, "`transient`", 0), whole(keep, "`keep`")
    require_within("number of steps", transient + keep)
    require_within("number of steps over all runs", len(axis) * (transient + keep))
    require_within("number of stored values", len(axis) * keep * len(stepper.slots) ** (1 + lyapunov))
    first = completed(model, read_start(model, start), {name: axis})
    work = partial(_block, model if lyapunov else None, stepper, transient, keep)
    schedule = Schedule(executor, checkpoint, progress)
    results = dict(schedule.run("Orbit diagram", work, split({name: axis}, first, axis.shape, BATCH)))
    table = joined(results, "states", axis.shape)
    lost, gone = ~np.isfinite(table).all(axis=(1, 2)), (np.abs(table) < np.finfo(float).tiny).all(axis=2).any(axis=1)
    table[lost] = np.nan
    notes = [f"At {lost.sum()} values the orbit overflowed, became undefined or had no start."] * bool(lost.any())
    notes += [f"At {gone.sum()} values a state is 0, which may be by underflow."] * bool(gone.any())
    notes += schedule.notes
    series = ByName((state, frozen(table[:, j])) for j, state in enumerate(model.states))
    return OrbitDiagram(
        model, name, frozen(axis), series, joined(results, "lyapunov", axis.shape) if lyapunov else None, tuple(notes)
    )


def _block(model: Model | None, stepper: Stepper, transient: int, keep: int, batch: Batch) -> Arrays:
    orbit = after(stepper, batch.varied, batch.state, transient, keep, batch.count)
    found = {"states": orbit[:, stepper.present].T}
    with np.errstate(all="ignore"):
        if model:
            matrices = exponents.jacobians(model, orbit, transient + 1, batch.varied)
            found["lyapunov"] = exponents.largest(exponents.along_levels(model, matrices, batch.varied))
    return found
