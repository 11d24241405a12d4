"""Bifurcation diagrams in one parameter and in two."""

from collections.abc import Hashable, Iterator, Sequence
from itertools import pairwise
from typing import TypeVar

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from symhost.numeric.bifurcation.boundaries import Boundary, BoundaryFamily, Curve
from symhost.numeric.bifurcation.branches import Bifurcation, Branches, verdicts_between_points
from symhost.numeric.bifurcation.thresholds import Threshold, Thresholds
from symhost.numeric.continuation.classifier import SUBCRITICAL, SUPERCRITICAL
from symhost.report.figures.style import (
    LINES,
    PALE_SERIES,
    SERIES,
    SHADES,
    SUBCRITICAL_COLOURS,
    chosen,
    legend,
    line_style,
    literal,
    swatch,
    symbol,
)
from symhost.report.names import ABBREVIATIONS, type_name

Label = TypeVar("Label", bound=Hashable)
MARKERS = dict(zip(LINES, "osD^vP<>Xx", strict=True))
VERDICT_LINES = {"stable": ("-", 1.9), "unstable": ("--", 1.1), "marginal": ("-.", 1.1), "undecided": (":", 1.1)}
MOST_LABELS = 25


def _stretches(labels: Sequence[Label]) -> Iterator[tuple[Label, slice]]:
    """The runs of cells with one label, as slices of the nodes."""
    cuts = [0, *(j for j in range(1, len(labels)) if labels[j] != labels[j - 1]), len(labels)]
    return ((labels[a], slice(a, b + 1)) for a, b in pairwise(cuts) if a < b)


def _annotate(ax: Axes, marks: Sequence[tuple[str, float, float]]) -> None:
    """Each label takes the first free place around its point, and a far one gets a leader."""
    offsets = np.array([(x, y) for y in (0.035, -0.035, 0.09, -0.09, 0.145) for x in (0.035, -0.035)])
    taken = [(ax.transScale + ax.transLimits).transform(mark[1:]) for mark in marks]
    for j, (text, x, y) in enumerate(marks[:MOST_LABELS]):
        places = taken[j] + offsets
        others = np.abs(places[:, None] - [*taken[:j], *taken[j + 1 :], (9, 9)]) / [0.06, 0.045]
        is_free = (others.max(axis=2).min(axis=1) > 1) & (np.abs(places - 0.5) < 0.48).all(axis=1)
        if not is_free.any():  # the legend still names its mark
            continue
        taken.append(places[is_free.argmax()])
        leader = {"arrowstyle": "-", "linewidth": 0.5} if abs(taken[-1][1] - taken[j][1]) > 0.05 else None
        ax.annotate(
            text,
            (x, y),
            taken[-1],
            textcoords="axes fraction",
            ha="center",
            va="center",
            fontsize="small",
            arrowprops=leader,
        )


def branches(result: Branches, ax: Axes, state: str | None = None, log: bool = False) -> None:
    """A cycle is drawn by its lowest and highest values."""
    if log:
        ax.set_yscale("log", nonpositive="mask")
    _diagram(result, result.events, ax, state)


def thresholds(result: Thresholds, ax: Axes, state: str | None = None) -> None:
    _diagram(result.diagram, (*result, *result.others), ax, state)


def _diagram(result: Branches, events: Sequence[Bifurcation], ax: Axes, state: str | None) -> None:
    name, verdicts = chosen(state, result.model.states), dict[str, None]()
    shown = [branch for branch in result.branches if ax.get_yscale() == "linear" or (branch.values[name] > 0).any()]
    for j, branch in enumerate(shown):
        colour = (*SERIES, *PALE_SERIES)[j % (2 * len(SERIES))]
        if 1 < len(result.branches) <= 2 * len(SERIES):
            ax.plot([], [], color=colour, label=literal(branch.name))
        for verdict, part in _stretches(verdicts_between_points(branch)):
            style, width = VERDICT_LINES[verdict]
            for values in filter(None, (branch.values, branch.lowest)):
                ax.plot(branch.parameter[part], values[name][part], style, color=colour, linewidth=width)
            verdicts[verdict] = None
        for node, end in zip((0, -1), branch.ends or (), strict=False):
            if end == "unbounded" and branch.lowest:
                place = [branch.parameter[node]] * 2, [branch.lowest[name][node], branch.values[name][node]]
                ax.plot(*place, "o:", color="black", markerfacecolor="white", linewidth=0.7, label="unbounded period")
    marks, on_cycles = [], {(event.value, event.type): event for event in result.events if event.highest}
    for event in events:
        label = f"{ABBREVIATIONS[event.type]}: {type_name(event.type)}"
        if event.equilibrium is None:
            ax.axvline(event.value, **line_style(event.type))
            continue
        own = on_cycles.get((event.value, event.type))
        places = [own.highest, own.lowest] if own else [event.equilibrium]
        for states in filter(None, (*places, *(event.elsewhere if isinstance(event, Threshold) else ()))):
            if not (own and states is own.lowest) and (states[name] > 0 or ax.get_yscale() == "linear"):
                marks.append((ABBREVIATIONS[event.type], event.value, states[name]))
            ax.plot(event.value, states[name], MARKERS[event.type], color="black", markersize=5, label=label, zorder=5)
    has_cycles = any(branch.lowest for branch in result.branches)
    if ax.get_yscale() == "linear":
        _leave_out_escapes(ax, result, name)
    ax.set(xlabel=symbol(result.parameter), ylabel=symbol(name, "" if has_cycles else "_star"), xlim=result.range)
    ax.set_ylim(ax.get_ylim())
    _annotate(ax, marks)
    keys = [Line2D([], [], color="#555555", linestyle=VERDICT_LINES[v][0], label=v) for v in verdicts]
    legend(ax, keys)


