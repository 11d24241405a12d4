"""The cycles of an unforced model along one parameter: those born at its equilibria, and those that orbits show."""

from collections.abc import Callable

import numpy as np

from symhost.evaluate.arrays import as_double
from symhost.model.time_domain import FLIP, HOPF
from symhost.numeric.bifurcation.branches import distinct_events, named_branches
from symhost.numeric.bifurcation.diagram import Diagram
from symhost.numeric.bifurcation.events import Event
from symhost.numeric.collocation.field import Family
from symhost.numeric.collocation.floquet import as_multipliers
from symhost.numeric.collocation.iterates import iterates_near
from symhost.numeric.collocation.periodic import Solution
from symhost.numeric.collocation.solving import from_flip, from_hopf
from symhost.numeric.continuation.classifier import TRANSCRITICAL
from symhost.periodic.diagram import CycleDiagram, Origin
from symhost.periodic.search import LOW_PERIODS, Search
from symhost.periodic.setting import family_of
from symhost.support.budget import Deadline

SECONDS = 60.0
MOST_BIRTHS = 12
BY_SEARCH = "Cycles come from Hopf and flip points and from a search at a few values, so one could be missed."


def cycles_along(equilibria: Diagram, advance: Callable[[], None]) -> CycleDiagram:
    sweep = equilibria.sweep
    numbers = {p: as_double(value) for p, value in sweep.numbers.items()}
    samples = [segment.states_at((segment.low + segment.high) / 2) for segment in equilibria.segments]
    family = family_of(sweep.model, numbers, None, sweep.varied[0], sweep.window, samples)
    diagram = CycleDiagram(sweep.model, family, Deadline(SECONDS), advance, doubling=True)
    every = [event for event, _ in distinct_events(equilibria, named_branches(equilibria))]
    events = [event for event in every if event.classification.type in (HOPF, FLIP)]
    barren = [event for event in events if not _is_within_its_face(family, event)]
    events = [event for event in events if not any(event is other for other in barren)]
    # Where absent stages invade as they flip, a single year class is born too. The searches find it.
    invasions = [event.value for event in every if event.classification.type == TRANSCRITICAL]
    if values := [f"{e.value:.6g}" for e in barren if not np.isclose(invasions, e.value, rtol=1e-7, atol=0).any()]:
        diagram.remarks.append(
            f"The cycles that are born at {', '.join(values)} have negative densities, so they are left out."
        )
    if len(events) > MOST_BIRTHS:
        diagram.fall_short(f"Cycles are followed from the first {MOST_BIRTHS} Hopf or flip points, which is our limit.")
    origins = []
    for event in events[:MOST_BIRTHS]:
        assert event.states is not None
        if leaving := _first_cycle(family, event):
            is_flip = event.classification.type == FLIP
            origins.append(Origin(event.value, event.period or 0, leaving, event.states, event.states, None, is_flip))
        else:
            diagram.fall_short(f"The cycles that are born at {event.value:.6g} could not be followed.")
    diagram.grow(origins=origins)
    for search in diagram.searches():
        _look_further(search, diagram, equilibria)
    if family.system.domain.is_discrete:
        diagram.add_attractors(sweep.model)
    diagram.remarks.append(BY_SEARCH)
    return diagram


def _is_within_its_face(family: Family, event: Event) -> bool:
    """Cycles that are born in the absent species would have negative densities."""
    assert event.states is not None and event.period
    field = family.field(event.states)
    u = field.coordinates(event.states)
    if event.classification.type == FLIP:
        return bool((np.abs(as_multipliers(iterates_near(field, u[None], event.value).floquet.inner) + 1) < 1e-5).any())
    root = 2j * np.pi / event.period
    return bool(
        (np.abs(np.linalg.eigvals(np.nan_to_num(field.response(u, event.value, root))) / root - 1) < 1e-5).any()
    )


def _first_cycle(family: Family, event: Event) -> Solution | None:
    assert event.states is not None and event.period
    field = family.field(event.states)
    if event.classification.type == FLIP:
        return from_flip(iterates_near(field, field.coordinates(event.states[None]), event.value))
    return from_hopf(field, event.states, event.value, 2 * np.pi / event.period)


def _look_further(search: Search, diagram: CycleDiagram, equilibria: Diagram) -> None:
    """Orbits are followed from an equilibrium that oscillates unless a known cycle explains it, and from the start."""
    value, system = search.setting.value, diagram.family.system
    segments = [segment for segment in equilibria.segments if segment.low < value < segment.high]
    search.rests = [segment.states_at(value) for segment in reversed(segments)]
    if system.domain.is_discrete:
        for steps in LOW_PERIODS[1:]:
            search.of_period(steps)
    known = diagram.at(value)
    is_explained = "stable" in [*(segment.verdict for segment in segments), *(cycle.verdict for cycle in known)]
    search.from_orbit(search.own_start())
    for states in search.rests[:2] if not is_explained else ():
        search.from_orbit(search.setting.moved(search.setting.with_all_species(states), search.pushes(0.1)))
    if not known and not system.domain.is_discrete:
        search.from_far()
    if not system.domain.is_discrete and not any(branch.origins[0] for branch in diagram.branches) and not known:
        search.from_hopf_points()
