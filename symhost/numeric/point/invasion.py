"""Whether absent states can grow at a resident equilibrium, and their reproduction number."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias, overload

import numpy as np
import sympy as sp

from symhost.algebra.shorthand import unfold
from symhost.evaluate.balls import PRECISIONS, as_float, precision
from symhost.language.formulas import read_expression, read_term
from symhost.model.model import Model
from symhost.model.names import find_name
from symhost.model.symbols import ByName
from symhost.numeric.point.analysis import Name, analyse_equilibria
from symhost.numeric.point.equilibrium import Equilibrium
from symhost.numeric.point.growth import growth_when_rare, is_stable_alone
from symhost.support.budget import Abandoned, bounded
from symhost.support.caching import cached_property
from symhost.support.errors import InputError, suggestion
from symhost.support.result import Result
from symhost.symbolic.comparisons import as_boolean
from symhost.symbolic.direction import Direction, direction_of
from symhost.symbolic.factors import Block
from symhost.symbolic.gains import stated_births
from symhost.symbolic.next_generation import (
    SECONDS,
    NextGeneration,
    absent_groups,
    entries_when_rare,
    next_generation,
    split,
)

UNSTABLE_RESIDENT = (
    "The resident equilibrium is unstable by itself. Invaders meet its attractor instead, where their growth can "
    "differ, even in sign."
)
NO_LOSSES = (
    "There is no reproduction number. It needs invaders that die out without new individuals, and no negative gains "
    "or survival."
)
NO_BRANCH = "States that the invaders feed grow by themselves, so no feasible branch leaves at the threshold."
NO_THRESHOLD = "At these values the reproduction number has no meaning, since a condition that it rests on fails."


@dataclass(frozen=True, eq=False, repr=False)
class Invasion(Result):
    """The `invaders` at one `equilibrium`. What does not exist is None, and the `notes` then say why."""

    equilibrium: Equilibrium
    _group: Block
    _matrices: NextGeneration | None
    _remark: str = ""

    @property
    def resident(self) -> str:
        return self.equilibrium.name

    @property
    def period(self) -> None:
        """A resident that cycles has one."""
        return None

    @property
    def invaders(self) -> tuple[str, ...]:
        return tuple(self.equilibrium._branch.system.states[j] for j in self._group)

    @property
    def F(self) -> sp.ImmutableMatrix | None:
        """New individuals of each invading state, for each one of each."""
        return self._matrices and self.equilibrium._own(self._matrices.F)

    @property
    def V(self) -> sp.ImmutableMatrix | None:
        """Losses less transfers. For a map it is the identity less survival."""
        return self._matrices and self.equilibrium._own(self._matrices.V)

    @property
    def formula(self) -> sp.Expr | None:
        """The spectral radius of F V^-1."""
        radius = self._matrices and self._matrices.radius
        return self.equilibrium._own(radius.formula) if radius else None

    @property
    def provided(self) -> tuple[sp.Basic, ...]:
        """What the threshold at 1 rests on, beyond the assumptions and a feasible resident."""
        provisos = self._matrices.provisos if self._matrices and not self._matrices.is_hopeless else ()
        return tuple(as_boolean(limit, each=self.equilibrium._own) for limit in provisos)

    def _numbers(self, exprs: Sequence[sp.Expr]) -> list[float]:
        assert self.equilibrium._point
        with precision(PRECISIONS[1]):
            return [as_float(row[0]) for row in self.equilibrium._point.each(exprs)]

    @property
    def _is_placed(self) -> bool:
        return self.equilibrium._point is not None and not self.equilibrium._branch.is_continuum

    @cached_property
    def _is_valid_here(self) -> bool:
        if not (self._matrices and self.equilibrium._point):
            return False
        limits = self._matrices.provisos
        signs = self.equilibrium._point.signs([limit.gap for limit in limits])
        return all(sign is not None and sign >= limit.strict for sign, limit in zip(signs, limits, strict=True))

    @cached_property
    def value(self) -> float | None:
        """The reproduction number at the model's values."""
        if not (self._matrices and self._is_placed and self._is_valid_here):
            return None
        if radius := self._matrices.radius:
            (value,) = self._numbers([radius.formula])
            if np.isfinite(value):
                return value
        F, V = (np.reshape(self._numbers(list(m)), m.shape) for m in (self._matrices.F, self._matrices.V))
        if not (np.isfinite(F).all() and np.isfinite(V).all()):
            return None
        return float(np.abs(np.linalg.eigvals(np.linalg.solve(V, F))).max())

    @cached_property
    def growth(self) -> float | None:
        """The logarithmic rate while rare, for each step or unit of time."""
        point = self.equilibrium._point
        return growth_when_rare(point, self._group) if point and self._is_placed else None

    @property
    def growth_formula(self) -> sp.Expr | None:
        """For one or two invading states without delays."""
        rate = self._matrices and self._matrices.growth
        return None if rate is None else self.equilibrium._own(rate)

    @cached_property
    def _direction(self) -> Direction | None:
        return direction_of(self._matrices) if self._matrices and self._matrices.radius else None

    @cached_property
    def direction(self) -> str | None:
        """'forward' or 'backward', where `parameter` brings the reproduction number to 1."""
        found, point = self._direction, self.equilibrium._point
        if found is None or (point and not self._is_valid_here):
            return None
        sign = None if found.fading else found.sign
        if point and self._is_placed:
            *signs, sign = point.signs([*(limit.gap for limit in found.limits), found.coefficient])
            if any(side is None or side < limit.strict for side, limit in zip(signs, found.limits, strict=True)):
                return None
        return {-1: "forward", 1: "backward"}.get(sign or 0)

    @property
    def parameter(self) -> str | None:
        return self._direction.parameter.name if self._direction else None

    @property
    def coefficient_formula(self) -> sp.Expr | None:
        """The quadratic term on the centre manifold, for a mode with 1 for the last invader. Positive is backward."""
        return self.equilibrium._own(self._direction.coefficient) if self._direction else None

    @property
    def values(self) -> ByName[float] | None:
        """Those of the resident equilibrium."""
        return self.equilibrium.values if self._is_placed else None

    @property
    def notes(self) -> tuple[str, ...]:
        matrices, point, notes = self._matrices, self.equilibrium._point, [self._remark]
        if matrices and matrices.is_hopeless:
            notes.append(NO_LOSSES)
        elif matrices and self._is_placed and not self._is_valid_here:
            notes.append(NO_THRESHOLD)
        elif matrices and not matrices.radius:
            notes.append("No closed form was found for the spectral radius.")
        if self.equilibrium._branch.is_continuum:
            notes.append("The residents are not isolated, so the formulas hold their densities and have no one value.")
        elif point and is_stable_alone(point) is False:
            notes.append(UNSTABLE_RESIDENT)
        if point and self._is_placed and self._direction and self._direction.fading:
            signs = point.signs([limit.gap for limit in self._direction.fading])
            notes.append("" if set(signs) == {1} else NO_BRANCH)
        if (
            self._direction
            and self._is_placed
            and self._is_valid_here
            and self._direction.sign != 0
            and not self.direction
            and NO_BRANCH not in notes
        ):
            notes.append(
                f"At these values {self.parameter} cannot bring the number to 1, or the bifurcation is degenerate."
            )
        if self._is_placed and self.growth is None:
            notes.append("The rate of growth could not be computed.")
        notes += self.equilibrium._branch.assumed_values
        return tuple(note for note in notes if note)


