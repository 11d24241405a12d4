"""Reproduction numbers: the report of `invasion`, and their section in a derivation."""

from collections.abc import Sequence

import sympy as sp

from symhost.algebra.shorthand import leaves
from symhost.algebra.signs import Inequality
from symhost.evaluate.balls import PRECISIONS, as_float, evaluate, precision
from symhost.model.model import Model
from symhost.model.symbols import fresh, size, stems_of
from symhost.numeric.point.equilibrium import Equilibrium
from symhost.numeric.point.invasion import CycleInvasion, Invasion, Invasions
from symhost.report.document import Document, Number
from symhost.report.formulas.plain import figure
from symhost.report.pages.equilibrium import write_formulas
from symhost.report.pages.model import settings, start_document, write_assumptions, write_totals
from symhost.symbolic.comparisons import comparison
from symhost.symbolic.linearisation import numbers_of
from symhost.symbolic.next_generation import NextGeneration
from symhost.symbolic.reproduction import reproduction_numbers

LONGEST_SHOWN = 70


def _write_matrices(document: Document, matrices: NextGeneration) -> tuple[sp.Symbol, sp.Symbol]:
    system = matrices.resident.system
    stems = stems_of(system.names)
    F, V = (sp.Symbol(fresh(wishes, stems)) for wishes in ("FBG", "VWDU"))
    losses = "one less survival" if system.domain.is_discrete else "losses less transfers"
    document.say("New individuals, ", F, f", and {losses}, ", V, ", are")
    document.matrices({F.name: matrices.F.tolist(), V.name: matrices.V.tolist()})
    return F, V


def _write_number(document: Document, found: Invasion, name: sp.Symbol) -> None:
    matrices = found._matrices
    if matrices is None:
        return
    F, V = _write_matrices(document, matrices)
    if matrices.radius is None:
        return
    if matrices.F.rows == 1:
        document.say("The reproduction number is their quotient,")
    else:
        document.say(
            "The reproduction number is the spectral radius of ", document.math(F, sp.Pow(V, sp.Symbol("-1"))), ","
        )
    document.show((name, "=", matrices.radius.formula))
    lead = "Its threshold is 1 provided that"
    if matrices.provisos:
        document.say(lead)
        document.show(*map(comparison, matrices.provisos))


def _write_direction(document: Document, found: Invasion, name: sp.Symbol) -> None:
    direction, at_one = found._direction, document.math(name, "=", sp.S.One)
    if direction is None:
        if found.formula is not None:
            document.say("The direction of the bifurcation at ", at_one, " could not be worked out.")
        return
    if direction.sign == 0:
        document.say("At ", at_one, " the quadratic term vanishes, so the bifurcation is degenerate.")
        return
    x = direction.parameter
    if direction.fading:
        document.say(
            "A feasible branch leaves at ", at_one, " only if the states that they feed die out by themselves:"
        )
        document.show(*map(comparison, direction.fading))
    if size(direction.coefficient) <= LONGEST_SHOWN:
        a = sp.Symbol(fresh(["a", "c", "q", "C"], found.equilibrium._branch.system.names))
        document.say("Where some ", x, " makes ", at_one, ", the quadratic term on the centre manifold, in units of ")
        document.extend(sp.Symbol(found.invaders[-1]), ", has the coefficient")
        document.show((a, "=", direction.coefficient))
    if direction.sign:
        words = (
            "negative wherever that happens, so the bifurcation is forward"
            if direction.sign < 0
            else "positive wherever that happens, so the bifurcation is backward"
        )
        document.say(f"{'This' if size(direction.coefficient) <= LONGEST_SHOWN else 'The quadratic term'} is {words}.")
    elif size(direction.gap) <= LONGEST_SHOWN:
        document.say("The bifurcation is backward if")
        document.show(comparison(Inequality(direction.gap)))
        document.say("and forward if the inequality is reversed.")
    else:
        document.say("The condition for a backward bifurcation in ", x, " is too long to print.")


def _write_growth(document: Document, growth: float | None, lead: str = "The rate of growth") -> None:
    if growth is not None:
        fate = "invade" if growth > 0 else "decline" if growth < 0 else "neither grow nor decline"
        document.say(f"{lead} is ", document.math(Number(figure(growth, 9))), f", so the invaders {fate}.")


