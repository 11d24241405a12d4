"""What all figures share. The colours are those of Okabe and Ito, which colour-blind readers can tell apart."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from symhost.evaluate.arrays import Array
from symhost.model.symbols import name_of
from symhost.report.formulas.latex import latex_name
from symhost.report.names import type_name
from symhost.support.errors import InputError, suggestion

BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"
SERIES = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, "#000000")
PALE_SERIES = ("#7FA8C9", "#D9A066", "#7CC7AE", "#8E5A78", "#8A6A00", "#2F6F8F", "#888888")
# Each type differs in its dashes too, for print in grey.
LINES: dict[str, tuple[str, Any]] = {
    "neimark-sacker": (BLUE, "-"), "hopf": (BLUE, "-"), "flip": (VERMILION, "--"), "fold": (GREEN, "-."),
    "transcritical": ("#000000", ":"), "pitchfork": (PURPLE, (0, (5, 1, 1, 1, 1, 1))), "escape": (ORANGE, (0, (7, 2))),
    "border": ("#555555", (0, (3, 3))), "period": ("#777777", (0, (1, 3))),
    "unclassified": ("#333333", (0, (4, 2, 1, 2))),
}  # fmt: skip
SUBCRITICAL_COLOURS = {"neimark-sacker": PURPLE, "hopf": PURPLE, "flip": ORANGE, "pitchfork": SKY}
SHADES = {
    "stable": "#CFE6F5", "unstable": "#FFFFFF", "marginal": "#000000", "infeasible": "#D9D9D9", "undecided": "#F5EFA6",
    "generation cycles": "#FBE3B5", "long-period cycles": "#EBCFDF", "both": "#E0A98A",
    "persists": "#7FB8DC", "extinction": "#FFFFFF", "divergence": "#F0B98D", "no start": "#D9D9D9",
}  # fmt: skip


def line_style(kind: str) -> dict[str, object]:
    return {"color": LINES[kind][0], "linestyle": LINES[kind][1], "label": type_name(kind)}


def literal(text: str) -> str:
    """Text that matplotlib does not take for mathematics."""
    return text.replace("$", r"\$")


def symbol(name: str, suffix: str = "") -> str:
    is_plain = name.isascii() and name.replace("_", "").isalnum() and "__" not in f"_{name}_"
    return f"${latex_name(name + suffix)}$" if is_plain else literal(name)


def chosen(name: Any, names: Sequence[str]) -> str:
    """One of the names, by default the first."""
    found = names[0] if name is None else name if name in names else name_of(name)
    if found not in names:
        raise InputError(f"There is no series '{found}' to draw. {suggestion(found, names)}")
    return found


def legend(ax: Axes, more: Sequence[Any] = ()) -> None:
    """Beside the axes, with each label once."""
    handles, labels = ax.get_legend_handles_labels()
    entries = dict(zip(labels, handles, strict=True)) | {handle.get_label(): handle for handle in more}
    if entries:
        ax.legend(
            entries.values(), entries, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, fontsize="small"
        )


def swatch(name: str, colour: str) -> Patch:
    return Patch(facecolor=colour, edgecolor="#888888", linewidth=0.5, label=literal(name))


def categories(ax: Axes, axes: Mapping[str, Array], names: Array, colours: Mapping[str, str]) -> None:
    """A grid of one or two axes, coloured by name."""
    if len(axes) > 2 or not all(np.isfinite(values).all() for values in axes.values()):
        raise InputError("A picture needs one or two axes of finite values. Vary fewer, or save a table.")
    present, codes = np.unique(names, return_inverse=True)
    x, y, *_ = *axes.values(), np.array([0.0, 1.0])
    grid = np.broadcast_to(codes.reshape(len(x), -1), (len(x), len(y)))[np.ix_(x.argsort(), y.argsort())]
    palette = ListedColormap([colours[name] for name in present])
    ax.pcolormesh(
        np.sort(x),
        np.sort(y),
        grid.T,
        cmap=palette,
        vmin=-0.5,
        vmax=len(present) - 0.5,
        shading="nearest",
        rasterized=True,
    )
    labels = [symbol(name) for name in axes]
    ax.set(**dict(zip(("xlabel", "ylabel"), labels, strict=False)))
    ax.yaxis.set_visible(len(labels) > 1)
    legend(ax, [swatch(name, colours[name]) for name in present])
