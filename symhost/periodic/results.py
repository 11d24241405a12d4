"""A periodic solution as users see it: polished, named and measured."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import overload

import numpy as np
import sympy as sp

from symhost.evaluate.arrays import Array
from symhost.evaluate.forcing import doubles_of, values_of
from symhost.model.model import Model
from symhost.model.symbols import ByName
from symhost.numeric.collocation.floquet import LARGEST, as_multipliers, falling
from symhost.numeric.collocation.periodic import Solution
from symhost.numeric.collocation.solving import renewed, resolved
from symhost.periodic.profiles import extremes, in_parts, over_one_period, species_of, subdivided
from symhost.periodic.two_cycles import TwoCycle, two_cycles
from symhost.support.budget import TooLarge
from symhost.support.caching import cached_property
from symhost.support.parallel import frozen
from symhost.support.result import Drawable

SMALLEST = 1e-4
CONFIRMED = 3e-5  # how far a multiplier may move as the mesh is halved, which leaves a hundredth of that as its error
POLISHED = 0.07  # the roughness of the last mesh


@dataclass(frozen=True, eq=False, repr=False)
class Cycle(Drawable):
    """`values` has each state at the times `t` of one period. Under forcing those are the model's own times.

    The `multipliers` are for that period, largest first. A limit cycle has a 1 among them, which `dominant` leaves out.
    """

    model: Model = field(repr=False)
    name: str
    period: float
    t: Array
    values: ByName[Array]
    lowest: ByName[float]
    highest: ByName[float]
    mean: ByName[float]
    multipliers: Array
    dominant: float
    verdict: str
    notes: tuple[str, ...]

    @cached_property
    def _as_formulas(self) -> TwoCycle | None:
        system = self.model._system
        if not system.domain.is_discrete or self.period != 2:
            return None
        own = np.array(list(self.values.values())).T.ravel()
        for cycle in two_cycles(system):
            for turned in (cycle, replace(cycle, even=cycle.odd, odd=cycle.even)):
                if np.allclose(
                    values_of(turned.even + turned.odd, doubles_of(self.model)), own, rtol=1e-7, atol=1e-300
                ):
                    return turned
        return None

    @property
    def formulas(self) -> ByName[tuple[sp.Expr, sp.Expr]] | None:
        """For a map's cycle of period 2, each state at its two steps, where that is short."""
        found, own = self._as_formulas, self.model._in_own_symbols
        if found is None:
            return None
        return ByName(
            (state, (own(a), own(b))) for state, a, b in zip(self.model.states, found.even, found.odd, strict=True)
        )

    @property
    def multiplier_formula(self) -> sp.Expr | None:
        """For such a cycle of a map of the line."""
        found = self._as_formulas
        return None if found is None or found.multiplier is None else self.model._in_own_symbols(found.multiplier)


@dataclass(frozen=True, eq=False, repr=False)
class Cycles(Drawable):
    """A sequence. The search may miss a cycle, so an empty one does not show that there is none."""

    model: Model
    cycles: tuple[Cycle, ...]
    notes: tuple[str, ...]

    @overload
    def __getitem__(self, index: int) -> Cycle: ...

    @overload
    def __getitem__(self, index: slice) -> tuple[Cycle, ...]: ...

    def __getitem__(self, index: int | slice) -> Cycle | tuple[Cycle, ...]:
        return self.cycles[index]

    def __len__(self) -> int:
        return len(self.cycles)

    def __iter__(self) -> Iterator[Cycle]:
        return iter(self.cycles)


def resolved_logs(solution: Solution) -> Array:
    """Of the multipliers that are known."""
    logs = solution.floquet.all[0]
    if solution.problem.field.system.domain.has_delays:
        return _leading_logs(solution)
    if np.count_nonzero(solution.floquet.inner.real < -LARGEST / 2) > 1:  # only their product is known
        logs = np.where(logs.real < -LARGEST / 2, -np.inf, logs)
    return logs[~np.isnan(logs)]


