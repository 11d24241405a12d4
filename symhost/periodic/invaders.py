"""Invasion of a resident that cycles or is forced: growth while rare, over the resident's period."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import sympy as sp

from symhost.algebra.calculus import derivative
from symhost.evaluate.arrays import Array
from symhost.model.model import Model
from symhost.model.symbols import at, is_undefined, name_of
from symhost.numeric.collocation.field import Family
from symhost.numeric.collocation.periodic import Solution
from symhost.numeric.collocation.solving import moved_to
from symhost.numeric.continuation.chart import Chart
from symhost.numeric.point.growth import is_stable_alone
from symhost.numeric.point.invasion import CycleInvasion, Invasion, Invasions, require_used
from symhost.periodic.cycles import SECONDS, look_everywhere, notes_of
from symhost.periodic.forced import BY_SEARCH, by_species, has_own_period, require_periodic
from symhost.periodic.profiles import in_parts
from symhost.periodic.results import Cycle, as_cycles, polished
from symhost.periodic.search import NUDGE, Search
from symhost.periodic.setting import Setting, as_states
from symhost.support.budget import Abandoned, Deadline, bounded
from symhost.support.errors import InputError
from symhost.support.parallel import progress_bar
from symhost.symbolic.equilibria import Branch
from symhost.symbolic.faces import Regime
from symhost.symbolic.factors import Block
from symhost.symbolic.gains import Gain, likely_births, stated_births

SHARE = sp.Symbol("_share", real=True)  # of the new individuals that are kept
MOST_RESIDENTS, FEW_UNKNOWNS = 12, 500
UNSTABLE_RESIDENT = "The resident's solution is unstable by itself, so invaders meet another attractor instead."
NO_NUMBER = "There is no reproduction number: no gains were found without which the invaders would die out."
Terms = dict[sp.Expr, str]


def invasion_under_forcing(model: Model, chosen: Block | None, terms: Terms) -> Invasions:
    require_periodic(model, {})
    with np.errstate(all="ignore"), progress_bar("Residents", None, None) as advance:
        search = Search(setting := Setting.of(model), Deadline(SECONDS), advance)
        look_everywhere(search, setting.period)
        search.from_many_starts(search.residents)
        residents = [x for x in search.found if has_own_period(x, setting) or x.floquet.verdicts_alone[0] == "stable"]
        unused = dict(terms)
        found = _invasions(model, by_species(residents), chosen, terms, unused)
    require_used(unused)
    if chosen and not found:
        names = ", ".join(model.states[j] for j in chosen)
        raise InputError(f"No periodic solution was found that lacks {names} as one group. Leave the invaders out.")
    return Invasions(model, tuple(found), (BY_SEARCH, *notes_of(search)))


def with_cycling_residents(result: Invasions, chosen: Block | None, terms: Terms) -> Invasions:
    """Each cycle that attracts from a resident which is unstable by itself stands before that resident."""
    model, entries = result.model, [found for found in result if isinstance(found, Invasion) and found._is_placed]
    points = dict.fromkeys(found.equilibrium._point for found in entries)
    restless = [point for point in points if point and is_stable_alone(point) is False][:MOST_RESIDENTS]
    if not restless:
        return result
    invasions, notes = list(result), list(result.notes)
    with np.errstate(all="ignore"), progress_bar("Residents", None, None) as advance:
        search = Search(Setting.of(model), Deadline(SECONDS), advance)
        for point in restless:
            states, search.is_unsettled = as_states(point), False
            for sign in (1, -1) if len(search.family.field(states).moving) > model._system.domain.is_ordinary else ():
                search.from_orbit(search.setting.moved(states, search.pushes(sign * NUDGE)))
            if search.is_unsettled:
                notes.append(
                    f"No cycle or rest was found for '{point.branch.name}', so growth on its attractor is undecided."
                )
        search.from_many_starts([as_states(point) for point in restless])
        cycles = [x for x in search.found if x.problem.turns != 1 and x.floquet.verdicts_alone[0] == "stable"]
        for found in _invasions(model, cycles, chosen, terms, {}):
            present = [state for state, mean in found.values.items() if mean]
            alike = (
                j
                for j, x in enumerate(invasions)
                if isinstance(x, Invasion) and x.equilibrium._branch.support == tuple(present)
            )
            invasions.insert(next(alike, len(invasions)), found)
    return replace(result, invasions=tuple(invasions), notes=tuple(notes))


def _invasions(
    model: Model, residents: Sequence[Solution], chosen: Block | None, terms: Terms, unused: Terms
) -> list[CycleInvasion]:
    found, solutions = [], list(map(polished, residents))
    for solution, cycle in zip(solutions, as_cycles(model, solutions), strict=True):
        if model._system.domain.has_delays and len(solution.problem.places) * len(model.states) <= FEW_UNKNOWNS:
            solution = in_parts(solution, 2)  # what is looked up in the past is less accurate than the present
        groups = [group.states for group in solution.problem.field.formulas.groups]
        touched = [group for group in groups if chosen and not set(group).isdisjoint(chosen)]
        wanted = (
            groups if chosen is None else [chosen] if {j for group in touched for j in group} == set(chosen) else []
        )
        for invaders in wanted:
            growth, choices = _growth(solution, invaders), _births(solution, invaders, terms, unused)
            if chosen or choices or growth > 0:
                found.append(_invasion(solution, cycle, invaders, growth, choices))
    return found


def _invasion(
    solution: Solution, cycle: Cycle, invaders: Block, growth: float, choices: Sequence[Sequence[Gain]]
) -> CycleInvasion:
    model, notes = cycle.model, [UNSTABLE_RESIDENT] if solution.floquet.verdicts_alone[0] == "unstable" else []
    if solution.floquet.verdicts_alone[0] == "marginal":
        means = ", ".join(f"{state} = {mean:.6g}" for state, mean in cycle.mean.items() if mean)
        notes.append(
            f"The resident may be one of a whole family. These numbers are for the one with the means {means}."
        )
    found = CycleInvasion(
        model, cycle.name, tuple(model.states[j] for j in invaders), cycle.period, cycle.mean, growth, None, (), ()
    )
    if np.isnan(growth):
        return replace(found, growth=None, notes=(*notes, "The rate of growth could not be computed."))
    if is_neutral := abs(growth) * solution.period <= (noise := solution.floquet.noise[0]):
        found = replace(found, growth=0.0)
        notes.append(f"The rate of growth is zero to within its error, which is about {noise / solution.period:.0e}.")
    for births in choices:
        parts = _parts(solution, births)
        if (value := _reproduction_number(solution, invaders, parts)) is not None:
            return replace(
                found,
                value=1.0 if is_neutral else value,
                new=tuple(model._in_own_symbols(e) for _, e in parts),
                notes=tuple(notes),
            )
    return replace(found, notes=(*notes, NO_NUMBER))


def _growth(solution: Solution, invaders: Block) -> float:
    groups = zip(solution.problem.field.formulas.groups, solution.floquet.groups, strict=True)
    return float(np.max([logs[0, 0].real for group, logs in groups if group.states[0] in invaders]) / solution.period)


def _births(solution: Solution, invaders: Block, terms: Terms, unused: Terms) -> list[list[Gain]]:
    system = solution.problem.field.system
    values = tuple(x if j in solution.face else sp.S.Zero for j, x in enumerate(system.stars))
    branch = Branch(system, Regime(system.rhs), values)
    with suppress(Abandoned, ZeroDivisionError):
        stated = bounded(5.0, lambda: stated_births(branch, invaders, list(terms))) if terms else []
        for term, _ in stated:
            unused.pop(term, None)
        return [[gain for _, gain in stated]] if stated else bounded(5.0, lambda: likely_births(branch, invaders))
    return []


def _parts(solution: Solution, births: Iterable[Gain]) -> list[tuple[int, sp.Expr]]:
    """Each with its row, and linear in the invaders. A gain may be a part of a net rate such as (b - d) x."""
    system = solution.problem.field.system

    def part(gain: Gain) -> sp.Expr:
        uses, x = system.occurrences(gain.term), at(system.states[gain.row])
        if uses == [x] and not gain.is_contact:
            return gain.slope * x
        rare = {use: sp.S.Zero for use in uses if system.states.index(name_of(use)) not in solution.face}
        linear = sp.Add(*(derivative(gain.term, use).xreplace(rare) * use for use in rare))
        return gain.term if gain.term.has(sp.Integral) or is_undefined(linear) else linear

    return list(dict.fromkeys((gain.row, part(gain)) for gain in births))


def _reproduction_number(solution: Solution, invaders: Block, parts: Sequence[tuple[int, sp.Expr]]) -> float | None:
    """None unless growth rises with the share of the gains, and is negative without them."""
    from scipy.optimize import brentq

    own = solution.problem.field.family
    rhs = tuple(e + (SHARE - 1) * sp.Add(*(part for row, part in parts if row == j)) for j, e in enumerate(own.rhs))
    family = Family(
        own.system, rhs, {**own.fixed, own.varied: solution.value}, SHARE, Chart.of_window(0, 1), own.period, own.units
    )
    field = family.field(np.abs(solution.states).max(axis=0), has_zeros=solution.problem.field.has_zeros)

    def growth(log_number: float) -> float:
        scaled = moved_to(solution, field, np.exp(-log_number))
        return float(np.clip(_growth(scaled, invaders), -1e100, 1e100))

    steps: Array = np.sign(growth(0.0)) * 2.0 ** np.arange(-2, 5)
    end = next((step for step in steps if growth(step) * step <= 0), None)
    if end is None or not growth(30.0) < 0:
        return None
    return float(np.exp(brentq(growth, 0, end, xtol=1e-13))) if end else 1.0
