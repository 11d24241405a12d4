"""`basins`: which attractor each start of a grid leads to."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from os import PathLike
from typing import Any

import numpy as np

from symhost.dynamics.batches import Batch, joined, split
from symhost.dynamics.long_run import HUGE, LongRun, after, period_of, settle
from symhost.dynamics.starts import completed, read_start
from symhost.dynamics.stepping import Stepper, whole
from symhost.evaluate.arrays import Array
from symhost.model.model import Model
from symhost.model.symbols import ByName
from symhost.numeric.sweep.grids import read_axis
from symhost.support.errors import InputError
from symhost.support.limits import require_within
from symhost.support.parallel import Arrays, Schedule, frozen
from symhost.support.result import Drawable

BATCH, WINDOW, MAX_PERIOD = 4096, 256, 32
MAX_FOLLOWED = 24  # groups of like orbits, of which one each is followed to its end


@dataclass(frozen=True, eq=False, repr=False)
class Basins(Drawable):
    """`labels` give each start's index in `attractors`, or -1 where that is undecided."""

    model: Model
    axes: ByName[Array]
    labels: Array
    attractors: tuple[LongRun, ...]
    notes: tuple[str, ...]


def basins(
    model: Model,
    vary: Mapping[Any, Any],
    *,
    start: Mapping[Any, Any] | None = None,
    transient: int = 2000,
    executor: Any = None,
    checkpoint: str | PathLike[str] | None = None,
    progress: bool | None = None,
) -> Basins:
    """`vary` gives the starts of some states, as in `{"H": xs, "P": ys}`; `start` gives those of the others."""
    stepper, transient = Stepper.of(model), whole(transient, "`transient`", 0)
    if not isinstance(vary, Mapping) or not vary:
        raise InputError("Give the states to vary with their starts, as in {'H': numpy.linspace(0.1, 3, 200)}.")
    axes = ByName((key, read_axis(str(key), values)) for key, values in vary.items())
    shape = tuple(map(len, axes.values()))
    require_within("number of stored values", math.prod(shape) * len(stepper.slots) * 4)
    require_within("number of steps", transient)
    require_within("number of steps over all runs", math.prod(shape) * transient)
    first = completed(
        model, read_start(model, start) | read_start(model, dict(zip(axes, np.ix_(*axes.values()), strict=True))), {}
    )
    work, blocks = partial(_block, stepper, transient), split({}, first, shape, BATCH)
    schedule = Schedule(executor, checkpoint, progress)
    results = dict(schedule.run("Basins", work, blocks))
    starts, spans, periods = (joined(results, key, (-1,)) for key in ("start", "span", "period"))
    labels, attractors = _grouped(model, stepper, starts, spans, periods)
    return Basins(model, axes, frozen(labels.reshape(shape)), tuple(attractors), tuple(schedule.notes))


def _block(stepper: Stepper, transient: int, batch: Batch) -> Arrays:
    orbit = after(stepper, {}, batch.state, transient, WINDOW, batch.count)
    with np.errstate(all="ignore"):
        periods = np.where((np.abs(orbit) < HUGE).all(axis=(0, 1)), period_of(orbit, MAX_PERIOD, 1e-6), -1)
    start = np.array(np.broadcast_arrays(*batch.state, orbit[0, 0])[:-1])
    span = np.stack([orbit.min(axis=0), orbit.max(axis=0)])[:, stepper.present]
    return {"start": start.T, "span": np.moveaxis(span, 2, 0), "period": periods}


def _alike(spans: Array, span: Array, scale: Array, is_cycle: bool) -> Array:
    """Whether orbits cover about the same range of each state. That of a cycle is known far better."""
    slack = (1e-3 if is_cycle else 0.1) * (span[1] - span[0]) + 1e-4 * np.abs(span).max(axis=0) + 1e-9 * scale
    return (np.abs(spans - span) <= slack).all(axis=(-2, -1))


def _span(found: LongRun) -> Array:
    return np.array(
        [[f(series) if len(series) else np.nan for series in found.values.values()] for f in (np.min, np.max)]
    )


def _grouped(
    model: Model, stepper: Stepper, starts: Array, spans: Array, periods: Array
) -> tuple[Array, list[LongRun]]:
    labels, waiting, attractors = np.full(len(starts), -1), np.ones(len(starts), bool), list[LongRun]()
    scale = np.abs(spans[periods >= 0]).max(axis=(0, 1), initial=0)
    for _ in range(MAX_FOLLOWED):
        if not waiting.any():
            break
        candidates = np.flatnonzero(waiting & (periods == np.bincount(periods[waiting] + 1).argmax() - 1))
        j = candidates[np.argsort(spans[candidates, 1, 0])[len(candidates) // 2]]
        with np.errstate(all="ignore"):
            group = waiting & (periods == periods[j]) & (_alike(spans, spans[j], scale, periods[j] > 0) | (periods < 0))
        waiting &= ~group
        found = settle(model, stepper, list(starts[j]), 32_768)
        if found.kind == "undecided":
            continue
        same = [
            (found.kind, found.period, found.absent) == (known.kind, known.period, known.absent)
            and (found.kind == "divergence" or _alike(_span(found), _span(known), scale, bool(found.period)))
            for known in attractors
        ]
        attractors += [found] * (not any(same))
        labels[group] = [*same, True].index(True)
    return labels, attractors
