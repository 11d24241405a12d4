"""Roots, and maps of stability."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from symhost.evaluate.arrays import Array
from symhost.numeric.point.analysis import Analysis
from symhost.numeric.point.equilibrium import Equilibrium
from symhost.numeric.sweep.maps import StabilityMap
from symhost.periodic.forced import ForcedAnalysis
from symhost.report.figures.style import (
    BLUE,
    SERIES,
    SHADES,
    categories,
    chosen,
    legend,
    line_style,
    literal,
    symbol,
)
from symhost.support.errors import InputError

MARKERS = "osD^vP"
FARTHEST = 4.0  # a larger multiplier would shrink the unit circle to a dot


def _in_plane(ax: Axes, spectra: Sequence[tuple[str, Array]], has_circle: bool) -> None:
    if has_circle:
        circle = np.exp(2j * np.pi * np.linspace(0, 1, 200))
        ax.fill(circle.real, circle.imag, facecolor=SHADES["stable"], edgecolor="black", linewidth=0.8)
        ax.set_aspect("equal")
    for j, (label, roots) in enumerate(spectra):
        ax.plot(roots.real, roots.imag, MARKERS[j % 6], color=SERIES[j % 7], markersize=5, label=literal(label))
    if not has_circle:
        ax.axvline(0, color="black", linewidth=0.8)
        left = ax.get_xlim()[0]
        ax.axvspan(left, 0, color=SHADES["stable"], zorder=0)
        ax.set_xlim(left=left)
    ax.set(xlabel="real part", ylabel="imaginary part")


def _roots(ax: Axes, equilibria: list[Equilibrium]) -> None:
    spectra = [(f"{eq.name} ({eq.verdict})", eq.roots) for eq in equilibria]
    _in_plane(ax, spectra, equilibria[0].model._system.domain.is_discrete)


def multipliers(result: ForcedAnalysis, ax: Axes, kind: str = "roots") -> None:
    chosen(kind, ["roots"])
    spectra = []
    for cycle in result.cycles:
        is_far = np.abs(cycle.multipliers) > FARTHEST
        beyond = f", up to {cycle.dominant:.3g}" if is_far.any() else ""
        spectra.append((f"{cycle.name} ({cycle.verdict}{beyond})", cycle.multipliers[~is_far]))
    _in_plane(ax, spectra, True)
    legend(ax)


def _triangle(ax: Axes, equilibria: list[Equilibrium]) -> None:
    if not equilibria[0].model._system.domain.is_discrete or len(equilibria[0].roots) != 2:
        raise InputError("The triangle of trace and determinant is for maps with two states. Draw the roots instead.")
    ax.fill([0, 2, -2], [-1, 1, 1], color=SHADES["stable"], label="stable")
    for kind, x, y in (("neimark-sacker", [-2, 2], [1, 1]), ("flip", [-2, 0], [1, -1]), ("fold", [0, 2], [-1, 1])):
        ax.plot(x, y, **line_style(kind))
    trace = np.linspace(-2, 2, 100)
    ax.plot(trace, trace**2 / 4, color="#777777", linewidth=0.7, label="complex roots above")
    for j, eq in enumerate(equilibria):
        ax.plot(eq.roots.sum().real, eq.roots.prod().real, MARKERS[j % 6], color="black", label=literal(eq.name))
    ax.set(xlabel="trace", ylabel="determinant")


def equilibria(result: Analysis | Equilibrium, ax: Axes, kind: str = "roots") -> None:
    found = [result] if isinstance(result, Equilibrium) else [eq for eq in result.equilibria if eq.feasible]
    if not (found := [eq for eq in found if len(eq.roots)]):
        raise InputError("There are no roots to draw. Give every parameter a value.")
    pictures = {"roots": _roots, "triangle": _triangle}
    pictures[chosen(kind, list(pictures))](ax, found)
    legend(ax)


def grid(result: StabilityMap, ax: Axes, dominant: bool = False) -> None:
    if not dominant:
        return categories(ax, result.axes, result.regime if "regime" in result.layers else result.verdict, SHADES)
    system = result.model._system
    measure, axes = "largest multiplier" if system.is_forced else system.domain.measure, list(result.axes.values())
    if len(axes) == 2:
        mesh = ax.pcolormesh(*axes, result.dominant.T, cmap="cividis", shading="nearest", rasterized=True)
        ax.figure.colorbar(mesh, ax=ax, label=measure)
    elif len(axes) == 1:
        ax.plot(*axes, result.dominant, color=BLUE)
    else:
        raise InputError("A picture needs one or two axes. Vary fewer, or save a table.")
    ax.set(**dict(zip(("xlabel", "ylabel"), [*map(symbol, result.axes), measure], strict=False)))
    return None