def _leading_logs(solution: Solution) -> Array:
    """Of a delay equation: down to the first that a mesh twice as fine does not confirm, or that is lost in errors."""
    rough, fine = (falling(x.floquet.all[0]) for x in (solution, in_parts(solution, 2)))
    if np.isnan(fine).any():  # the finer mesh is past our limit
        fine = rough
    misses = np.abs(as_multipliers(fine)[:, None] - as_multipliers(rough))
    is_known = np.fmin.reduce(misses, axis=1) < CONFIRMED * np.maximum(np.abs(as_multipliers(fine)), 1)
    is_known[fine.real == fine[0].real] = True
    is_whole = np.isin(as_multipliers(fine).conj(), as_multipliers(fine))  # the last may be half of a pair
    return fine[np.logical_and.accumulate(is_known & is_whole & (fine.real > np.log(SMALLEST)))]


def polished(solution: Solution) -> Solution:
    if not solution.problem.field.system.domain.is_discrete and solution.floquet.verdicts_alone[0] != "marginal":
        with suppress(TooLarge):
            finer = resolved(renewed(solution, POLISHED), POLISHED)
            return finer if finer and finer.is_like(solution, 1e-3) else solution
    return solution


def numbered(names: Sequence[str]) -> list[str]:
    totals, seen, result = Counter(names), Counter[str](), []
    for name in names:
        seen[name] += 1
        result.append(
            name if totals[name] == 1 else f"{name} ({seen[name]})" if "," in name else f"{name} {seen[name]}"
        )
    return result


def period_of(solution: Solution) -> float:
    return solution.problem.turns if solution.problem.field.system.domain.is_discrete else solution.period


def title_of(solution: Solution) -> str:
    """The species, and the period unless it is that of the forcing."""
    problem, species = solution.problem, species_of(solution)
    if not problem.turns:
        return f"{species}, cycle"
    family = problem.field.family
    if family.period is not None and np.isclose(solution.period, problem.field.forcing_period(solution.point[-1])):
        return species
    if family.period is not None and family.period.has(family.varied):
        return f"{species}, {problem.turns} periods"
    return f"{species}, period {solution.period:.6g}"


def described(model: Model, solutions: Iterable[Solution]) -> tuple[Cycle, ...]:
    return as_cycles(model, list(map(polished, solutions)))


def as_cycles(model: Model, solutions: Sequence[Solution]) -> tuple[Cycle, ...]:
    """Of solutions that are polished already."""
    names = numbered([title_of(solution) for solution in solutions])
    return tuple(cycle_of(model, solution, name) for solution, name in zip(solutions, names, strict=True))


def cycle_of(model: Model, solution: Solution, name: str) -> Cycle:
    problem, found, fine = solution.problem, solution.floquet, subdivided(solution)
    (times, rows), logs = over_one_period(fine), found.all[0]
    lowest, highest = (end[0] for end in extremes(fine.problem, fine.point[None]))
    listed = falling(np.append(resolved_logs(solution), [] if problem.turns else [0j]))
    means, notes = fine.means, []
    if solution.verdict == "undecided":
        notes.append("The multipliers are not known well enough, as where a rate jumps or has a kink along the cycle.")
    elif found.verdicts_alone[0] == "marginal":
        notes.append("A multiplier is on the unit circle, so it may be one of a whole family of cycles.")
    elif solution.verdict == "unstable" and found.verdicts_alone[0] == "stable" and len(solution.face):
        notes.append("It attracts the species that are present, but an absent one can invade.")

    def by_state(numbers: Array) -> ByName[float]:
        return ByName(zip(model.states, numbers.tolist(), strict=True))

    return Cycle(
        model=model,
        name=name,
        period=period_of(solution),
        t=frozen(times),
        values=ByName(zip(model.states, map(frozen, rows.T.copy()), strict=True)),
        lowest=by_state(lowest),
        highest=by_state(highest),
        mean=by_state(np.where((lowest < 0) & (np.abs(means) < 1e-12 * highest), 0.0, means)),
        multipliers=frozen(as_multipliers(listed)),
        dominant=float(np.abs(as_multipliers(logs)).max(initial=0)),
        verdict=solution.verdict,
        notes=tuple(notes),
    )
