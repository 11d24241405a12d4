"""`analyse` for a forced model: the solutions that have the period of the forcing."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from symhost.model.model import Model
from symhost.model.seasons import has_trend
from symhost.numeric.collocation.periodic import Solution
from symhost.numeric.point.analysis import distance, read_near, require_values
from symhost.periodic.cycles import SECONDS, Densities, look_everywhere, notes_of
from symhost.periodic.results import Cycle, described
from symhost.periodic.search import Search
from symhost.periodic.setting import Setting, period_over
from symhost.support.budget import Deadline
from symhost.support.errors import NoEquilibriumError
from symhost.support.parallel import progress_bar
from symhost.support.result import Drawable

BY_SEARCH = "Periodic solutions come from the equilibria of the averaged model and from orbits, so one could be missed."


@dataclass(frozen=True, eq=False, repr=False)
class ForcedAnalysis(Drawable):
    """The `cycles` have the `period` of the forcing, and stand where an unforced model has its equilibria."""

    model: Model
    period: float
    cycles: tuple[Cycle, ...]
    notes: tuple[str, ...]
    _near: Mapping[str, float] | None = None

    @property
    def equilibria(self) -> tuple[Cycle, ...]:
        """The same, so that a script can treat both kinds of model alike."""
        return self.cycles

    @property
    def coexistence(self) -> Cycle:
        """The solution with every state positive, or the one nearest to `near` if that was given."""
        if self._near:
            return self.nearest(self._near)
        signed = self.model._system.signed
        full = [x for x in self.cycles if all(high > 0 or state in signed for state, high in x.highest.items())]
        if len(full) != 1:
            names = "; ".join(cycle.name for cycle in self.cycles) or "none"
            count = "Several periodic solutions have" if full else "No periodic solution was found that has"
            raise NoEquilibriumError(f"{count} every state positive. There are: {names}. Choose with near.")
        return full[0]

    def nearest(self, near: Densities) -> Cycle:
        """The solution whose mean is closest to the given densities."""
        target = read_near(self.model, near) or {}
        if not self.cycles:
            raise NoEquilibriumError("No periodic solution was found, so `near` has none to choose.")
        return min(self.cycles, key=lambda cycle: float(distance(cycle.mean, target)))


def require_periodic(model: Model, windows: Mapping[str, tuple[float, float]]) -> None:
    """Forcing that is not periodic is the first thing to tell, since no values would mend it."""
    system = model._system
    if not system.functions and model.period is None and any(map(has_trend, system.clock_terms)):
        period_over(model, {p.name: (0.5, 1.5) for p in system.parameters})
    require_values(model, windows)


def has_own_period(solution: Solution, setting: Setting) -> bool:
    return bool(np.isclose(solution.period, setting.period))


def by_species(solutions: Sequence[Solution]) -> list[Solution]:
    return sorted(solutions, key=lambda x: (len(x.face), sorted(x.face), x.moments[0].tolist()))


def analyse_forced(model: Model, near: Densities) -> ForcedAnalysis:
    require_periodic(model, {})
    target = read_near(model, near)
    with np.errstate(all="ignore"), progress_bar("Periodic solutions", None, None) as advance:
        search = Search(setting := Setting.of(model), Deadline(SECONDS), advance)
        look_everywhere(search, setting.period)
        own = by_species([solution for solution in search.found if has_own_period(solution, setting)])
        notes = [BY_SEARCH, *notes_of(search)]
        longer = sorted({x.period for x in search.found if x not in own and x.verdict == "stable"})
        if longer:
            notes.append(f"There is also a stable cycle of period {longer[0]:.6g}; see cycles.")
        period = round(setting.period) if model._system.domain.is_discrete else setting.period
        return ForcedAnalysis(model, period, described(model, own), tuple(notes), target)
