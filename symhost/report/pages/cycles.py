"""Reports on cycles, and on the periodic solutions of a forced model."""

from collections.abc import Mapping

import sympy as sp

from symhost.model.symbols import at
from symhost.periodic.forced import ForcedAnalysis
from symhost.periodic.results import Cycle, Cycles
from symhost.report.document import Document, Number, capitalised
from symhost.report.formulas.plain import figure
from symhost.report.pages.model import write_totals
from symhost.report.pages.orbits import write_series
from symhost.report.pages.scans import scan_document

MOST_SHOWN, MOST_MULTIPLIERS, MOST_STEPS = 12, 6, 12


def _write_cycle(document: Document, cycle: Cycle) -> None:
    document.heading(capitalised(cycle.name), 2)
    multipliers = cycle.multipliers.round(6) if cycle.model._system.domain.has_delays else cycle.multipliers
    shown = [document.math(Number(figure(complex(z), 7))) for z in multipliers[:MOST_MULTIPLIERS]]
    document.paragraph(f"The period is {figure(cycle.period, 9)}.")
    if shown:
        is_all = len(shown) == len(cycle.multipliers) and not cycle.model._system.domain.has_delays
        lead = f"The {'' if is_all else 'largest '}{'multiplier is' if len(shown) == 1 else 'multipliers are'} "
        document.say(lead, *document.listing(shown), ".")
    document.say("Its stability is undecided." if cycle.verdict == "undecided" else f"It is {cycle.verdict}.")
    for note in cycle.notes:
        document.say(note)
    if cycle.values and cycle.model._system.domain.is_discrete and cycle.period <= MOST_STEPS:
        write_series(document, "t", cycle.t, dict(cycle.values))
    elif cycle.values:
        columns: dict[str, Mapping[str, float]] = {"Lowest": cycle.lowest, "Highest": cycle.highest, "Mean": cycle.mean}
        if cycle.model._system.is_forced:
            columns["At t = 0"] = {state: series[0] for state, series in cycle.values.items()}
        rows = [(sp.Symbol(s), *(Number(figure(c[s], 7)) for c in columns.values())) for s in cycle.model.states]
        document.table(["State", *columns], rows)
    if cycle.formulas:
        document.say("In closed form,")
        shift = document.notation.shift
        steps = [(state, j, formula) for state, pair in cycle.formulas.items() for j, formula in enumerate(pair)]
        document.show(*((at(state, sp.Integer(j - shift)), "=", formula) for state, j, formula in steps))
    if cycle.multiplier_formula is not None:
        document.say("and the multiplier is ", cycle.multiplier_formula, ".")


def _write_all(document: Document, result: Cycles | ForcedAnalysis) -> None:
    write_totals(document, result.model)
    for note in result.notes:
        document.say(note)
    if len(result.cycles) > MOST_SHOWN:
        rows = [(c.name, Number(figure(c.dominant)), c.verdict) for c in result.cycles]
        document.table(["Cycle", "Largest multiplier", "Verdict"], rows)
    for cycle in (c for c in result.cycles if len(result.cycles) <= MOST_SHOWN or c.verdict == "stable"):
        _write_cycle(document, cycle)


def cycle_page(cycle: Cycle) -> Document:
    document = scan_document(cycle.model, ())
    _write_cycle(document, cycle)
    return document


def cycles_page(result: Cycles) -> Document:
    document = scan_document(result.model, ())
    count = {0: "No cycle was", 1: "One cycle was"}.get(len(result), f"{len(result)} cycles were")
    document.say(f"{count} found, by a search that could miss {'others' if len(result) else 'one'}.")
    _write_all(document, result)
    return document


def forced_page(result: ForcedAnalysis) -> Document:
    document = scan_document(result.model, ())
    document.say(f"The forcing has the period {figure(result.period, 9)}.")
    document.say("These solutions have it too." if result.cycles else "No solution of that period was found.")
    _write_all(document, result)
    return document
