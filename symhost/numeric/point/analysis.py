"""All equilibria of a model, symbolically and at its values."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import sympy as sp

from symhost.model.assumptions import substitute
from symhost.model.conservation import simplex_hint
from symhost.model.model import Model
from symhost.model.names import by_name, find_name
from symhost.model.symbols import ByName, exact, without_primes
from symhost.model.system import System
from symhost.model.totals import about_levels
from symhost.numeric.point.assembly import uninvadable
from symhost.numeric.point.equilibrium import Equilibrium
from symhost.numeric.point.points import Point, search_on
from symhost.support.caching import cached_property
from symhost.support.errors import InputError, NoEquilibriumError, suggestion
from symhost.support.result import Drawable
from symhost.symbolic.companion import companion, general_jacobian
from symhost.symbolic.equilibria import Branch, all_faces, faces_of, general_branches, solve_face
from symhost.symbolic.faces import regimes
from symhost.symbolic.helpers import in_helpers
from symhost.symbolic.linearisation import numbers_of
from symhost.symbolic.special_values import special_names, whole_exponents

Name: TypeAlias = str | sp.Basic

TOO_MANY = "There are too many subsets of species to list"
SYMBOLIC_ALONE = "The analysis is symbolic alone"
NOT_HERE = "There is no such equilibrium at these values."
BY_INVASION = (
    f"{TOO_MANY}, so the list may be incomplete. Besides extinction and the full community, it holds the "
    "communities at which sequences of invasions end."
)


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(Drawable):
    """`equilibria` exist at the model's values (or may, without values); `absent` ones exist only at other values."""

    model: Model
    equilibria: tuple[Equilibrium, ...]
    absent: tuple[Equilibrium, ...]
    notes: tuple[str, ...]
    _near: Mapping[str, float] | None = None

    @property
    def augmented(self) -> ByName[sp.Expr]:
        """The states of the companion form, in the order of the Jacobian, each with what it stands for."""
        return ByName((slot.name, slot.value) for slot in companion(self.model._system))

    @cached_property
    def jacobian(self) -> sp.ImmutableMatrix | None:
        """At a general point; None for a delay equation."""
        return (
            None
            if self.model._system.domain.has_delays
            else self.model._in_own_symbols(general_jacobian(self.model._system))
        )

    @cached_property
    def jacobian_in_helpers(self) -> sp.ImmutableMatrix | None:
        """The same with the model's helpers and their derivatives left as they are; None if it would hold none."""
        found = in_helpers(self.model)
        own = {sp.Symbol(name, real=True): symbol for name, symbol in self.model.parameters.items()}
        return found and without_primes(found.matrix.xreplace(own))

    @property
    def conserved(self) -> tuple[sp.Eq, ...]:
        """The totals that stay at their level. Each takes one state out of the Jacobian at an equilibrium."""
        return tuple(substitute(total.equation(), self.model._own) for total in self.model._system.totals)

    @property
    def coexistence(self) -> Equilibrium:
        """The equilibrium with every state positive, or the one nearest to `near` if that was given."""
        if self._near:
            return self.nearest(self._near)
        full = [eq for eq in (*self.equilibria, *self.absent) if is_coexistence(eq._branch)]
        best = [eq for eq in full if eq.feasible is not False] or [eq for eq in full if eq.values] or full
        if len(best) == 1:
            return best[0]
        shown = "; ".join(_label(eq) for eq in (best or self.equilibria))
        if not best or best[0].feasible is False:
            raise NoEquilibriumError(f"No equilibrium has every state positive. There are: {shown}. Choose with near.")
        raise NoEquilibriumError(
            f"Several equilibria have every state positive: {shown}. Choose with near, or from .equilibria."
        )

    def nearest(self, near: Mapping[Any, Any]) -> Equilibrium:
        """The equilibrium closest to the given densities."""
        target = read_near(self.model, near) or {}
        placed = [(eq, eq.values) for eq in self.equilibria if eq.values and not eq._branch.is_continuum]
        if not placed:
            raise NoEquilibriumError("`near` needs an isolated equilibrium, and values for all parameters.")
        return min(placed, key=lambda pair: (float(distance(pair[1], target)), not pair[0].feasible))[0]


