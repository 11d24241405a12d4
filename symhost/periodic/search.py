"""The periodic solutions at one set of values. The search has no proof that it finds them all."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import sympy as sp

from symhost.dynamics.averaged import means_of, with_clock_terms
from symhost.dynamics.starts import completed, doubles, read_start
from symhost.evaluate.arrays import Array
from symhost.model.symbols import at
from symhost.numeric.collocation.field import Family, Field
from symhost.numeric.collocation.following import at_value, follow
from symhost.numeric.collocation.iterates import iterates_near
from symhost.numeric.collocation.periodic import Solution
from symhost.numeric.collocation.solving import along_parameter, at_rest, moved_to, resolved
from symhost.numeric.continuation.chart import Chart
from symhost.numeric.continuation.corrector import correct
from symhost.numeric.point.spectrum import spectrum
from symhost.periodic.scatter import scattered_starts
from symhost.periodic.setting import Setting, as_states
from symhost.periodic.settling import STEPS, Standard, Start, refined, section_times, settled, traces_from
from symhost.periodic.traces import Trace
from symhost.periodic.unfolding import cycles_round
from symhost.support.budget import Deadline, TooLarge
from symhost.support.caching import cached_property
from symhost.support.errors import InputError
from symhost.symbolic.companion import companion

STRENGTH = sp.Symbol("_strength", real=True)  # of the forcing, from 0 in the averaged model to 1
LOW_PERIODS = (1, 2, 3, 4)  # in steps, or in periods of the forcing
MOST_GUESSES, MOST_ENTRIES = 4000, 10_000_000
MOST_RESTS, MOST_FACES, MOST_MODES, MOST_CYCLES = 12, 4, 2, 200
FEW_TURNS = 8  # in the last stretch of an orbit: too few to tell that it does not settle
NUDGE, FAR = 0.1, 2.0  # in logarithms or units


class Search:
    """It gathers `found`, each once. `negatives` are densities that an orbit took below zero."""

    def __init__(
        self, setting: Setting, deadline: Deadline, advance: Callable[[], None] = lambda: None, is_sparing: bool = False
    ) -> None:
        self._standard = Standard(is_sparing=is_sparing)
        self.setting, self.family, self.deadline, self.advance = setting, setting.family, deadline, advance
        self.found: list[Solution] = []
        self.negatives: set[str] = set()
        self.is_unsettled = False  # whether an orbit came to neither a cycle nor a rest
        self.met_limit = False

    def add(self, solution: Solution | None) -> None:
        self.advance()
        if solution is None or any(solution.is_like(other) for other in self.found):
            return
        is_neutral = solution.floquet.verdicts_alone[0] == "marginal"
        if not (is_neutral and any(x.face == solution.face and x.verdict == solution.verdict for x in self.found)):
            self.found.append(solution)

    @cached_property
    def rests(self) -> list[Array]:
        """The fullest first."""
        return [as_states(point) for point in self.setting.rests[::-1][:MOST_RESTS]]

    def pushes(self, size: float) -> Array:
        return size * np.cos(1 + 2.4 * np.arange(len(self.family.units)))

    def own_start(self) -> Start | None:
        model = self.setting.model
        if model is None or not (model.start or model.history):
            return None
        try:
            return Start(np.array([doubles(x) for x in completed(model, read_start(model, None), {})]), own=True)
        except InputError:
            return None

    def from_orbit(self, start: Start | Array | None, steps: int = STEPS) -> Trace | None:
        """Gives its last stretch."""
        model = self.setting.model
        if start is None or model is None or not self.deadline.left:
            return None
        if not isinstance(start, Start):
            if any(x < 0 and state not in model._system.signed for state, x in zip(model.states, start, strict=True)):
                return None
            start = Start.of(model, start)
        found = settled(self.setting, traces_from(self.setting, start, steps=steps), self._standard, self.deadline)
        self.advance()
        if found.last is not None:
            self.negatives |= set(np.array(model.states)[found.last.is_negative].tolist())
            self.is_unsettled |= not (found.is_at_rest or found.attractor) and not found.last.is_negative.any()
        for cycle in (found.attractor, *found.cycles):
            self.add(cycle)
        return found.last

    @cached_property
    def middle(self) -> Array:
        """Usual states, with every species."""
        return self.setting.with_all_species(self.rests[0] if self.rests else self.family.units)

    def from_far(self) -> None:
        """A large cycle may surround a stable equilibrium."""
        self.from_orbit(self.setting.moved(self.middle, self.pushes(FAR)))
        self.from_orbit(self.setting.moved(self.middle, -np.abs(self.pushes(FAR))))

    @property
    def lacks_attractor(self) -> bool:
        return self.is_unsettled and not any(found.verdict == "stable" for found in self.found)

    def from_long_orbit(self) -> None:
        """A slow cycle with deep troughs may take more steps than the other orbits get."""
        start = self.own_start() or self.setting.moved(self.middle, self.pushes(NUDGE))
        for steps in () if self.family.system.domain.is_discrete else (6 * STEPS, 40 * STEPS):
            last = self.from_orbit(start, steps) if self.lacks_attractor else None
            if last is None or len(section_times(self.setting, last)) > FEW_TURNS:
                break

    @property
    def residents(self) -> list[Array]:
        """The equilibria that lack some species."""
        return [states for states in self.rests if len(self.family.field(states).face) < len(states)]

    def from_many_starts(self, middles: Sequence[Array]) -> None:
        """Round one of them on each face. A forced flow on a line has no cycles but those of the forcing's period."""
        fields = {(field := self.family.field(states)).face: (field, states) for states in reversed(middles)}
        wide = [x for field, x in fields.values() if len(field.moving) > self.family.system.domain.is_ordinary]
        for middle in wide[::-1][:MOST_FACES]:
            for start in scattered_starts(self.setting, middle) if self.deadline.left else ():
                self.from_orbit(start)

    def from_unstable_rests(self) -> None:
        domain = self.family.system.domain
        for point in self.setting.rests[::-1][:MOST_RESTS]:
            states = as_states(point)
            if len(self.family.field(states).moving) > domain.is_ordinary:
                roots = spectrum(point).roots
                if (domain.growth(roots) > 0).any():
                    for sign in (1, -1) if (domain.growth(roots[~domain.oscillates(roots)]) > 0).any() else (1,):
                        self.from_orbit(self.setting.moved(states, self.pushes(sign * NUDGE)))

    def from_hopf_points(self) -> None:
        for point in self.setting.rests[::-1][:MOST_RESTS]:
            states, roots = as_states(point), spectrum(point).roots
            modes = sorted(roots[roots.imag > 0], key=lambda root: -root.real / abs(root))
            for root in modes[: MOST_MODES if len(self.family.field(states).moving) else 0]:
                if self.deadline.left and (root.real > -0.05 * abs(root) or root == modes[0]):
                    with self._within_limits():
                        for guess in cycles_round(
                            self.family, self.setting.value, states, complex(root), self.deadline
                        ):
                            self.add(refined(guess))

    @contextmanager
    def _within_limits(self) -> Iterator[None]:
        try:
            yield
        except TooLarge:
            self.met_limit = True

    def fields(self) -> list[Field]:
        """Of a map: one for each face that has an equilibrium, for all species, and for stages that may be empty."""
        fields = {(field := self.family.field(states)).face: field for states in (self.middle, *self.rests)}
        found = sorted((field for field in fields.values() if len(field.moving)), key=lambda field: len(field.face))
        system = self.family.system
        own = zip(system.rhs, map(at, system.states), strict=True)
        has_stages = len(companion(system)) > 1 and any(rhs.xreplace({x: sp.S.Zero}) != 0 for rhs, x in own)
        return [*found, self.family.field(self.middle, has_zeros=True)] if has_stages else found

    def of_period(self, steps: int) -> None:
        """Of a map, by Newton's method from many guesses."""
        for field in self.fields():
            n, random = len(field.moving), np.random.default_rng(steps)
            count = min(100 * 2 ** min(steps, 10), MOST_GUESSES, MOST_ENTRIES // (steps * n) ** 2)
            if not count:
                self.met_limit = True
            if not count or not self.deadline.left:
                continue
            own = [x for x in self.rests if self.family.field(x).face == field.face] or [self.family.units]
            centres = field.coordinates(np.array(own))[random.integers(len(own), size=count), None]
            guesses = centres + field.units * random.normal(size=(count, steps, n)) * random.uniform(
                0.1, 2.5, (count, 1, 1)
            )
            if field.has_zeros:
                guesses = np.abs(guesses) * (random.random(guesses.shape) < 0.6)
            problem = iterates_near(field, np.tile(centres[0], (steps, 1)), self.setting.value).problem
            points = np.column_stack([guesses.reshape(count, -1), np.full(count, self.setting.value)])
            for _ in range(min(steps, 30)):  # half of them become pieces of orbits
                following = problem.profiles(points) - np.roll(problem.profiles(problem.residual(points)), 1, axis=1)
                is_kept = (
                    np.isfinite(following)
                    & (np.arange(count) % 2 == 0)[:, None, None]
                    & (np.arange(steps) > 0)[:, None]
                )
                points[:, :-1] = np.where(is_kept, following, problem.profiles(points)).reshape(count, -1)
            normals = np.broadcast_to(np.eye(points.shape[1])[-1], (count, 1, points.shape[1]))
            solutions = correct(problem, points, normals, 40).points
            is_feasible = ~np.isnan(solutions[:, 0]) & (problem.gaps(solutions)[:, 1:] >= 0).all(axis=1)
            for profile in _distinct(problem.profiles(solutions[is_feasible]), field.units):
                self.met_limit |= len(self.found) >= MOST_CYCLES
                if len(self.found) < MOST_CYCLES:
                    self.add(refined(iterates_near(field, profile, self.setting.value)))

    def from_averaged_rests(self, is_thorough: bool, known: Sequence[Solution] = ()) -> None:
        """Under forcing: by Newton's method, by turning the forcing up from nothing, or else by an orbit.

        Unless it is thorough, a face that has as many `known` solutions as equilibria is left out.
        """
        faces = [self.family.field(states).face for states in self.rests]
        for states in self.rests:
            field = self.family.field(states)
            is_explained = sum(x.face == field.face for x in known) >= faces.count(field.face)
            if not self.deadline.left or not is_closed(field, states) or (is_explained and not is_thorough):
                continue
            with self._within_limits():
                direct = refined(at_rest(field, states, self.setting.value))
                self.add(direct)
                if len(field.moving) and (direct is None or is_thorough):
                    for guess in self._turned_up(field, states):
                        self.add(refined(guess))
            if not is_explained and not any(x.face == field.face for x in self.found):  # deep troughs are far from it
                self.from_orbit(states)

    def by_strength(self, most: float) -> Family:
        """With the forcing scaled about its mean, from nothing up to some multiple of what it is."""
        setting, system = self.setting, self.family.system
        means = means_of(system, setting.numbers, setting.period)
        symbols = {term: sp.Symbol(f"_mean{j}", real=True) for j, term in enumerate(means)}
        rhs = with_clock_terms(system, {term: mean + STRENGTH * (term - mean) for term, mean in symbols.items()})
        fixed = setting.numbers | {symbols[term]: mean for term, mean in means.items()}
        return replace(self.family, rhs=tuple(rhs), fixed=fixed, varied=STRENGTH, window=Chart.of_window(0, most))

    def _turned_up(self, field: Field, states: Array) -> Iterator[Solution]:
        family = self.by_strength(2)  # past 1, since a resonance may bring the way back
        start = resolved(along_parameter(at_rest(family.field(states), states, 0.0)))
        for found in at_value(follow(start, self.deadline, 20).legs, 1.0) if start else ():
            yield moved_to(found, field, self.setting.value)

    def beside(self, solutions: Sequence[Solution]) -> None:
        """Orbits that leave each unstable solution: within its face, or with the absent species."""
        for solution in sorted(solutions, key=lambda x: -len(x.face))[:MOST_RESTS]:
            states = at_start(solution)
            if solution.floquet.verdicts_alone[0] == "unstable":
                self.from_orbit(self.setting.moved(states, self.pushes(NUDGE)))
            elif solution.verdict == "unstable" and not any(
                other.face > solution.face for other in (*solutions, *self.found)
            ):
                self.from_orbit(self.setting.with_all_species(states))


def is_closed(field: Field, states: Array) -> bool:
    """Whether the states that are absent stay so. At an equilibrium of the averaged model they need not."""
    return all(rate == 0 for rate in field.formulas.arrivals) and bool(np.isfinite(field.coordinates(states)).all())


def at_start(solution: Solution) -> Array:
    """The states at time 0."""
    return solution.states[0 if solution.problem.field.system.domain.is_discrete else -1]


def _distinct(profiles: Array, units: Array) -> Array:
    """One of each set of profiles that have the same values in any order."""
    keys = np.round(np.sort(profiles / units, axis=1).reshape(len(profiles), -1 if len(profiles) else 0), 5)
    return profiles[np.sort(np.unique(keys, axis=0, return_index=True)[1])] if len(profiles) else profiles
