"""`derive`: the whole analysis, in the order of a paper's appendix."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import groupby
from os import PathLike
from typing import Any

import sympy as sp

from symhost.algebra.shorthand import Shorthand, leaves, shorthands_in
from symhost.algebra.signs import Inequality
from symhost.algebra.tidy import tidy
from symhost.model.model import Model
from symhost.model.symbols import at, fresh, size, star, stems_of, t
from symhost.numeric.bifurcation.formulas import BifurcationFormulas, bifurcation_formulas
from symhost.numeric.point.analysis import SYMBOLIC_ALONE, Analysis, Name, analyse_equilibria
from symhost.numeric.point.equilibrium import Equilibrium
from symhost.numeric.sweep.grids import Window
from symhost.prover.logic import Some, gaps
from symhost.prover.region import Region
from symhost.report.document import Document, capitalised
from symhost.report.formats import latex
from symhost.report.formats.files import write_document
from symhost.report.pages import equilibrium as about
from symhost.report.pages import model as declared
from symhost.report.pages.bifurcations import write_bifurcations
from symhost.report.pages.conditions import write_characteristic, write_conditions
from symhost.report.pages.invasion import write_numbers_at_values, write_reproduction_numbers
from symhost.report.pages.theorem import title_of, write_feasibility, write_summary, write_theorem
from symhost.support.caching import cached_property
from symhost.support.errors import InputError
from symhost.support.result import Result
from symhost.symbolic.companion import companion, general_jacobian, next_values
from symhost.symbolic.comparisons import comparison
from symhost.symbolic.equilibria import Branch, faces_of
from symhost.symbolic.helpers import in_helpers
from symhost.symbolic.jacobian_entries import renumbered
from symhost.symbolic.reproduction import reproduction_numbers
from symhost.symbolic.settling import Sampler

MAX_GENERAL_SIZE = 1500  # of the Jacobian at a general point


@dataclass(frozen=True, eq=False, repr=False)
class Derivation(Result):
    """Save it as .tex, .pdf, .html or .md."""

    analysis: Analysis
    table: bool = False
    _bifurcations: tuple[BifurcationFormulas, ...] = ()

    def latex(self, fragment: bool = False) -> str:
        r"""The source of a whole document, or of a fragment to `\input` that needs only amsmath."""
        return latex.render(self._document, fragment)

    def save(self, path: str | PathLike[str], fragment: bool = False) -> None:  # type: ignore[override]
        if fragment and not str(path).lower().endswith(".tex"):
            raise InputError("A fragment is LaTeX source. Give a name that ends in .tex.")
        return write_document(self._document, path, True) if fragment else super().save(path)

    @cached_property
    def _document(self) -> Document:
        analysis, model = self.analysis, self.analysis.model
        document, general = declared.start_document(model, "Stability analysis"), _general(analysis)
        possible = [eq for eq in general if eq.feasible is not False and eq._theorem.feasible.when != Some()]
        write_summary(document, possible)
        _model(document, model)
        _linearisation(document, model)
        write_reproduction_numbers(document, general)
        _at_rest(document, analysis, [eq for eq in general if eq not in possible])
        for j, eq in enumerate(possible):
            _equilibrium(document, eq, self.table, j > 0 and _is_other_root(eq, possible[j - 1]))
        _example(document, analysis, {eq._branch for eq in possible})
        feasible = [eq for eq in analysis.equilibria if eq.feasible]
        has_namesakes = any(len({eq._branch.support for eq in shown}) < len(shown) for shown in (possible, feasible))
        for record in self._bifurcations:
            write_bifurcations(document, record, has_namesakes)
        return document


def derive(
    model: Model,
    near: Mapping[Any, Any] | None = None,
    *,
    table: bool = False,
    solve_for: Name | None = None,
    vary: Mapping[Name, Window] | None = None,
) -> Derivation:
    """The derivation of a model's equilibria and their stability.

    With `table` it has Jury's or Routh's table too, and with `solve_for` each theorem is solved for that parameter.
    `vary`, as in {"K": (1, 5)}, adds the bifurcations in each of its parameters, with their diagram.
    """
    analysis = analyse_equilibria(model, near, solve_for=solve_for)
    if vary is not None and not isinstance(vary, Mapping):
        raise InputError("Give `vary` as a dict, such as {'K': (1, 5)}.")
    records = tuple(bifurcation_formulas(model, name, window) for name, window in (vary or {}).items())
    return Derivation(analysis, table, records)


def _general_name(eq: Equilibrium, is_shared: bool) -> str:
    if any(eq._remarks) and not eq._absent:
        return f"{eq.name}, special case"
    return eq.name if is_shared else eq._branch.name


def _general(analysis: Analysis) -> list[Equilibrium]:
    """One for each branch, without values: from the fewest species to the most, and in the order of the states."""
    branches = {eq._branch: eq for eq in reversed((*analysis.equilibria, *analysis.absent))}
    totals = Counter(branch.name for branch in branches)
    general = [
        replace(
            eq,
            name=_general_name(eq, totals[branch.name] > 1),
            _point=None,
            _remarks=() if eq._absent else eq._remarks,
            _absent=False,
        )
        for branch, eq in branches.items()
    ]
    general.sort(key=lambda eq: (len(eq._branch.support), [value == 0 for value in eq._branch.values], eq.name))
    names, seen = Counter(eq.name for eq in general), Counter[str]()
    for j, eq in enumerate(general):
        seen[eq.name] += 1
        if names[eq.name] > 1:
            general[j] = replace(eq, name=f"{eq.name}, solution {seen[eq.name]}")
    return general


def derivation_page(derivation: Derivation) -> Document:
    return derivation._document


def _model(document: Document, model: Model) -> None:
    document.heading("Model")
    if model.source:
        document.say(f"Source: {model.source.rstrip('.')}.")
    domain = model._system.domain
    is_one = domain.is_discrete or len(model.states) == 1
    document.say("The model is the ", domain.description if is_one else f"system of {domain.description}s")
    declared.write_equations(document, model)
    declared.write_assumptions(document, model)
    declared.write_totals(document, model)
    if model.about:
        declared.write_parameters(document, model)


def _linearisation(document: Document, model: Model) -> None:
    system, slots, held = model._system, companion(model._system), declared.first_order(model)
    if held:
        document.heading("Companion form")
        document.say(
            "With ",
            *document.listing(declared.lagged_states(document, model)),
            f" the map is of first order, in {len(slots)} states:",
        )
        following = next_values(system)
        document.show(*((at(s.name, t + 1), "=", e.xreplace(held)) for s, e in zip(slots, following, strict=True)))
    if not model._system.domain.has_delays and sum(map(size, matrix := general_jacobian(system))) < MAX_GENERAL_SIZE:
        document.heading("Jacobian")
        document.say(
            "At a general point, with the states in the order ",
            *document.listing((sp.Symbol(s.name) for s in slots), ", "),
            ",",
        )
        helpers = in_helpers(model)
        rows = (helpers.matrix if helpers else matrix).tolist()
        document.matrix(_jacobian_name(model), [[_folded(e).xreplace(held) for e in row] for row in rows])
        if helpers and helpers.slopes:
            document.say("The derivatives are" if len(helpers.slopes) > 1 else "The derivative is")
            document.show(*((left, "=", _folded(right)) for left, right in helpers.slopes))


def _folded(entry: sp.Expr) -> sp.Expr:
    """Each term by itself, or all over one denominator if that is clearly shorter."""
    if size(entry) >= 80 or entry.has(sp.Piecewise):
        return entry
    groups: dict[sp.Expr, sp.Expr] = {}
    for term in sp.Add.make_args(entry):
        below = sp.Mul(
            *(part.base for part in sp.Mul.make_args(term) if part.is_Pow and part.exp.is_negative and part.base.is_Add)
        )
        groups[below] = groups.get(below, sp.S.Zero) + term
    apart = sp.Add(*(min(part, tidy(part), key=size) for part in groups.values()))
    return min(apart, tidy(entry), key=lambda form: size(form) * (1 if form is apart else 1.2))


def _jacobian_name(model: Model) -> str:
    return fresh(["J", "A", "M", "D"], stems_of(model._system.names))


def _at_rest(document: Document, analysis: Analysis, impossible: list[Equilibrium]) -> None:
    system = analysis.model._compact
    document.heading("Equilibria")
    document.say("At an equilibrium each state keeps one value, so that")
    faces = faces_of(system)
    rhs = faces[0].regime.rhs if len(faces) == 1 else system.rhs
    steady = [system.steady(e) for e in rhs]
    document.show(
        *((x if system.domain.is_discrete else sp.S.Zero, "=", e) for x, e in zip(system.stars, steady, strict=True))
    )
    if system.totals:
        document.say("with ", *document.listing(total.equation(star) for total in system.totals), ".")
    for note in analysis.notes:
        if not note.startswith(SYMBOLIC_ALONE):
            document.say(note)
    if impossible:
        names = document.listing(dict.fromkeys(eq.name for eq in impossible))
        document.say("Solutions that are never feasible are left out (", *names, ").")
    if not analysis.equilibria and not analysis.absent:
        document.say("These equations have no solution.")


def _steps(document: Document, eq: Equilibrium) -> None:
    branch, reduced = eq._branch, eq._linearisation.reduced
    steps = [step for step in reduced.steps if step.kind == "piece"][:4]
    document.defined |= {name for name in shorthands_in(step.value for step in steps) if name.is_state}
    if len(branch.support) > 1:
        for state, found in groupby(steps, key=lambda step: step.origin):
            origin = [sp.Symbol(state)] if state in branch.system.states else ["the total"]
            document.say("The equation for ", *origin, " gives")
            document.show(*((step.target, "=", step.value) for step in found))
    is_solved = any(step.kind != "piece" and step.value != 0 for step in reduced.steps) and len(branch.support) > 1
    if reduced.values != branch.system.stars and not eq._linearisation.quadratic:
        document.say("Solving for the densities gives" if is_solved else "The equilibrium is")


def _with_positive_exponents(document: Document, eq: Equilibrium) -> Equilibrium:
    """A power of an absent density has a slope of 0 or none at all, unless it is the first power."""
    exponents, system = eq._linearisation.reduced.exponents, eq._branch.system
    if any(not leaves(e) <= set(system.parameters) for e in exponents):
        return eq
    needed = gaps(*Sampler(Region(eq._linearisation.assumed), exponents).without_implied([*map(Inequality, exponents)]))
    if needed:
        below, above = ([document.math(*comparison(Inequality(side * e))) for e in needed] for side in (-1, 1))
        document.say("A slope is unbounded here if ", *document.listing(below, " or "), ".")
        document.say("Suppose instead that ", *document.listing(above), ".")
    narrower = replace(system, assumptions=(*system.assumptions, *(sp.Gt(e, 0, evaluate=False) for e in exponents)))
    return replace(eq, _branch=replace(eq._branch, system=narrower))


def _linear_parts(eq: Equilibrium) -> list[sp.Basic]:
    linearisation = eq._linearisation
    named = [c for test in linearisation.tests if test for c in test.coefficients or ()]
    return [sp.Tuple(*linearisation.jacobian or ()), *(factor.expr for factor in linearisation.factors or ()), *named]


def _is_other_root(eq: Equilibrium, before: Equilibrium) -> bool:
    """Whether both solve one quadratic, and their linearisations read alike in the starred states."""

    def reading(root: Equilibrium) -> list[str]:
        quadratic = root._linearisation.quadratic
        assert quadratic
        parts = [quadratic.density, *quadratic.coefficients, *quadratic.others.values(), *_linear_parts(root)]
        return [*map(str, parts), *(f"{s} = {s.definition}" for s in shorthands_in(parts) if not s.is_state)]

    if eq.model._system.domain.has_delays or eq._linearisation.reduced.exponents:
        return False
    is_pair = all(root._linearisation.quadratic and root._linearisation.factors for root in (eq, before))
    return is_pair and reading(eq) == reading(before)


def _equilibrium(document: Document, eq: Equilibrium, with_table: bool, is_other_root: bool) -> None:
    linearisation = eq._linearisation
    document.heading(title_of(eq), 2)
    document.defined |= {number.name for number in reproduction_numbers(linearisation.system)}
    for remark in eq._remarks:
        document.say(remark)
    if is_other_root:
        document.defined |= set(shorthands_in([*linearisation.reduced.values, *_linear_parts(eq)]))
        about.write_other_root(document, eq)
    else:
        _steps(document, eq)
        about.write_formulas(document, eq)
    write_feasibility(document, eq)
    if linearisation.reduced.exponents:
        eq = _with_positive_exponents(document, eq)
        linearisation = eq._linearisation
    if linearisation.jacobian is not None:
        if eq.model._system.domain.has_delays:
            _delay_matrices(document, eq)
        elif not is_other_root:
            document.say("There the Jacobian is")
            document.matrix(_jacobian_name(eq.model), linearisation.jacobian.tolist())
        if not is_other_root:
            write_characteristic(document, eq, True)
        _crossing(document, eq)
        if with_table:
            _table(document, eq)
        write_conditions(document, eq, True)
        write_theorem(document, eq)
    if notes := [note for note in eq.notes if note not in eq._remarks]:
        document.paragraph("Note. ", " ".join(notes))


def _delay_matrices(document: Document, eq: Equilibrium) -> None:
    system, letter = eq._branch.system, _jacobian_name(eq.model)
    groups: dict[tuple[sp.Expr, sp.Expr | None], sp.Matrix] = {}
    for c in sorted(
        renumbered(system, eq._linearisation.reduced.jacobian_entries or ()),
        key=lambda c: (c.window is not None, size(c.delay), str(c.delay)),
    ):
        groups.setdefault((c.delay, c.window), sp.zeros(len(system.kept)))[c.row, c.column] += c.slope
    x, s = (fresh(letters, eq._linearisation.names_taken()) for letters in ("xyvwXY", "sur"))
    names = [f"{letter}_{j}" for j in range(len(groups))]
    terms = [
        at(x, t - delay)
        if window is None
        else sp.Integral(at(x, sp.Symbol(s)), (sp.Symbol(s), t - delay - window, t - delay))
        for delay, window in groups
    ]
    order = document.listing((sp.Symbol(system.states[j]) for j in system.kept), ", ")
    document.say("A small deviation ", sp.Symbol(x), " of ", *order, " from it obeys")
    document.show(
        (at(x).diff(t), "=", sp.Add(*(sp.Symbol(name) * term for name, term in zip(names, terms, strict=True))))
    )
    if system.index:
        document.say("One row and one column stand for the whole family; the column is summed over its members.")
    if len(system.kept) == 1:
        document.say("with")
    else:
        document.say("The matrices are" if len(names) > 1 else "The matrix is")
    document.matrices({name: matrix.tolist() for name, matrix in zip(names, groups.values(), strict=True)})


def _crossing(document: Document, eq: Equilibrium) -> None:
    parts, omega = eq._linearisation.crossing, eq._linearisation.frequency
    if parts is None or all(eq._linearisation.tests):  # the conditions then say more
        return
    document.say(
        "It has a pair of roots on the imaginary axis, of frequency ",
        omega,
        ", when its real and imaginary parts vanish:",
    )
    taken = {*eq._branch.system.names, *map(str, shorthands_in(parts)), *map(str, document.defined)}
    letter = fresh("bcgq", stems_of(taken))
    shared, reduced = (
        sp.cse(parts, sp.numbered_symbols(cls=sp.Dummy), order="none") if sum(map(size, parts)) > 90 else ([], parts)
    )
    names: dict[sp.Expr, sp.Expr] = {}
    for dummy, body in shared:
        body = body.xreplace(names)
        is_kept = size(body) > 8 and not (eq._branch.system.index and eq._branch.system.index.symbol in leaves(body))
        number = 1 + sum(isinstance(name, Shorthand) and name.name.startswith(f"{letter}_") for name in names.values())
        names[dummy] = Shorthand(f"{letter}_{number}", body) if is_kept else body
    document.show(*((sp.S.Zero, "=", part.xreplace(names)) for part in reduced))


def _table(document: Document, eq: Equilibrium) -> None:
    if table := eq._linearisation.table:
        about.write_table(document, table.rows, eq.model._system.domain.is_discrete)


def _example(document: Document, analysis: Analysis, possible: set[Branch]) -> None:
    # An infeasible solution gets a row only if its branch would otherwise have none.
    unseen = possible - {eq._branch for eq in analysis.equilibria if eq.feasible}
    placed = [eq for eq in analysis.equilibria if eq.values is not None and (eq.feasible or eq._branch in unseen)]
    if not placed:
        return
    model = analysis.model
    document.heading("Numerical example")
    if model.values:
        document.say("Take ", *declared.settings(document, model), ".")
    about.write_verdicts(document, placed)
    write_numbers_at_values(document, model)
    for eq in placed:
        if eq.feasible and (eq._branch.support or eq._spectrum.note):
            document.paragraph(f"{capitalised(eq.name)}.")
            about.write_numbers(document, eq)
            document.say(eq._spectrum.note)