@dataclass(frozen=True, eq=False, repr=False)
class CycleInvasion(Result):
    """The `invaders` at a `resident` that repeats itself with a `period`, and whose means are the `values`.

    `growth` is the mean logarithmic rate, for each step or unit of time. `value` is the number by which the `new` terms
    must be divided for the invaders to neither grow nor decline. What an equilibrium gives as formulas is None.
    """

    model: Model
    resident: str
    invaders: tuple[str, ...]
    period: float
    values: ByName[float]
    growth: float | None
    value: float | None
    new: tuple[sp.Expr, ...]
    notes: tuple[str, ...]
    equilibrium = formula = F = V = growth_formula = coefficient_formula = direction = parameter = None
    provided = ()


Entry: TypeAlias = Invasion | CycleInvasion


@dataclass(frozen=True, eq=False, repr=False)
class Invasions(Result):
    """A sequence, with the smallest residents first."""

    model: Model
    invasions: tuple[Entry, ...]
    notes: tuple[str, ...]

    @overload
    def __getitem__(self, index: int) -> Entry: ...

    @overload
    def __getitem__(self, index: slice) -> tuple[Entry, ...]: ...

    def __getitem__(self, index: int | slice) -> Entry | tuple[Entry, ...]:
        return self.invasions[index]

    def __len__(self) -> int:
        return len(self.invasions)

    def __iter__(self) -> Iterator[Entry]:
        return iter(self.invasions)


