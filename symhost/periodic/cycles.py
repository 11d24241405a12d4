"""`cycles`: periodic points of maps, limit cycles, and the periodic solutions of forced models."""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np
import sympy as sp

from symhost.dynamics.averaged import without_idle_terms
from symhost.dynamics.starts import common_shape, completed, doubles, read_start
from symhost.model.model import Model
from symhost.model.symbols import ByName, exact
from symhost.numeric.collocation.periodic import Solution
from symhost.numeric.point.analysis import require_model, require_values
from symhost.periodic.results import Cycle, Cycles, described, numbered
from symhost.periodic.search import LOW_PERIODS, Search
from symhost.periodic.setting import Setting, period_over
from symhost.periodic.settling import Start, guess_from, refined, traces_from
from symhost.periodic.subharmonics import subharmonics
from symhost.periodic.two_cycles import two_cycles
from symhost.support.budget import Deadline, TooLarge
from symhost.support.errors import InputError
from symhost.support.limits import require_within
from symhost.support.parallel import progress_bar
from symhost.symbolic.equilibria import support_name

Densities = Mapping[str, float] | Mapping[sp.Basic, float] | None
SECONDS = 60.0
FEW_STEPS = 12  # of a forced map's period, up to which its multiples are tried too


def cycles(
    model: Model, period: float | None = None, start: Densities = None, *, progress: bool | None = None
) -> Cycles:
    """The cycles at the model's values, stable or not, each with its multipliers and a verdict. No start is needed.

    For a map or a forced model, `period` asks for those of exactly that least period. For a limit cycle it is a guess.
    The cycles that `start` leads to come first. Without values, a map gives the formulas of its cycles of `period` 2.

    >>> import symhost as sh
    >>> (found,) = cycles(sh.parse("N[t+1] = r*N[t]*(1 - N[t])", {"r": 3.2}))
    >>> found.period, found.values["N"].round(4).tolist(), found.verdict, found.multiplier_formula
    (2, [0.513, 0.7995], 'stable', -r**2 + 2*r + 4)
    """
    require_model(model)
    system = model._system
    if period == 2 and system.domain.is_discrete and any(p.name not in model.values for p in system.parameters):
        return _as_formulas_alone(model)
    require_values(model)
    with np.errstate(all="ignore"), progress_bar("Cycles", None, progress) as advance:
        search, begin = Search(Setting.of(model), Deadline(SECONDS), advance), read_first(model, start)
        wanted = _read_period(search.setting, period)
        if begin is not None:
            _from_start(search, begin, wanted)
        led_to = len(search.found)
        look_everywhere(search, wanted)
        search.from_many_starts([search.middle, *search.residents])
        if search.setting.period and wanted != search.setting.period and _has_flipped(search):
            for solution in subharmonics(search):
                search.add(solution)
        search.from_long_orbit()
        found = [*search.found[:led_to], *sorted(search.found[led_to:], key=order_of)]
        notes = notes_of(search)
        if model._system.is_forced and not (calm := without_idle_terms(model))._system.is_forced:
            look_everywhere(unforced := Search(Setting.of(calm), search.deadline, advance), None)
            found += [
                x for x in unforced.found if x.period > 1 or not x.problem.turns if not any(map(x.is_like, found))
            ]
        found = [solution for solution in found if _is_listed(solution, wanted)]
        return Cycles(model, described(model, found), notes)


def _as_formulas_alone(model: Model) -> Cycles:
    system, nothing = model._system, np.zeros(0)
    is_twofold = not system.is_forced or period_over(model, {p.name: (0.5, 1.5) for p in system.parameters}) == 2
    if not is_twofold or not (forms := two_cycles(system)):
        require_values(model)
    present = ([s for s, a, b in zip(model.states, x.even, x.odd, strict=True) if a != 0 or b != 0] for x in forms)
    found = []
    for form, name in zip(
        forms, numbered([f"{support_name(model.states, own)}, period 2" for own in present]), strict=True
    ):
        cycle = Cycle(model, name, 2, nothing, ByName(), ByName(), ByName(), ByName(), nothing, np.nan, "undecided", ())
        vars(cycle)["_as_formulas"] = form
        found.append(cycle)
    return Cycles(
        model, tuple(found), ("Some parameters have no value, so these are the cycles that have short formulas.",)
    )


