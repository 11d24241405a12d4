"""Reports on orbits and what becomes of them."""

from collections import Counter
from typing import Any

import numpy as np
import sympy as sp

from symhost.dynamics.basins import Basins
from symhost.dynamics.diagram import OrbitDiagram
from symhost.dynamics.extinction import Extinction
from symhost.dynamics.long_run import LongRun
from symhost.dynamics.persistence import FATES, Persistence
from symhost.dynamics.simulation import Orbit
from symhost.report.document import Document
from symhost.report.pages.scans import scan_document, write_axes, write_shares
from symhost.report.tables import rows

SHOWN_ROWS, SHOWN_COLUMNS = 12, 8


def _digits(value: Any) -> str:
    if value != value:
        return "-"
    return f"{value:.7g}" if isinstance(value, float | int | np.number) else value.context.nstr(value, 16)


def write_series(document: Document, first: str, times: Any, series: dict[str, Any]) -> None:
    names = list(series) if len(series) <= SHOWN_COLUMNS else [*list(series)[:3], *list(series)[-4:]]
    count, half = len(times), SHOWN_ROWS // 2
    shown = range(count) if count <= SHOWN_ROWS + 1 else [*range(half), None, *range(count - half, count)]
    lines = [
        ["..."] * (len(names) + 1) if j is None else [_digits(times[j]), *(_digits(series[n][j]) for n in names)]
        for j in shown
    ]
    document.table([first, *names], lines)


def _write_notes(document: Document, notes: tuple[str, ...]) -> None:
    for note in notes:
        document.say(note)


def orbit_page(orbit: Orbit) -> Document:
    document = scan_document(orbit.model, ()) if not np.ndim(orbit.end) else Document(orbit.model.title)
    if np.ndim(orbit.end):
        counts = ", ".join(f"{n} {status}" for status, n in Counter(orbit.status.ravel().tolist()).items())
        document.say(f"{orbit.end.size} runs up to t = {orbit.t[-1]:g}: {counts}.")
    else:
        write_series(document, "t", orbit.t, {**orbit.values, **orbit.records})
        document.say(f"The stop condition was met at t = {orbit.end:g}." * (orbit.status == "stopped"))
    _write_notes(document, orbit.notes)
    return document


def name_of_attractor(found: LongRun) -> str:
    lacking = f" without {', '.join(found.absent)}" if found.absent and found.kind != "extinction" else ""
    return (f"cycle of period {found.period:.9g}" if found.kind == "cycle" else found.kind) + lacking


def long_run_page(found: LongRun) -> Document:
    document = scan_document(found.model, ())
    document.paragraph(f"In the long run: {name_of_attractor(found)}.")
    if found.lyapunov:
        is_one = len(found.lyapunov) == 1 and not found.model._system.domain.is_discrete
        lead = "The largest Lyapunov exponent is" if is_one else "The Lyapunov exponents are"
        is_rough = found.kind in ("chaos", "undecided")  # a mean over an irregular orbit is off by some percent
        exponents = ", ".join(f"{x:.{2 if is_rough else 5}g}" for x in found.lyapunov[:SHOWN_COLUMNS])
        document.say(f"{lead} {'about ' * is_rough}{exponents}.")
    if found.period and found.model._system.domain.is_discrete:
        write_series(document, "step", range(int(found.period)), dict(found.values))
    elif found.kind == "fixed point":
        document.table(["State", "Value"], [(state, _digits(series[0])) for state, series in found.values.items()])
    elif found.kind in ("cycle", "chaos", "invariant circle", "torus"):
        document.table(
            ["State", "Lowest", "Highest"], [(s, _digits(v.min()), _digits(v.max())) for s, v in found.values.items()]
        )
    _write_notes(document, found.notes)
    return document


def diagram_page(diagram: OrbitDiagram) -> Document:
    document = scan_document(diagram.model, [diagram.parameter])
    write_axes(document, {diagram.parameter: diagram.axis})
    name, values = next(iter(diagram.values.items()))
    columns = {f"lowest {name}": values.min(axis=1), f"highest {name}": values.max(axis=1)}
    columns |= {} if diagram.lyapunov is None else {"Lyapunov exponent": diagram.lyapunov}
    picked = np.unique(np.linspace(0, len(values) - 1, SHOWN_ROWS - 1).astype(int))
    write_series(
        document, diagram.parameter, diagram.axis[picked], {key: column[picked] for key, column in columns.items()}
    )
    _write_notes(document, diagram.notes)
    return document


def attractor_names(basins: Basins) -> list[str]:
    """One for each attractor, told apart by a state's value where need be, and last one for the undecided."""
    names = [name_of_attractor(found) for found in basins.attractors]
    state = basins.model.states[0]
    places = [f" near {state} = {found.values[state].max(initial=-np.inf):.4g}" for found in basins.attractors]
    return [*(name + place * (names.count(name) > 1) for name, place in zip(names, places, strict=True)), "undecided"]


def basins_page(basins: Basins) -> Document:
    document, names = scan_document(basins.model, ()), attractor_names(basins)
    write_axes(document, basins.axes)
    write_shares(document, "Attractor", Counter(np.array(names)[basins.labels].ravel().tolist()))
    _write_notes(document, basins.notes)
    return document


def persistence_page(result: Persistence) -> Document:
    document = scan_document(result.model, result.axes)
    write_axes(document, result.axes)
    ceiling = f" and below {result.above:g}" if np.isfinite(result.above) else ""
    document.say(
        f"A run persists if its densities stay above {result.below:g}{ceiling} for {result.until:,} generations."
    )
    write_shares(document, "Fate", {name: np.count_nonzero(result._fates == code) for code, name in enumerate(FATES)})
    _write_notes(document, result.notes)
    return document


def extinction_page(result: Extinction) -> Document:
    noisy = [line.partition("=")[0].strip() for line in result.noise]
    document = scan_document(result.model, [*result.axes, *noisy])
    document.say(f"In each generation {'; '.join(result.noise)}.")
    document.say(f"There are {result.runs:,} runs of {result.until:,} generations, with seed {result.seed}.")
    document.say("A run dies out when a density falls below the threshold. Intervals are of 95 %.")
    lines = []
    for *place, share, low, high, time, early, late in list(rows(result))[1:]:
        mean = "-" if time != time else f"{time:.0f}" + f" ({early:.0f} to {late:.0f})" * (early == early)
        lines.append([*(f"{x:g}" for x in place), f"{share:.4g} ({low:.3g} to {high:.3g})", mean])
    document.table([*map(sp.Symbol, result.axes), "Threshold", "Frequency", "Mean time"], lines)
    _write_notes(document, result.notes)
    return document