def _label(eq: Equilibrium) -> str:
    return eq.name + (f" ({', '.join(f'{k}={v:.6g}' for k, v in list(eq.values.items())[:6])})" if eq.values else "")


def is_coexistence(branch: Branch) -> bool:
    return not branch.is_continuum and set(branch.system.states) <= {*branch.support, *branch.system.signed}


def read_near(model: Model, near: Mapping[Any, Any] | None) -> dict[str, float] | None:
    given = by_name(dict(near or {}), model.states)
    for name in given:
        if name not in model.states:
            raise InputError(f"`near` names '{name}', which is not a state. {suggestion(name, model.states)}")
    return {name: float(exact(value, f"`near` for {name}")) for name, value in given.items()} or None


def distance(values: Mapping[str, Any], target: Mapping[str, float]) -> Any:
    """Relative in each state, so that a rare species counts as much as a common one."""
    unit = max(map(abs, target.values())) or 1.0
    return sum(np.arcsinh((values[name] - x) / (abs(x) or unit)) ** 2 for name, x in target.items())


def special_branches(model: Model, numbers: Mapping[sp.Symbol, Any]) -> list[tuple[Branch, str]]:
    """For each face whose general solution is not complete at these values: its branches, with a remark."""
    system, found = model._compact, []
    whole = special_names(whole_exponents(system), numbers)
    for key in all_faces(system):
        names, more = set[str](), whole | special_names(solve_face(system, *key).generic, numbers)
        while more:  # with some values put in, the solution may be special in those that are left
            names |= more
            special = model._changed(_fixed={*names, *model._arguments["_fixed"]})._compact
            if len(faces_of(special)) != len(faces_of(system)):
                break
            solution = solve_face(special, *key, system)
            shown = ", ".join(f"{name} = {model.values[name]}" for name in sorted(names))
            found += [(branch, f"This holds for {shown}, but not in general.") for branch in solution.branches]
            left = {p: model.values[p.name] for p in special.parameters if p in numbers}
            more = special_names(solution.generic, left) - names
    return found


def points_at(model: Model, wanted: Callable[[Branch], bool] = bool) -> list[tuple[Point, str]]:
    """The real equilibria on the wanted branches, each with a remark if it exists at special values only."""
    return _survey(model, wanted)[0]


def _survey(model: Model, wanted: Callable[[Branch], bool] = bool) -> tuple[list[tuple[Point, str]], list[str]]:
    """Those equilibria, and a note on each search that may have missed some."""
    system = model._compact
    candidates = [(branch, "") for key in all_faces(system) for branch in solve_face(system, *key).branches]
    candidates += special_branches(model, numbers_of(model))
    found: list[tuple[Point, str]] = []
    notes: dict[str, None] = {}
    for branch, remark in candidates:
        if wanted(branch):
            search = search_on(branch, numbers_of(model, branch.system))
            found += [(point, remark) for point in search.points]
            if search.doubt:
                notes[f"The list may be incomplete ({branch.name}). {search.doubt}"] = None
    if not is_listed(system) and not _wants_coexistence_only(system, wanted):
        found += [(point, remark) for point, remark in uninvadable(model) if wanted(point.branch)]
    points: list[tuple[Point, str]] = []
    lines = {point.branch.support for point, _ in found if point.branch.is_continuum}
    for point, remark in sorted(found, key=lambda pair: len(pair[0].branch.support)):
        present = tuple(state for state in point.branch.support if point.states.get(state) != 0)
        if present != point.branch.support and present in lines and not point.branch.is_continuum:
            continue
        if not any(
            point.coincides(other) and point.branch.is_continuum == other.branch.is_continuum for other, _ in points
        ):
            points.append((point, remark))

    def order(point: Point) -> tuple[Any, ...]:
        values = list(point.values.values())
        return len(point.branch.support), [v == 0 for v in values], not point.is_feasible, values

    return sorted(points, key=lambda pair: order(pair[0])), list(notes)


def is_listed(system: System) -> bool:
    return all(faces.listed[1] for faces in faces_of(system))


