"""A model at one set of values, as the place to look for periodic solutions."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import sympy as sp

from symhost.dynamics.averaged import averaged
from symhost.evaluate.arrays import Array
from symhost.evaluate.forcing import Numbers, doubles_of, forcing_period, values_of
from symhost.model.model import Model
from symhost.numeric.collocation.field import Family
from symhost.numeric.continuation.chart import Chart
from symhost.numeric.point.analysis import points_at
from symhost.numeric.point.points import Point
from symhost.support.caching import cached_property
from symhost.support.errors import InputError

NOTHING = sp.Symbol("_nothing", real=True)  # stands for the parameter where none is varied
ORDINARY_SHARES = (0.4371, 0.0317, 0.9713)  # of a window. None is round, since round values are often special.


def period_over(model: Model, windows: Mapping[str, tuple[float, float]]) -> sp.Expr | None:
    """That of the forcing, wherever the varied parameters are. None without forcing."""
    if not model._system.is_forced:
        return None
    varied = {p: windows[p.name] for p in model._system.parameters if p.name in windows}
    settings = [
        doubles_of(model)
        | {p: low + (share + j / 97) % 1 * (high - low) for j, (p, (low, high)) in enumerate(varied.items())}
        for share in ORDINARY_SHARES[: 3 if varied else 1]
    ]
    period = forcing_period(model, settings)
    if not model._system.domain.is_discrete:
        return period
    return sp.Integer(round(values_of([period], settings[0])[0]))


def family_of(
    model: Model, numbers: Numbers, period: sp.Expr | None, varied: sp.Symbol, window: Chart, samples: Iterable[Array]
) -> Family:
    """The `samples` of states tell their usual sizes."""
    system = model._system
    starts = [float(model.start.get(state, 0)) for state in system.states]
    seen = np.nan_to_num(np.abs([*samples, np.zeros(len(starts))]), posinf=0)
    units = np.array([np.median(x[x > 0]) if x.any() else abs(start) for x, start in zip(seen.T, starts, strict=True)])
    units[units == 0] = np.median(units[units > 0]) if units.any() else 1.0
    fixed = {p: x for p, x in numbers.items() if p != varied}
    return Family(system, system.rhs, fixed, varied, window, period, units)


def rests_of(model: Model) -> list[Point]:
    """The feasible equilibria that are isolated."""
    return [point for point, _ in points_at(model) if point.is_feasible and not point.branch.is_continuum]


def as_states(point: Point) -> Array:
    return np.array(list(point.values.values()), float)


@dataclass(frozen=True, eq=False)
class Setting:
    """A family at one `value` of its parameter."""

    given: Model
    family: Family
    value: float

    @staticmethod
    def of(model: Model) -> "Setting":
        family = family_of(model, doubles_of(model), period_over(model, {}), NOTHING, Chart.of_window(-1, 1), [])
        return Setting(model, family, 0.0).with_own_units()

    def with_own_units(self) -> "Setting":
        family, samples = self.family, map(as_states, self.rests)
        changed = replace(
            self, family=family_of(self.given, family.fixed, family.period, family.varied, family.window, samples)
        )
        vars(changed)["rests"] = self.rests
        return changed

    @property
    def numbers(self) -> dict[sp.Symbol, float]:
        varied = self.family.varied
        return {**self.family.fixed, **({} if varied == NOTHING else {varied: self.value})}

    @property
    def period(self) -> float:
        """That of the forcing, or 0."""
        return 0.0 if self.family.period is None else float(values_of([self.family.period], self.numbers)[0])

    @cached_property
    def model(self) -> Model | None:
        """None if the values break an assumption."""
        own = doubles_of(self.given)
        try:
            return self.given.with_values({p.name: float(x) for p, x in self.numbers.items() if own.get(p) != x})
        except InputError:
            return None

    @cached_property
    def rests(self) -> list[Point]:
        """The equilibria; under forcing, those of the averaged model."""
        try:
            if self.family.period is None:
                return rests_of(self.model) if self.model else []
            return rests_of(averaged(self.given, self.numbers, self.period))
        except InputError:  # as with too many kinks: orbits may still lead to cycles
            return []

    def moved(self, states: Array, push: Array) -> Array:
        """On the same face and levels, by a push in logarithms or units."""
        field = self.family.field(states)
        u = field.coordinates(states) + push[field.moving] * field.units
        return field.states(u[None, None], np.full((1, 1), self.value))[0, 0]

    def with_all_species(self, states: Array) -> Array:
        """Those that are absent are added in small numbers."""
        is_absent = (states == 0) & [state not in self.family.system.signed for state in self.family.system.states]
        return self.moved(np.where(is_absent, 1e-2 * self.family.units, states), 0 * states)
