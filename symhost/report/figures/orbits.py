"""Time series, phase planes, and what becomes of orbits."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from symhost.dynamics.basins import Basins
from symhost.dynamics.diagram import OrbitDiagram
from symhost.dynamics.extinction import Extinction
from symhost.dynamics.long_run import LongRun
from symhost.dynamics.persistence import Persistence
from symhost.dynamics.simulation import Orbit
from symhost.evaluate.arrays import Array
from symhost.periodic.results import Cycle, Cycles
from symhost.report.figures.style import BLUE, SERIES, SHADES, VERMILION, categories, chosen, legend, literal, symbol
from symhost.report.pages.orbits import attractor_names
from symhost.support.errors import InputError

MOST_CYCLES = 7


def _phase(ax: Axes, series: Mapping[str, Array], pair: Any, **style: Any) -> None:
    """Two series against each other; a lone one against its own next value."""
    names = list(series)[:2] if pair is True else [chosen(name, list(series)) for name in pair]
    columns = [np.array(series[name], float).reshape(len(series[name]), -1) for name in names]
    if len(names) == 1:
        ax.plot(columns[0][:-1], columns[0][1:], **style)
    elif len(names) == 2:
        ax.plot(*columns, **style)
    else:
        raise InputError("A phase plane has two axes. Name two series.")
    ax.set(xlabel=symbol(names[0]), ylabel="next " * (len(names) == 1) + symbol(names[-1]))


def orbit(result: Orbit, ax: Axes, phase: Any = None, states: Any = None, log: bool = False) -> None:
    series, discrete = {**result.values, **result.records}, result.model._system.domain.is_discrete
    style = {"linewidth": 1.0, "marker": "." if discrete and len(result.t) <= 150 else "", "markersize": 4}
    if phase:
        dots = {"linestyle": "", "marker": ".", "markersize": 2} if discrete and len(result.t) > 150 else {}
        _phase(ax, series, phase, color=BLUE, **(style | dots))
        ax.set_xscale("log" if log else "linear")
    else:
        names = [chosen(name, list(series)) for name in ([states] if isinstance(states, str) else states or series)]
        compact = result.model._compact
        families = (
            {member: state for state in compact.states for member in compact.members(state)} if states is None else {}
        )
        groups = list(dict.fromkeys(families.get(name, name) for name in names))
        for name in names:
            j = groups.index(families.get(name, name))
            values = np.array(series[name], float).reshape(len(result.t), -1)
            ax.plot(
                result.t,
                values,
                color=SERIES[j % 7],
                linestyle=("-", "--", "-.", ":")[j % 4],
                label=symbol(groups[j]),
                **style,
            )
        ax.set(xlabel="generation" if discrete else "time", ylabel="density")
        legend(ax)
    ax.set_yscale("log" if log else "linear")


def cycles(result: Cycle | Cycles, ax: Axes, phase: Sequence[str] | bool | None = None, log: bool = False) -> None:
    """Each state over one period, or a phase plane. A cycle that is not stable is dashed, or has open marks."""
    found, states = [result] if isinstance(result, Cycle) else list(result)[:MOST_CYCLES], result.model.states
    is_discrete = result.model._system.domain.is_discrete
    if not all(cycle.values for cycle in found):
        raise InputError("There are only formulas, and nothing to draw. Give every parameter a value.")
    for number, cycle in enumerate(found):
        is_stable, label = cycle.verdict == "stable", literal(f"{cycle.name} ({cycle.verdict})")
        style: dict[str, object] = {"linestyle": "-" if is_stable else "--", "linewidth": 0.7 if is_discrete else 1.4}
        style |= {"marker": "o", "markersize": 5} if is_discrete else {}
        style |= {} if is_stable else {"markerfacecolor": "white"}
        series = {name: np.append(x, x[0]) if is_discrete else x for name, x in cycle.values.items()}
        if phase or (len(found) > 1 and len(states) > 1):
            _phase(ax, series, phase or True, color=SERIES[number % 7], label=label, **style)
            ax.set_xscale("log" if log else "linear")
            continue
        for j, name in enumerate(states):
            times = np.append(cycle.t, cycle.period) if is_discrete else cycle.t
            ax.plot(
                times,
                series[name],
                color=SERIES[(number + j) % 7],
                label=symbol(name) if states[1:] else label,
                **style,
            )
        ax.set(xlabel="generation" if is_discrete else "time", ylabel="density" if states[1:] else symbol(states[0]))
    if not found:
        ax.text(0.5, 0.5, "No cycle was found.", ha="center", transform=ax.transAxes)
    ax.set_yscale("log" if log else "linear")
    legend(ax)


def attractor(result: LongRun, ax: Axes, phase: Any = True) -> None:
    if not result.model._system.domain.is_discrete and result.kind not in ("fixed point", "extinction"):
        if len(result.values) > 1:
            return _phase(ax, result.values, phase, color=BLUE, linewidth=1.4 if result.period else 0.4)
        ax.plot(*result.values.values(), color=BLUE, linewidth=0.8)
        ax.set(xlabel="sample", ylabel=symbol(result.model.states[0]))
        return None
    closed = {name: np.append(v, v[:1]) if result.period else v for name, v in result.values.items()}
    return _phase(
        ax,
        closed,
        phase,
        color=BLUE,
        linestyle="",
        marker="o",
        markersize=5 if result.period or result.kind == "fixed point" else 1,
    )


def diagram(result: OrbitDiagram, ax: Axes, state: Any = None, log: bool = False) -> None:
    name = chosen(state, result.model.states)
    values = result.values[name]
    ax.plot(
        np.repeat(result.axis, values.shape[1]),
        values.ravel(),
        ".",
        color="black",
        markersize=0.6,
        markeredgewidth=0,
        rasterized=True,
    )
    ax.set(xlabel=symbol(result.parameter), ylabel=symbol(name), yscale="log" if log else "linear")
    if result.lyapunov is not None:
        twin = ax.twinx()
        twin.plot(result.axis, result.lyapunov, color=VERMILION, linewidth=0.7)
        twin.axhline(0, color=VERMILION, linewidth=0.4, linestyle=":")
        twin.set_ylabel("largest Lyapunov exponent", color=VERMILION)


def basins(result: Basins, ax: Axes) -> None:
    names = attractor_names(result)
    pale = ("#A6D0EA", "#F6CE9A", "#9ED9C5", "#EBCFDF", "#BBBBBB", "#7FA8C9", "#D9A066")
    colours = {name: pale[j % 7] for j, name in enumerate(names)} | {"undecided": SHADES["undecided"]}
    categories(ax, result.axes, np.array(names)[result.labels], colours)
    if len(result.axes) == 2 and set(result.axes) <= set(result.model.states):
        for found in (found for found in result.attractors if found.kind != "divergence"):
            points = (found.values[name] for name in result.axes)
            ax.plot(
                *points,
                "o",
                color="black",
                markersize=4 if found.period else 0.5,
                scalex=False,
                scaley=False,
                clip_on=not found.period,
            )


def persistence(result: Persistence, ax: Axes) -> None:
    categories(ax, result.axes, result.fate, SHADES)


def extinction(result: Extinction, ax: Axes) -> None:
    """Against the last varied name, or else against the threshold; one line for each setting of the rest."""
    axes = [*result.axes.items(), ("threshold", np.atleast_1d(result.below))]
    along, shape = max(len(axes) - 2, 0), [len(values) for _, values in axes]
    shares = np.moveaxis(np.reshape(result.frequency, shape), along, -1)
    intervals = np.moveaxis(result.frequency_interval.reshape(*shape, 2), along, -2)
    name, x = axes.pop(along)
    for j, place in enumerate(np.ndindex(shares.shape[:-1])):
        label = ", ".join(
            f"{key if key == 'threshold' else symbol(key)} = {values[n]:g}"
            for (key, values), n in zip(axes, place, strict=True)
        )
        errors = np.abs(intervals[place].T - shares[place])
        ax.errorbar(
            x, shares[place], errors, color=SERIES[j % 7], marker="osD^v"[j % 5], markersize=4, capsize=2, label=label
        )
    ax.set(xlabel=symbol(name) if result.axes else name, xscale="linear" if result.axes else "log")
    ax.set(ylabel="frequency of extinction", ylim=(-0.03, 1.03))
    legend(ax)