def _write_heading(document: Document, found: Invasion | CycleInvasion) -> None:
    place = f"the resident {found.resident}" if found.resident.startswith("without ") else found.resident
    document.heading(f"{', '.join(found.invaders)} at {place}", 2)


def _write_on_cycle(document: Document, found: CycleInvasion) -> None:
    _write_heading(document, found)
    _write_growth(document, found.growth, f"Over the period of {figure(found.period, 9)}, the mean rate of growth")
    if found.value is not None:
        name = sp.Symbol(fresh(["R_0", "R_c", "R_e"], found.model._system.names))
        document.say("Counting ", *document.listing(found.new), " as new individuals,")
        document.show((name, "~", Number(figure(found.value, 9))))
    for note in found.notes:
        document.say(note)


def cycle_invasion_page(found: CycleInvasion) -> Document:
    document = start_document(found.model)
    _write_on_cycle(document, found)
    return document


def _write_invasion(document: Document, found: Invasion) -> None:
    eq = found.equilibrium
    _write_heading(document, found)
    name = sp.Symbol(fresh(["R_0", "R_c", "R_e"], eq._branch.system.names))
    if len(eq._branch.support) <= 3 and eq._branch.support:
        document.say("The resident equilibrium is")
        write_formulas(document, eq)
    _write_number(document, found, name)
    if found._matrices and (rate := found._matrices.growth) is not None and size(rate) <= LONGEST_SHOWN:
        document.say("The logarithmic rate of growth while rare is")
        document.show((sp.Symbol("growth"), "=", rate))
    _write_direction(document, found, name)
    if found.value is not None:
        document.paragraph("At the given values ", document.math(name, "~", Number(figure(found.value, 9))), ".")
    _write_growth(document, found.growth)
    if found.direction and found.values is not None:
        document.say(f"The bifurcation is {found.direction}.")
    for note in found.notes:
        document.say(note)


def invasion_page(found: Invasion) -> Document:
    document = start_document(found.equilibrium.model)
    _write_invasion(document, found)
    return document


def invasions_page(result: Invasions) -> Document:
    document = start_document(result.model)
    if result.model.values:
        document.say("The values are ", *settings(document, result.model), ".")
    write_assumptions(document, result.model)
    write_totals(document, result.model)
    for note in result.notes:
        document.say(note)
    if any(found.formula is not None for found in result):
        document.say("Which gains count as new is a choice, shown in F. It changes a number, but not its threshold.")
    if not len(result):
        document.say("No group of absent states was found that gains at a feasible resident.")
    for found in result:
        if isinstance(found, CycleInvasion):
            _write_on_cycle(document, found)
        else:
            _write_invasion(document, found)
    return document


def write_reproduction_numbers(document: Document, equilibria: Sequence[Equilibrium]) -> None:
    """Those that the derivation is written in."""
    residents = {eq._branch: eq for eq in equilibria}
    system = equilibria[0].model._compact if equilibria else None
    numbers = [n for n in (reproduction_numbers(system) if system else ()) if n.matrices.resident in residents]
    if numbers:
        document.heading("Reproduction numbers" if len(numbers) > 1 else "Reproduction number")
    for number in numbers:
        matrices, eq = number.matrices, residents[number.matrices.resident]
        found, name = Invasion(eq, matrices.invaders, matrices), sp.Symbol(number.name.name)
        invaders = document.listing(map(sp.Symbol, found.invaders))
        document.paragraph("Let ", *invaders, " be rare at the equilibrium")
        write_formulas(document, eq)
        assert matrices.radius
        if matrices.radius.generations > 1:
            root = sp.Symbol(fresh(["R_0", "R_g"], {*eq._branch.system.names, name.name}))
            _write_number(document, found, root)
            document.say(
                "The formulas below are in the number for a whole cycle of transmission, which has the same threshold:"
            )
            document.show((name, "=", root**matrices.radius.generations))
        else:
            _write_number(document, found, name)
        _write_direction(document, found, name)


def write_numbers_at_values(document: Document, model: Model) -> None:
    values = numbers_of(model, model._compact)
    names = [number.name for number in reproduction_numbers(model._compact) if leaves(number.name) <= set(values)]
    with precision(PRECISIONS[0]):
        numbers = [Number(figure(as_float(value))) for value in evaluate(names, values)]
    if names:
        shown = (document.math(name, "~", number) for name, number in zip(names, numbers, strict=True))
        document.paragraph("Here ", *document.listing(shown), ".")