def read_first(model: Model, start: Densities) -> Start | None:
    require_model(model)
    if not start:
        return None
    given = read_start(model, start)
    first = completed(model, given, {})
    if common_shape(first):
        raise InputError("Give one start, not arrays of them.")
    return Start(np.array([doubles(value) for value in first]), True, frozenset(state for state, _ in given))


def _read_period(setting: Setting, period: float | None) -> float | None:
    if period is None:
        return None
    length, domain = float(exact(period, "The period")), setting.family.system.domain
    unit = setting.period or float(domain.is_discrete)
    if not 0 < length < np.inf:
        raise InputError("The period must be positive and finite.")
    if not unit:
        return length
    if abs(length / unit - round(length / unit)) > 1e-3 or round(length / unit) < 1:
        whose = f"a multiple of that of the forcing, {unit:.10g}" if setting.period else "a whole number"
        raise InputError(f"The period must be {whose}, not {length:g}.")
    require_within("period of a cycle", length if domain.is_discrete else length / unit)
    return unit * round(length / unit)


def _from_start(search: Search, start: Start, period: float | None) -> None:
    """It may lie on an unstable cycle, which its orbit would leave."""
    if period and (trace := next(iter(traces_from(search.setting, start, period)), None)) and trace.times[-1] >= period:
        with suppress(TooLarge):
            search.add(refined(guess_from(search.setting, trace, 0.0, period)))
    search.from_orbit(start)


def look_everywhere(search: Search, period: float | None = None) -> None:
    setting, domain = search.setting, search.family.system.domain
    if setting.period:
        search.from_averaged_rests(is_thorough=True)
    if domain.is_discrete:
        unit = round(setting.period) or 1
        low = [unit * turns for turns in LOW_PERIODS if turns == 1 or unit * turns <= FEW_STEPS]
        for steps in [round(period)] if period else low:
            search.of_period(steps)
    search.from_orbit(search.own_start())
    if setting.period:
        search.beside(list(search.found))
    else:
        search.from_unstable_rests()
    search.from_far()
    if not (setting.period or domain.is_discrete):
        search.from_hopf_points()


def _has_flipped(search: Search) -> bool:
    return any(((x.floquet.inner.real > 0) & (x.floquet.inner.imag != 0)).any() for x in search.found)


def order_of(solution: Solution) -> tuple[float, ...]:
    return -len(solution.face), solution.problem.turns, solution.verdict != "stable", -solution.moments[1].max()


def _is_listed(solution: Solution, period: float | None) -> bool:
    """An equilibrium is no cycle, unless that is asked for or it is a forced model's own solution."""
    problem, system = solution.problem, solution.problem.field.system
    if period and problem.turns and abs(solution.period / period - 1) > 1e-9:
        return False
    is_own = problem.field.family.period is not None and len(solution.face) == len(system.states)
    return bool(is_own or solution.moments[1].max() > 1e-9 or (period == 1 and not system.is_forced))


def notes_of(search: Search) -> tuple[str, ...]:
    notes = []
    if not search.deadline.left:
        notes.append(f"The search was stopped after {search.deadline.seconds:g} s.")
    if search.met_limit:
        notes.append("The search met a limit of size, so it has left some cycles out.")
    if search.lacks_attractor:
        notes.append("An orbit came to neither a cycle nor a rest. long-run may tell what it does.")
    if names := sorted(search.negatives):
        notes.append(
            f"An orbit took {names[0]} below zero. If it is no density, list it in `signed` to get such cycles."
        )
    return tuple(notes)
