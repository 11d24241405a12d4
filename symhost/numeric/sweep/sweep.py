"""The branches of a model that a scan is about, with some parameters left free."""

from collections.abc import Mapping, Sequence

import numpy as np
import sympy as sp

from symhost.algebra.shorthand import leaves
from symhost.evaluate.arrays import Array, as_double, on_arrays
from symhost.evaluate.balls import signs_at
from symhost.model.assumptions import margin
from symhost.model.model import Model
from symhost.model.symbols import exact
from symhost.numeric.continuation.chart import Chart
from symhost.numeric.continuation.equilibria import Atlas
from symhost.numeric.point.analysis import analyse_equilibria, is_coexistence, points_at, read_near, require_values
from symhost.numeric.point.points import Point, points_on
from symhost.numeric.sweep.compiled import CompiledBranch
from symhost.numeric.sweep.following import LOST, Follower, states_of
from symhost.support.caching import cached_property
from symhost.support.errors import InputError
from symhost.symbolic.equilibria import Branch, all_faces, faces_of, solve_face
from symhost.symbolic.linearisation import numbers_of
from symhost.symbolic.special_values import special_names, whole_exponents

Windows = Mapping[str, tuple[float, float]]
Near = Mapping[str, float] | Mapping[sp.Basic, float] | None


class Sweep:
    """`windows` gives the lowest and highest value of each varied parameter.

    It is about the equilibria with every state positive, or with `all_species` about all. With `near` it is about those
    with the same species as the one nearest to it, and where there are several, the `follower` keeps to one.
    """

    def __init__(self, model: Model, windows: Windows, near: Near = None, all_species: bool = False) -> None:
        require_values(model, windows)
        self.given, self.windows, self.all_species = model, dict(windows), all_species
        self.near = read_near(model, near)
        self.support = _support_near(model, windows, self.near) if self.near else None
        self.model = _prepared(model, windows)
        system = self.model._compact
        self.system, self.domain = self.model._system, system.domain
        self.varied = [next(p for p in system.parameters if p.name == name) for name in windows]
        self.numbers = {p: v for p, v in numbers_of(self.model).items() if p not in self.varied}
        self.window = Chart.joined([Chart.of_window(low, high) for low, high in windows.values()])
        needed = set() if all_species else set(self.support or set(system.states) - system.signed)
        self.lists_all_faces = all(faces.listed[1] for faces in faces_of(system))
        keys = all_faces(system)
        if self.support and not self.lists_all_faces:
            keys = [(j, frozenset(map(system.states.index, self.support))) for j in range(len(faces_of(system)))]
        solutions = [solve_face(system, *key) for key in keys]
        relevant = [s for s in solutions if {system.states[j] for j in s.face} >= needed]
        self.generic = [g for s in relevant for g in s.generic if leaves(g) <= set(system.parameters)]
        self.generic += whole_exponents(system)
        self.has_continuum = any(b.is_continuum for s in relevant for b in s.branches)
        self.branches = [
            CompiledBranch(branch, self.varied, self.numbers)
            for solution in solutions
            for branch in solution.branches
            if self.follows(branch)
        ]

    def __reduce__(self) -> tuple[type, tuple[Model, Windows, Near, bool]]:
        return Sweep, (self.given, self.windows, self.near, self.all_species)

    def follows(self, branch: Branch) -> bool:
        if branch.is_continuum or self.all_species:
            return not branch.is_continuum
        if self.support is None:
            return is_coexistence(branch)
        return set(branch.support) | branch.system.signed == set(self.support) | branch.system.signed

    @property
    def most_unknowns(self) -> int:
        """Of the implicit equations that any one branch leaves; it tells the cost of a point."""
        return max((len(compiled.branch.unknowns) for compiled in self.branches), default=0)

    def atlas(self, samples: Array, window: Chart | None = None) -> Atlas:
        return Atlas(self.model, self.numbers, self.varied, window or self.window, samples)

    @cached_property
    def follower(self) -> Follower | None:
        """None if there is nothing to choose."""
        if not self.near or (len(self.branches) == 1 and not self.most_unknowns):
            return None
        home = [float(self.given.values.get(name, sp.oo)) for name in self.windows]
        ends = self.windows.values()
        home = [x if low <= x <= high else (low + high) / 2 for x, (low, high) in zip(home, ends, strict=True)]
        points = self.points(home)
        return Follower(self.atlas(states_of(points, len(self.system.states))), self.near, np.array(home), points)

    def has_anchor_formula(self, branch: Branch) -> bool:
        anchor = self.follower.anchor if self.follower else None
        return anchor is not None and anchor.branch == branch and not branch.unknowns

    def evaluate(self, exprs: Sequence[sp.Expr], values: Sequence[Array]) -> tuple[Array, ...]:
        return on_arrays(exprs, self.numbers, self.varied)(*map(as_double, self.numbers.values()))(*values)

    @cached_property
    def _assumed(self) -> list[tuple[sp.Expr, bool]]:
        signs = [(p, bool(p.is_positive)) for p in self.varied if p.is_nonnegative]
        return signs + [margin(r) for r in self.system.assumptions if not r.free_symbols.isdisjoint(self.varied)]

    def allowed(self, values: Sequence[Array]) -> Array:
        """Where the assumptions hold."""
        inside = np.array(True)
        gaps = self.evaluate([gap for gap, _ in self._assumed], values)
        for gap, (_, strict) in sorted(zip(gaps, self._assumed, strict=True), key=lambda pair: np.size(pair[0])):
            if not (holds := gap > 0 if strict else gap >= -1e-15).all():
                inside = inside & holds
        return inside

    def points(self, values: Sequence[float]) -> list[Point]:
        """The feasible equilibria at one place, exactly. Floats are read as decimals."""
        given = {p: exact(float(v), p.name) for p, v in zip(self.varied, values, strict=True)}
        numbers, found = self.numbers | given, list[Point]()
        if 0 in signs_at(self.generic, numbers) or (self.all_species and not self.lists_all_faces):
            try:
                found = [point for point, _ in points_at(self.model.with_values(given)) if self.follows(point.branch)]
            except InputError:
                return []
        else:
            for point in (p for compiled in self.branches for p in points_on(compiled.branch, numbers)):
                found += [] if any(map(point.coincides, found)) else [point]
        return [point for point in found if point.is_feasible and point.is_present(self.system.signed)]

    def followed_points(self, values: Sequence[float]) -> list[Point] | None:
        """None if it cannot be told which is followed."""
        points = self.points(values)
        if not points or self.follower is None:
            return points
        by_formula = np.array([self.has_anchor_formula(point.branch) for point in points])
        states = states_of(points, len(self.system.states))[:, None]
        with np.errstate(all="ignore"):
            (number,) = self.follower.choose(states, np.array([values], float), by_formula)
        return None if number == LOST else [points[number]] if number >= 0 else []