def _leave_out_escapes(ax: Axes, result: Branches, name: str) -> None:
    """The axis spans what the branches do over most of the range."""
    values = np.concatenate([[0.0], *((b.values[name][1:] + b.values[name][:-1]) / 2 for b in result.branches)])
    weights = np.concatenate([[1e-300], *(np.abs(np.diff(b.parameter)) for b in result.branches)])
    usual = np.quantile(np.abs(values), 0.95, weights=weights, method="inverted_cdf")
    if np.abs(values).max() > 10 * usual > 0:
        ax.set_ylim(max(values.min(), -3 * usual) - 0.1 * usual, min(values.max(), 3 * usual) + 0.1 * usual)


def _frame(result: Boundary, ax: Axes) -> None:
    (x, y), (across, up) = result.parameters, result.window
    ax.set(xlabel=symbol(x), ylabel=symbol(y), xlim=across, ylim=up)


def _shade(ax: Axes, result: Boundary, name: str, alpha: float = 1.0) -> bool:
    for outline in result.regions[name]:
        ax.add_patch(PathPatch(Path(*outline), linewidth=0, facecolor=SHADES[name], alpha=alpha))
    return bool(result.regions[name])


def _cells(curve: Curve) -> list[tuple[bool, str | None]]:
    """Whether each bounds stability, and its criticality: that of the nearest point which has one."""
    known = [j for j, name in enumerate(curve.criticality) if name in (SUBCRITICAL, SUPERCRITICAL)]
    cells = np.arange(len(curve.points) - 1) + 0.5
    sides: list[str | None] = [None] * len(cells)
    if known:
        sides = [curve.criticality[known[j]] for j in np.abs(cells[:, None] - known).argmin(axis=1)]
    return list(zip((curve.bounding[1:] & curve.bounding[:-1]).tolist(), sides, strict=True))


def boundary(result: Boundary, ax: Axes, shade: bool = True, **line: object) -> None:
    """Further options style the curves, so that one boundary can be drawn over another."""
    swatches = []
    for name in result.regions if shade else ():
        if _shade(ax, result, name) and not (name == "unstable" and result.mode_curves):
            swatches.append(swatch("no feasible equilibrium" if name == "infeasible" else name, SHADES[name]))
    periods = [curve for curve in result.mode_curves if curve.type == "period"]
    for curve in (*result.curves, *periods):
        for (is_bounding, criticality), part in sorted(_stretches(_cells(curve)), key=lambda run: run[0][0]):
            style = line_style(curve.type) | {"linewidth": 1.8 if is_bounding else 0.8}
            if criticality and curve.type in SUBCRITICAL_COLOURS:
                style["label"] = f"{criticality} {style['label']}"
                style["color"] = SUBCRITICAL_COLOURS[curve.type] if criticality == SUBCRITICAL else style["color"]
            ax.plot(*curve.points[part].T, **(style | line))
    _frame(result, ax)
    if not line:
        _mark_points(result, ax)
    legend(ax, swatches[::-1])


def _mark_points(result: Boundary, ax: Axes) -> None:
    named = [point.point for point in result.special_points]
    for junction in result.junctions:
        if not any(np.allclose(junction.point, point, rtol=1e-6, atol=0) for point in named):
            ax.plot(*junction.point, "o", color="black", markerfacecolor="white", markersize=4, label="curves meet")
    for point in result.special_points:
        label = f"{ABBREVIATIONS[point.type]}: {type_name(point.type)}"
        ax.plot(*point.point, "o", color="black", markersize=4.5, label=label, zorder=5, clip_on=False)
    _annotate(ax, list(dict.fromkeys((ABBREVIATIONS[p.type], *p.point) for p in result.special_points)))


def family(result: BoundaryFamily, ax: Axes) -> None:
    """Colour tells the members apart, and dashes the types."""
    kinds: dict[str, None] = {}
    for j, (value, member) in enumerate(zip(result.values, result.members, strict=True)):
        _shade(ax, member, "stable", 0.9 / len(result.members))
        ax.plot([], [], color=SERIES[j % 7], label=f"{symbol(result.parameter)} = {value:g}".replace("= inf", "= ∞"))
        for curve in (curve for curve in member.curves if curve.bounds_stability):
            points = np.where(curve.bounding[:, None], curve.points, np.nan)
            ax.plot(*points.T, color=SERIES[j % 7], linestyle=LINES[curve.type][1], linewidth=1.5)
            kinds[curve.type] = None
    _frame(result.members[0], ax)
    keys = [Line2D([], [], **(line_style(kind) | {"color": "#555555"})) for kind in kinds]
    legend(ax, [*keys, swatch("stable", SHADES["stable"])])