def _wants_coexistence_only(system: System, wanted: Callable[[Branch], bool]) -> bool:
    """Then no search by invasion is needed, since the full community is always solved."""
    full = Branch(system, regimes(system)[0], system.stars)
    return wanted(full) and not wanted(replace(full, values=(sp.S.Zero,) * len(system.stars)))


def analyse_equilibria(
    model: Model, near: Mapping[Any, Any] | None = None, *, solve_for: Name | None = None
) -> Analysis:
    require_model(model)
    system, target = model._compact, read_near(model, near)
    alone = None if solve_for is None else parameter_name(model, solve_for)
    missing = [p.name for p in system.parameters if p.name not in model.values]
    if missing or system.functions:
        lacking = ", ".join([*missing, *system.functions])
        notes = [] if is_listed(system) else [f"{TOO_MANY}: only extinction and the full community were solved."]
        levels = about_levels(system.totals, missing)
        notes += [f"{SYMBOLIC_ALONE}, since there is no value for {lacking}.{levels}", *_hints(model)]
        general = [Equilibrium(b.name, model, b, _solve_for=alone) for b in general_branches(system)]
        return Analysis(model, _numbered(general), (), tuple(notes), target)
    points, notes = _survey(model)
    if not is_listed(system):
        notes.insert(0, BY_INVASION)
    present = [Equilibrium(p.branch.name, model, p.branch, p, (remark,), False, alone) for p, remark in points]
    absent = [
        Equilibrium(branch.name, model, branch, None, (NOT_HERE,), True, alone)
        for branch in general_branches(system)
        if all(point.branch != branch for point, _ in points)
    ]
    return Analysis(model, _numbered(present), tuple(absent), (*notes, *_hints(model)), target)


def _hints(model: Model) -> list[str]:
    """About totals that the user may have meant to declare."""
    system, hints = model._system, [simplex_hint(model._system, model.start)]
    for total in system.totals:
        twins = [name for name, value in model.values.items() if value == total.level != 1]
        if twins and not total.is_declared:
            hints.append(
                f"The start gives {total}, and {twins[0]} is taken to vary apart from it. "
                f'If it is that total, add conserve = ["{total.sum_text} = {twins[0]}"].'
            )
    return [hint for hint in hints if hint]


def _numbered(equilibria: list[Equilibrium]) -> tuple[Equilibrium, ...]:
    """Number those that share a name. One feasible among infeasible ones keeps the plain name."""
    total, seen = Counter(eq.name for eq in equilibria), Counter[str]()
    possible = [eq for eq in equilibria if total[eq.name] > 1 and eq._feasible_by_signs is not False]
    result = []
    for eq in equilibria:
        seen[eq.name] += 1
        is_only_possible = [other for other in possible if other.name == eq.name] == [eq]
        plain = total[eq.name] == 1 or (is_only_possible and seen[eq.name] == 1)
        result.append(eq if plain else replace(eq, name=f"{eq.name} {seen[eq.name]}"))
    return tuple(result)


def require_model(model: Any) -> None:
    if not isinstance(model, Model):
        raise InputError(f"A Model is expected, not {type(model).__name__}. Make one with load(), parse() or Model().")


def parameter_name(model: Model, key: Name) -> str:
    name = find_name(key, model._system.names)
    if name in model._declaration.settings:
        raise InputError(f"{name} sets the size of the model, so it cannot be varied here. Loop over with_values().")
    if name not in model.parameters:
        raise InputError(f"The model has no parameter '{name}'. {suggestion(name, model.parameters)}")
    return name


def require_values(model: Model, free: Any = ()) -> None:
    """Numerical work needs a value for every parameter but the `free` ones."""
    require_model(model)
    system = model._system
    if system.functions:
        raise InputError(
            f"The function {system.functions[0]} is unspecified. Define it in the equations to get numbers."
        )
    missing = [p.name for p in system.parameters if p.name not in model.values and p.name not in free]
    if missing:
        raise InputError(
            f"There is no value for {', '.join(missing)}. Give one, as in --set {missing[0]}=1 or with_values()."
            + about_levels(system.totals, missing)
        )