def _support_near(model: Model, windows: Windows, near: Mapping[str, float]) -> tuple[str, ...]:
    """The species that `near` means: those that it gives a density, or else those of the nearest equilibrium."""
    system = model._compact
    if set(near) == set(model.states):
        return tuple(state for state in system.states if any(near[name] for name in system.members(state)))
    middles = {name: (low + high) / 2 for name, (low, high) in windows.items() if name not in model.values}
    return analyse_equilibria(model.with_values(middles)).nearest(near)._branch.support


def with_signs_for(model: Model, windows: Windows) -> Model:
    """With signs of the varied parameters that allow their windows."""
    signs = {p.name: 1 if p.is_positive else 0 if p.is_nonnegative else -1 for p in model._system.parameters}
    if any(name not in signs or np.sign(low) < signs[name] for name, (low, _) in windows.items()):
        values = {name: None if name in windows else value for name, value in model._arguments["parameters"].items()}
        lowest = {name: min(signs.get(name, 1), low) for name, (low, _) in windows.items()}
        wider = {name: (low, low + 1) for name, low in lowest.items() if low <= 0}
        model = model._changed(parameters=values, ranges={**model.ranges, **wider})
    return model


def _prepared(model: Model, windows: Windows) -> Model:
    """Also solved anew where its other values are special."""
    model = with_signs_for(model, windows)
    # A term that is switched off may be all that kept a species from being absent.
    if zeros := {p.name for p, value in numbers_of(model).items() if value == 0 and p.name not in windows}:
        model = model._changed(_fixed=zeros | model._arguments["_fixed"])
    while special := _special_in(model, windows) - model._arguments["_fixed"]:
        model = model._changed(_fixed=special | model._arguments["_fixed"])
    return model


def _special_in(model: Model, windows: Windows) -> set[str]:
    system, numbers = model._compact, {p: value for p, value in numbers_of(model).items() if p.name not in windows}
    generic = [g for key in all_faces(system) for g in solve_face(system, *key).generic]
    return special_names([*generic, *whole_exponents(system)], numbers)