def read_new_terms(model: Model, new: Iterable[str | sp.Expr] | str | sp.Expr) -> dict[sp.Expr, str]:
    """Each with its text."""
    return {
        read_term(model, term, read_expression): str(term)
        for term in ([new] if isinstance(new, str | sp.Basic) else new)
    }


def require_used(unused: Mapping[sp.Expr, str]) -> None:
    if unused:
        raise InputError(
            f"'{unused[min(unused, key=str)]}' is not a term by which absent states gain while rare. "
            "Give it as it stands in the equation of an invader."
        )


def invasion_at_equilibria(model: Model, chosen: Block | None, terms: Mapping[sp.Expr, str]) -> Invasions:
    if model._compact.index:
        raise InputError("invasion does not take a family of states with delays. Write its members out.")
    analysis, found, notes = analyse_equilibria(model), list[Invasion](), list[str]()
    unused = set(terms)
    for eq in analysis.equilibria:
        groups = _groups(eq, chosen) if eq.feasible is not False else []
        if groups and (obstacle := eq._lack_of_jacobian):
            notes.append(f"At {eq.name}, growth while rare is undecided. {obstacle}")
            continue
        for group in groups:
            if result := _invasion(eq, group, list(terms), unused, chosen is not None):
                found.append(result)
    require_used({term: terms[term] for term in unused})
    if chosen and not found and not notes:
        names = ", ".join(model.states[j] for j in chosen)
        raise InputError(
            f"No feasible equilibrium lacks {names} together with all the absent states that they feed and are fed by. "
            "Name the whole group, or leave the invaders out to get every group."
        )
    return Invasions(model, tuple(found), (*analysis.notes, *notes))


def read_invaders(model: Model, invaders: Iterable[Name] | Name) -> Block:
    given = [invaders] if isinstance(invaders, str | sp.Basic | sp.FunctionClass) else list(invaders)
    keys = [key for item in given for key in (item.split(",") if isinstance(item, str) else [item])]
    names = [find_name(key.strip() if isinstance(key, str) else key, model.states) for key in keys]
    for name in names or [""]:
        if name not in model.states:
            raise InputError(f"The invaders name '{name}', which is not a state. {suggestion(name, model.states)}")
    return tuple(sorted(map(model.states.index, set(names))))


def _groups(eq: Equilibrium, chosen: Block | None) -> list[Block]:
    if chosen is None:
        return absent_groups(eq._branch)
    touched = {j for group in absent_groups(eq._branch) if not set(group).isdisjoint(chosen) for j in group}
    return [chosen] if touched == set(chosen) else []


def _invasion(
    eq: Equilibrium, group: Block, terms: list[sp.Expr], unused: set[sp.Expr], is_wanted: bool
) -> Invasion | None:
    """None for a group that gains nothing, unless it is wanted. Terms that it counts as new leave `unused`."""
    branch = eq._branch
    try:
        births = bounded(SECONDS, lambda: stated_births(branch, group, terms)) if terms else []
        unused -= {term for term, _ in births}
        if births:
            return Invasion(eq, group, bounded(SECONDS, lambda: split(branch, group, [gain for _, gain in births])))
        matrices = next_generation(branch, group)
    except (Abandoned, ZeroDivisionError) as reason:
        return Invasion(eq, group, None, f"There are no matrices, because {str(reason) or 'a rate is undefined'}.")
    found = Invasion(eq, group, matrices)
    if matrices and (is_wanted or not matrices.radius or matrices.radius.power != 0):
        return replace(
            found, _remark="None of the stated terms is a gain of this group, so the usual ones count." if terms else ""
        )
    # Which terms are gains is a guess from their form, and the values can show that one was missed.
    has_slopes = any(unfold(c.slope).free_symbols for c in entries_when_rare(branch) if c.row in group)
    if is_wanted or (has_slopes and (found.growth or 0) > 0):
        return replace(found, _matrices=None, _remark="No term was recognised as a gain of new individuals.")
    return None
