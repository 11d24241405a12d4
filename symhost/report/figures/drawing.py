"""Which picture belongs to which result, and pictures as files."""

import inspect
import io
import threading
from collections.abc import Callable
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import AutoLocator

from symhost.report.figures import bifurcations, orbits, stability
from symhost.support.errors import InputError, suggestion

SIZE = (6.4, 4.0)
PICTURES: dict[str, Callable[..., None]] = {
    "Analysis": stability.equilibria,
    "Equilibrium": stability.equilibria,
    "Thresholds": bifurcations.thresholds,
    "Branches": bifurcations.branches,
    "StabilityMap": stability.grid,
    "Boundary": bifurcations.boundary,
    "BoundaryFamily": bifurcations.family,
    "Cycle": orbits.cycles,
    "Cycles": orbits.cycles,
    "ForcedAnalysis": stability.multipliers,
    "Orbit": orbits.orbit,
    "LongRun": orbits.attractor,
    "OrbitDiagram": orbits.diagram,
    "Basins": orbits.basins,
    "Persistence": orbits.persistence,
    "Extinction": orbits.extinction,
}
UNDATED = {"pdf": {"CreationDate": None}, "svg": {"Date": None}, "png": {"Software": None}}
SETTINGS: dict[str, dict[str, int | str]] = {"pdf": {"pdf.fonttype": 42}, "svg": {"svg.hashsalt": "symhost"}, "png": {}}
_LOCK = threading.Lock()  # matplotlib has one set of settings, and one parser of mathematics


def draw(result: Any, ax: Axes | None, **options: Any) -> Axes:
    picture = PICTURES[type(result).__name__]
    known = list(inspect.signature(picture).parameters)[2:]
    for option in options if "line" not in known else ():
        if option not in known:
            raise InputError(f"This picture has no option '{option}'. {suggestion(option, known)}")
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=SIZE, layout="constrained")[1]
    picture(result, ax, **options)
    _thin_long_labels(ax)
    return ax


def _thin_long_labels(ax: Axes) -> None:
    """Matplotlib leaves room for labels of about four characters."""
    locator = ax.xaxis.get_major_locator()
    if isinstance(locator, AutoLocator):
        labels = ax.xaxis.get_major_formatter().format_ticks(list(locator()))
        if len(labels) > 7 and max(map(len, labels)) > 4:
            locator.set_params(nbins=5)


def as_bytes(figure: Figure, suffix: str, dpi: int = 200) -> bytes:
    """The same figure gives the same bytes, and a PDF has fonts that journals accept."""
    # savefig takes no such settings, and rc_context would also undo what other threads set meanwhile.
    buffer = io.BytesIO()
    with _LOCK:
        before = {key: matplotlib.rcParams[key] for key in SETTINGS[suffix]}
        try:
            matplotlib.rcParams.update(SETTINGS[suffix])
            figure.savefig(buffer, format=suffix, dpi=dpi, metadata=UNDATED[suffix], bbox_inches="tight")
        finally:
            matplotlib.rcParams.update(before)
    return buffer.getvalue()


def rendered(result: Any, suffix: str, **options: Any) -> bytes:
    figure = Figure(figsize=SIZE, layout="constrained")
    draw(result, figure.subplots(), **options)
    return as_bytes(figure, suffix)
