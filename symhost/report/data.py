"""Results as strict JSON data. Expressions become strings in the model language, and NaN becomes null."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import fields, is_dataclass, replace
from functools import partial, singledispatch
from typing import Any

import numpy as np
import sympy as sp

from symhost.algebra.shorthand import Shorthand, leaves, shorthands_in, unfold
from symhost.claims.finding import Finding
from symhost.claims.remark import Remark
from symhost.documents.reading import Manuscript
from symhost.documents.verification import Verification
from symhost.dynamics.persistence import Persistence
from symhost.model.families import member
from symhost.model.model import Model
from symhost.numeric.bifurcation.formulas import BifurcationFormulas, EventFormulas
from symhost.numeric.bifurcation.thresholds import Threshold, Thresholds
from symhost.numeric.point.analysis import Analysis
from symhost.numeric.point.criterion import Criterion
from symhost.numeric.point.equilibrium import Equilibrium
from symhost.numeric.point.invasion import CycleInvasion, Invasion, Invasions
from symhost.numeric.sweep.maps import StabilityMap
from symhost.periodic.forced import ForcedAnalysis
from symhost.periodic.results import Cycle, Cycles
from symhost.report.formulas.order import Notation
from symhost.report.formulas.plain import Plain
from symhost.report.pages.derivation import Derivation
from symhost.report.pages.review import as_latex
from symhost.symbolic.companion import companion, general_jacobian
from symhost.symbolic.comparisons import as_boolean
from symhost.symbolic.criteria import Condition
from symhost.symbolic.helpers import in_helpers
from symhost.symbolic.normal_forms.locus import Locus
from symhost.symbolic.normal_forms.normal_form import Omitted, Quantity
from symhost.symbolic.normal_forms.observation import TURN
from symhost.symbolic.normal_forms.occurrence import Occurrence


@singledispatch
def to_data(item: Any) -> Any:
    """A result without a rule of its own gives its public fields."""
    if is_dataclass(item):
        return _public(item)
    if isinstance(item, Mapping):
        return {str(key): to_data(value) for key, value in item.items()}
    if isinstance(item, np.ndarray | np.generic):
        is_plain = item.dtype.kind in "biuU" or (item.dtype.kind == "f" and np.isfinite(item).all())
        return item.tolist() if is_plain else to_data(item.tolist())
    if isinstance(item, list | tuple):
        return [to_data(part) for part in item]
    if isinstance(item, complex):
        return [item.real, item.imag]
    if item is None or isinstance(item, str | int):
        return item
    number = float(item)
    if hasattr(item, "_mpf_") and not isinstance(item, sp.Basic) and item == item:
        return str(item)  # more digits than a double holds
    return number if math.isfinite(number) else "inf" if item is sp.oo else None


def _public(result: Any, *more: str) -> dict[str, Any]:
    names = [field.name for field in fields(result) if not field.name.startswith("_") and field.name != "model"]
    return {name: to_data(getattr(result, name)) for name in (*names, *more)}


def _shorthands(exprs: Iterable[Any], plain: Plain) -> dict[str, str]:
    return {name.name: plain(name.definition) for name in shorthands_in(e for e in exprs if isinstance(e, sp.Basic))}


def _conditions(conditions: Iterable[Condition], plain: Plain) -> list[dict[str, object]]:
    return [
        {"positive": plain(c.positive), "boundary": c.boundary, "status": c.status, "factor": c.factor}
        for c in conditions
    ]


def _rows(matrix: Any, plain: Plain) -> list[list[str]] | None:
    return None if matrix is None else [[plain(entry) for entry in row] for row in matrix.tolist()]


@to_data.register
def _model(model: Model) -> dict[str, Any]:
    plain = Plain(Notation.of(model))
    return {
        "title": model.title,
        "kind": model.kind,
        "states": list(model.states),
        "equations": [f"{plain(left)} = {plain(right)}" for left, right in model.equations.items()],
        "parameters": {name: to_data(model.values.get(name)) for name in (*model.parameters, *model.values)},
        "assumptions": [plain(relation) for relation in (*model.assumptions, *model._system.constraints)],
    }


@to_data.register
def _analysis(analysis: Analysis) -> dict[str, Any]:
    model, slots = analysis.model, companion(analysis.model._system)
    plain, helpers = Plain(Notation.of(model)), in_helpers(model)
    return to_data(model) | {
        "augmented": [plain(slot.value) for slot in slots],
        "companion": {slot.name: plain(slot.value) for slot in slots if slot.lag},
        "variable": model._system.variable.name,
        "jacobian": None if model._system.domain.has_delays else _rows(general_jacobian(model._system), plain),
        "jacobian_in_helpers": _rows(helpers and helpers.matrix, plain),
        "conserved": [str(total) for total in model._system.totals],
        "equilibria": to_data(analysis.equilibria),
        "absent": [eq.name for eq in analysis.absent],
        "notes": list(analysis.notes),
    }


@to_data.register
def _equilibrium(eq: Equilibrium) -> dict[str, Any]:
    linearisation, plain = eq._linearisation, Plain(Notation.of(eq.model))
    system, reduced, index = linearisation.system, linearisation.reduced, linearisation.system.index

    def free(expr: Any) -> Any:
        """A shorthand is a number, so one that holds the index of a family is written out."""
        if index is None or expr is None:
            return expr
        bodies = {s: free(s.definition) for s in expr.atoms(Shorthand)}
        return expr.xreplace(
            {s: body if index.symbol in leaves(s) else Shorthand(s.name, body) for s, body in bodies.items()}
        )

    values: dict[str, sp.Expr] = {}
    for state, value in zip(system.states, map(free, reduced.values), strict=True):
        members = (
            [member(value, index.symbol.name, j) for j in index.values]
            if index and system.is_family(state)
            else [value]
        )
        values |= dict(zip(system.members(state), members, strict=True))
    conditions = linearisation.settled[0] if eq._has_jacobian else []
    function = (
        free(linearisation.characteristic) if eq._has_jacobian and linearisation.characteristic is not None else None
    )
    crossing = [free(part) for part in linearisation.crossing or ()] if eq._has_jacobian else []
    limits = [(sp.Gt if strict else sp.Ge)(free(gap), 0, evaluate=False) for gap, strict in reduced.feasibility]
    residuals, matrix = list(map(free, reduced.residuals)), free(eq._matrix)
    factors = list(map(free, eq._factors or ()))
    eigenvalues = list(map(free, eq._theorem.eigenvalues if eq._has_jacobian else ()))
    when = as_boolean(eq._conclusion.statement, eq._alone, free) if eq._conclusion else None
    used = [*values.values(), *residuals, *limits, matrix, function, *crossing, *conditions, *factors, when]
    formulas = {name: plain(value) for name, value in values.items()}
    return {
        "name": eq.name,
        "values": to_data(eq.values),
        "exact": None if linearisation.branch.unknowns else formulas,
        "formulas": formulas,
        "implicit": [plain(residual) for residual in residuals],
        "shorthands": _shorthands(used, plain),
        "feasible": eq.feasible,
        "feasibility": [plain(limit) for limit in limits],
        "jacobian": _rows(matrix, plain),
        "characteristic": None if function is None else plain(function),
        "factors": None if eq._factors is None else list(map(plain, factors)),
        "eigenvalues": list(map(plain, eigenvalues)),
        "classification": eq.classification,
        "stable_when": None if when is None else plain(when),
        "crossing": [plain(part) for part in crossing] or None,
        "conditions": _conditions(conditions, plain),
        "independent_of": list(linearisation.dropped),
    } | {
        name: to_data(getattr(eq, name)) for name in ("roots", "dominant", "periods", "start_roots", "verdict", "notes")
    }


@to_data.register
def _derivation(derivation: Derivation) -> dict[str, Any]:
    return to_data(derivation.analysis) | {
        "bifurcations": to_data(derivation._bifurcations),
        "latex": derivation.latex(),
    }


@to_data.register
def _invasion(found: Invasion) -> dict[str, object]:
    plain, matrices, direction = Plain(Notation.of(found.equilibrium.model)), found._matrices, found._direction
    formulas = {
        "formula": matrices.radius.formula if matrices and matrices.radius else None,
        "growth_formula": matrices and matrices.growth,
        "coefficient_formula": direction and direction.coefficient,
    }
    provisos = [as_boolean(limit) for limit in matrices.provisos] if matrices and found.provided else []
    simple = ("resident", "period", "invaders", "values", "value", "growth", "direction", "parameter", "notes")
    return {
        **{name: to_data(getattr(found, name)) for name in simple},
        **{name: _text(formula, plain) for name, formula in formulas.items()},
        "F": _rows(matrices and matrices.F, plain),
        "V": _rows(matrices and matrices.V, plain),
        "provided": list(map(plain, provisos)),
        "shorthands": _shorthands(
            [*formulas.values(), *provisos, *((matrices.F, matrices.V) if matrices else ())], plain
        ),
    }


@to_data.register
def _cycle_invasion(found: CycleInvasion) -> dict[str, object]:
    blank = ("formula", "F", "V", "growth_formula", "coefficient_formula", "direction", "parameter", "provided")
    new = list(map(Plain(Notation.of(found.model)), found.new))
    return _public(replace(found, new=()), *blank) | {"new": new, "shorthands": {}}


@to_data.register
def _cycle(cycle: Cycle) -> dict[str, object]:
    plain, formulas = Plain(Notation.of(cycle.model)), cycle.formulas
    return _public(cycle) | {
        "formulas": formulas and {state: list(map(plain, pair)) for state, pair in formulas.items()},
        "multiplier_formula": _text(cycle.multiplier_formula, plain),
    }


@to_data.register
def _cycles(found: Cycles) -> dict[str, object]:
    return to_data(found.model) | _public(found)


@to_data.register
def _forced(analysis: ForcedAnalysis) -> dict[str, object]:
    data = to_data(analysis.model) | _public(analysis)
    return data | {
        "equilibria": [cycle | {"feasible": True, "roots": cycle["multipliers"]} for cycle in data["cycles"]]
    }


@to_data.register
def _invasions(found: Invasions) -> dict[str, object]:
    return to_data(found.model) | _public(found)


@to_data.register
def _criterion(criterion: Criterion) -> dict[str, Any]:
    plain = Plain(Notation(variable=criterion.variable))
    return {
        "polynomial": plain(criterion.polynomial),
        "conditions": _conditions(criterion._conditions, plain),
        "table": [[plain(entry) for entry in row] for row in criterion.table],
        "shorthands": _shorthands([*criterion._conditions, *(e for row in criterion.table for e in row)], plain),
        "verdict": criterion.verdict,
    }


@to_data.register
def _threshold(threshold: Threshold) -> dict[str, Any]:
    plain = Plain()
    return _public(threshold) | {
        "formula": _text(threshold.formula, plain),
        "coefficient_formula": _text(threshold.coefficient_formula, plain),
        "shorthands": {name: plain(definition) for name, definition in threshold.shorthands.items()},
    }


@to_data.register
def _bifurcation_formulas(record: BifurcationFormulas) -> dict[str, object]:
    diagram = record.diagram
    return {
        **{name: to_data(getattr(diagram, name)) for name in ("parameter", "range", "complete", "notes")},
        "held": to_data(record.held),
        "events": [_event_formulas(formulas, Plain()) for formulas in record.events],
    }


def _event_formulas(formulas: EventFormulas, plain: Plain) -> dict[str, object]:
    exprs = [formulas.formula, formulas.coefficient_formula]

    def written(expr: sp.Expr | None) -> str | None:
        exprs.append(expr)
        return _text(expr, plain)

    def quantity(found: Quantity | Omitted) -> dict[str, object]:
        if isinstance(found, Omitted):
            return {"formula": None, "omitted": found.reason}
        return {
            "formula": written(found.formula),
            "value": found.number,
            "sign_proved": found.proof is not None,
            "negative_when_positive": written(found.condition),
        }

    locus, occurrence = formulas.locus, formulas.occurrence
    data = _public(formulas.event) | {
        "formula": written(formulas.formula),
        "coefficient_formula": written(formulas.coefficient_formula),
        "transversality": quantity(formulas.transversality),
        "scaled_coefficient": quantity(formulas.coefficient),
    }
    if isinstance(locus, Locus):
        system = locus.branch.system
        data["scaled_by"] = system.states[locus.observed.pivot.column]
        data["states"] = {state: written(locus.values[x]) for state, x in zip(system.states, system.stars, strict=True)}
        data["residuals"] = list(map(written, locus.residuals))
        if TURN in locus.values:
            data["twice_cosine" if system.domain.is_discrete else "squared_frequency"] = written(locus.values[TURN])
    if isinstance(occurrence, Occurrence):
        data["occurs_when"] = [f"{written(gap)} {'>' if strict else '>='} 0" for gap, strict in occurrence.conditions]
        data["resonant_where_zero"] = {name: written(gap) for name, gap in occurrence.resonances.items()}
    return data | {"shorthands": _shorthands(exprs, plain)}


@to_data.register
def _map(grid: StabilityMap) -> dict[str, Any]:
    return _public(grid, "verdict", "notes", *grid.layers)


@to_data.register
def _thresholds(result: Thresholds) -> dict[str, object]:
    names = ("parameter", "range", "thresholds", "others", "start", "notes", "complete")
    return {name: to_data(getattr(result, name)) for name in names}


@to_data.register
def _persistence(persistence: Persistence) -> dict[str, Any]:
    return _public(persistence, "fate")


def _text(item: Any, plain: Plain) -> str | None:
    if isinstance(item, sp.MatrixBase | list):
        rows = item if isinstance(item, list) else item.tolist()
        return "[" + ", ".join(f"[{', '.join(map(plain, row))}]" for row in rows) + "]"
    if isinstance(item, Mapping):
        return "; ".join(f"{name} = {plain(formula)}" for name, formula in item.items())
    return None if item is None else plain(item)


@to_data.register
def _finding(finding: Finding) -> dict[str, Any]:
    plain, site = Plain(Notation.of(finding._claim.model)), finding._decision.counterexample
    correction = unfold(finding.correction) if isinstance(finding.correction, sp.MatrixBase) else finding.correction
    simple = ("label", "kind", "verdict", "reason", "diagnosis", "lemmas", "wrong_entries", "sense", "of", "notes")
    return {name: to_data(getattr(finding, name)) for name in simple} | {
        "counterexample": to_data({k: v for k, v in finding._exact_counterexample.items() if v is not sp.oo}) or None,
        "equilibrium": to_data(site.point.values) if site else None,
        "assumptions": [plain(relation) for relation in finding.assumptions],
        "functions": {plain(call): plain(body) for call, body in finding.functions.items()},
        "correction": _text(correction, plain),
        "corrections": [
            {"place": to_data(c.place), "formula": plain(c.formula), "slip": c.slip} for c in finding.corrections
        ],
        "shorthands": _shorthands([correction], plain),
        "order": [plain(use) for use in finding.order],
        "invaders": list(finding.invaders),
        "read_as": [{"key": key, "formula": _text(item, plain)} for key, item in finding._claim.readings],
    }


@to_data.register
def _verification(verification: Verification) -> dict[str, Any]:
    pairs = zip(verification.claims, verification._sources, strict=True)
    claims = [{"source": source, "line": None} | to_data(finding) for finding, source in pairs]
    return {"claims": claims, "skipped": to_data(verification.skipped), "notes": list(verification.notes)}


@to_data.register
def _remark(remark: Remark) -> dict[str, object]:
    origin, latex = remark._origin, partial(as_latex, remark)
    data = _finding(remark)
    corrections = [
        {**c, "latex": latex(own.formula)} for c, own in zip(data["corrections"], remark.corrections, strict=True)
    ]
    place = {"file": origin.file, "line": origin.line, "lines": dict(origin.lines)}
    meant = {"model": origin.model, "meant": origin.point, "strays": dict(remark.strays)}
    return data | place | meant | {"corrections": corrections}


@to_data.register
def _manuscript(manuscript: Manuscript) -> dict[str, object]:
    keys = ("file", "line", "kind", "states", "equations")
    models = [{key: to_data(getattr(s, key)) for key in keys} | {"label": s.label or None} for s in manuscript.models]
    claims = [{"kind": s.kind, "model": s.model.line, **to_data(s.table)} for s in manuscript.claims]
    rest = {name: to_data(getattr(manuscript, name)) for name in ("skipped", "notes")}
    return {"file": manuscript.file, "title": manuscript.title, "models": models, "claims": claims, **rest}
