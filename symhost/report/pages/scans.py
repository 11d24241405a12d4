"""Reports on thresholds, branches, maps and boundaries."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby

import numpy as np
import sympy as sp

from symhost.evaluate.arrays import Array
from symhost.model.model import Model
from symhost.numeric.bifurcation.boundaries import Boundary, BoundaryFamily, Curve
from symhost.numeric.bifurcation.branches import (
    Bifurcation,
    BranchCurve,
    Branches,
    BranchEvent,
    verdicts_between_points,
)
from symhost.numeric.bifurcation.thresholds import Threshold, Thresholds
from symhost.numeric.continuation.classifier import SUBCRITICAL, SUPERCRITICAL, UNCLASSIFIED
from symhost.numeric.sweep.maps import StabilityMap
from symhost.numeric.sweep.verdicts import VERDICTS
from symhost.report.document import Document, Math, Number
from symhost.report.formulas.plain import figure
from symhost.report.pages.model import settings, start_document

MOST_STATES, MOST_EVENTS = 6, 40


def scan_document(model: Model, varied: Iterable[str]) -> Document:
    document = start_document(model)
    if others := settings(document, model, list(varied)):
        document.say("The values are ", *others, ".")
    return document


def write_axes(document: Document, axes: Mapping[str, Array]) -> None:
    for name, values in axes.items():
        document.say(sp.Symbol(name), f" takes {len(values)} values from {values.min():g} to {values.max():g}.")


def write_shares(document: Document, heading: str, counts: Mapping[str, int]) -> None:
    total = sum(counts.values())
    document.table(
        [heading, "Points", "Share"], [(name, f"{n:,}", f"{n / total:.1%}") for name, n in counts.items() if n]
    )


def _value(event: Bifurcation, most: int = 12) -> Number:
    return Number(figure(event.value, min(event.digits, most)))


def _kind(event: Bifurcation) -> str:
    return " ".join(filter(None, [event.criticality, event.type]))


def _states(equilibrium: Mapping[str, float], digits: int = 6) -> str:
    shown = [f"{name} = {figure(value, digits)}" for name, value in list(equilibrium.items())[:MOST_STATES]]
    return ", ".join([*shown, "..."] if len(equilibrium) > MOST_STATES else shown)


def _where(event: Bifurcation, states: Mapping[str, float] | None) -> str:
    """The states of an event that was not solved for are known to about half the digits of its value."""
    if isinstance(event, BranchEvent) and event.lowest and event.highest:
        spans = [f"{name} {figure(low, 4)} to {figure(event.highest[name], 4)}" for name, low in event.lowest.items()]
        return f"{event.branch} ({', '.join(spans[:3])})"
    if states is None:
        return event.branch
    return f"{event.branch} ({_states(states, int(np.clip(event.digits // 2, 1, 6)))})"


def _write_threshold(document: Document, found: Threshold) -> None:
    x, is_forced = sp.Symbol(found.parameter), found._formulas is None
    if found.below != found.above:
        change = f"{found.below} below and {found.above} above"
    elif found.below == "stable" and found.type != UNCLASSIFIED:
        change = (
            f"the number of stable {'solutions' if is_forced else 'equilibria'} changes, or the one that is stable does"
        )
    else:
        change = f"{found.below} on both sides"
    document.paragraph(document.math(x, "=", _value(found)), f": {_kind(found)}; {change}.")
    document.paragraph(
        f"{'At t = 0 the periodic solution' if is_forced else 'The equilibrium'} is {_where(found, found.equilibrium)}."
    )
    for states in found.elsewhere:
        document.say(f"The same happens at {_states(states)}.")
    if found.reason:
        document.say(f"No type fits, since {found.reason}.")
    if found.period:
        document.say(f"{'Its' if is_forced else 'The'} period is {found.period:.7g}.")
    if found.coefficient is not None:
        name = "quadratic" if found.criticality is None else "normal-form"
        document.say(f"The {name} coefficient is {found.coefficient:.6g}.")
    if found.resonance:
        document.say(f"This is a strong resonance ({found.resonance}), where the normal form does not apply.")
    if found.formula is not None and not (found.formula.is_Integer or str(found.formula) == figure(found.value, 12)):
        document.say("In closed form,")
        document.show((x, "=", found.formula))


def _write_events(document: Document, parameter: str, events: Sequence[Bifurcation], digits: int) -> None:
    """A cascade of long cycles must not crowd out the rest."""
    periods = [(e.period or 0) if isinstance(e, BranchEvent) and e.lowest else 0 for e in events]
    kept = sorted(range(len(events)), key=periods.__getitem__)[:MOST_EVENTS]
    rows = [
        (_value(e, digits), _kind(e), e.period and Number(figure(e.period)), _where(e, e.equilibrium))
        for e in (events[j] for j in sorted(kept))
    ]
    document.table([sp.Symbol(parameter), "Type", "Period", "Where"], rows)
    if len(events) > MOST_EVENTS:
        document.paragraph(f"There are {len(events) - MOST_EVENTS} more in the JSON.")
    for reason in dict.fromkeys(event.reason for event in events if event.reason):
        document.paragraph(f"An event is unclassified since {reason}.")


def write_notes(document: Document, result: Thresholds | Branches | Boundary) -> None:
    if not result.complete:
        document.paragraph("The result is incomplete.")
    for note in result.notes:
        document.paragraph(note)


def threshold_page(found: Threshold) -> Document:
    document = Document()
    _write_threshold(document, found)
    return document


def thresholds_page(result: Thresholds) -> Document:
    document = scan_document(result.model, [result.parameter])
    span = [sp.Symbol(result.parameter), " runs from {:g} to {:g}".format(*result.range)]
    subject = "periodic solution" if result.model._system.is_forced else "equilibrium"
    if len(result) and not result.complete:
        document.say("As ", *span, ", this much was found.")
    elif len(result):
        values = len({found.value for found in result})
        document.say("As ", *span, f", stability changes {'once' if values == 1 else f'{values} times'}.")
    elif result.complete and result.start != "undecided":
        document.say("As ", *span, f", the {subject} is {result.start} at first, and stability does not change.")
    else:
        document.say("As ", *span, f", the {subject} is {result.start} at first. Whether that changes is undecided.")
    for found in result:
        _write_threshold(document, found)
    if result.others:
        document.paragraph("These further events leave stability as it is:")
        _write_events(document, result.parameter, result.others, 10)
    write_notes(document, result)
    return document


def branches_page(result: Branches) -> Document:
    document = scan_document(result.model, [result.parameter])
    count = {
        0: "was no periodic solution to follow" if result.model._system.is_forced else "is no feasible equilibrium",
        1: "is one branch",
    }.get(len(result.branches))
    count = count or f"are {len(result.branches)} branches"
    document.say(
        "As ", sp.Symbol(result.parameter), f" runs from {result.range[0]:g} to {result.range[1]:g}, there {count}."
    )
    if result.branches:
        document.table(["Branch", "From", "To", "Verdict"], [row for b in result.branches for row in _verdict_rows(b)])
    if result.events:
        events = list(result.events)
        if len(events) > MOST_EVENTS:  # those at which no other root grows come first
            marginal = {value for b in result.branches for value in b.parameter[b.verdict == "marginal"].tolist()}
            events.sort(key=lambda event: event.value not in marginal)
        _write_events(document, result.parameter, events, 12)
    write_notes(document, result)
    return document


def _verdict_rows(branch: BranchCurve) -> Iterator[tuple[str, Number, Number, str]]:
    """In their order along the branch."""
    cells = verdicts_between_points(branch)
    rises = np.diff(branch.parameter) >= -1e-7 * np.ptp(branch.parameter)
    falls = np.diff(branch.parameter) <= 1e-7 * np.ptp(branch.parameter)
    start = 0
    for j in range(1, len(cells) + 1):
        turns = j < len(cells) and not (rises[start : j + 1].all() or falls[start : j + 1].all())
        if j == len(cells) or cells[j] != cells[start] or turns:
            ends = np.round(branch.parameter[[start, j]], 8 - int(np.log10(np.ptp(branch.parameter) + 1e-300)))
            if figure(ends[0], 8) != figure(ends[1], 8):
                yield branch.name, Number(figure(ends[0])), Number(figure(ends[1])), cells[start]
            start = j


def map_page(grid: StabilityMap) -> Document:
    document = scan_document(grid.model, grid.axes)
    write_axes(document, grid.axes)
    counts = {name: np.count_nonzero(getattr(grid, name)) for name in VERDICTS}
    write_shares(document, "Verdict", counts | {"undecided": counts["undecided"] - counts["several"]})
    for note in grid.notes:
        document.say(note)
    return document


def _place(point: Iterable[float], boundary: Boundary, digits: int = 6, known: int = 8) -> str:
    """`known` digits are right, counted from the size of the window; no more are shown."""
    parts = []
    for value, (low, high) in zip(point, boundary.window, strict=True):
        size = abs(value) if 0 < 100 * low < high else high - low
        right = int(np.floor(known + np.log10(abs(value) / size + 1e-300)))
        parts.append(figure(value, min(digits, right)) if right > 0 else "0")
    return f"({', '.join(parts)})"


def _criticality(curve: Curve) -> str:
    sides = [name for name in curve.criticality if name in (SUBCRITICAL, SUPERCRITICAL)]
    names = [name for name, _ in groupby(sides or filter(None, curve.criticality))]
    return ", then ".join(names) if len(names) < 4 else "changes"


def _write_curves(document: Document, boundary: Boundary) -> None:
    header: list[str | Math] = ["Type", "From", "To", "Bounds stability", "Criticality"]
    rows = [
        (
            c.type,
            _place(c.points[0], boundary, known=9),
            "closed"
            if len(c.points) > 1 and (c.points[0] == c.points[-1]).all()
            else _place(c.points[-1], boundary, known=9),
            "yes" if c.bounding.all() else "in part" if c.bounds_stability else "no",
            _criticality(c),
        )
        for c in (*boundary.curves, *(curve for curve in boundary.mode_curves if curve.type == "period"))
    ]
    if rows:
        document.table(header, rows)
    elif boundary.complete:
        verdicts = boundary.grid.verdict
        document.say(f"No boundary crosses the window; the middle of it is {verdicts.flat[verdicts.size // 2]}.")
    if boundary.special_points:
        document.table(
            ["Special point", "Place", "Equilibrium"],
            [
                (p.type, _place(p.point, boundary, 9, p.digits + 2), _states(p.equilibrium))
                for p in boundary.special_points
            ],
        )
    for junction in boundary.junctions:
        first, second = junction.types
        curves = f"Two {first} curves" if first == second else f"The {first} and {second} curves"
        document.say(f"{curves} meet at {_place(junction.point, boundary)}.")
    for reason in dict.fromkeys(curve.reason for curve in boundary.curves if curve.reason):
        document.paragraph(f"A curve is unclassified since {reason}.")
    write_notes(document, boundary)


def _write_window(document: Document, boundary: Boundary) -> None:
    sides = [
        document.math(low, "<=", sp.Symbol(name), "<=", high)
        for name, (low, high) in zip(boundary.parameters, boundary.window, strict=True)
    ]
    document.say("The window is ", *document.listing(sides), ".")


def boundary_page(boundary: Boundary) -> Document:
    document = scan_document(boundary.model, boundary.parameters)
    _write_window(document, boundary)
    _write_curves(document, boundary)
    return document


def family_page(family: BoundaryFamily) -> Document:
    document = scan_document(family.model, [*family.members[0].parameters, family.parameter])
    _write_window(document, family.members[0])
    for value, boundary in zip(family.values, family.members, strict=True):
        document.heading(f"{family.parameter} = {value:g}", 2)
        _write_curves(document, boundary)
    return document
