"""A bifurcation where the algebra has no rule, as for a delay equation: at some points, by the numerical core."""

from dataclasses import replace
from functools import partial
from itertools import chain, islice

import numpy as np

from symhost.claims.case import cases_of
from symhost.claims.decision import EMPTY, IN_DOUBLES, REFUTED, SUPPORTED, UNDECIDED, Decision
from symhost.claims.goal import Goal
from symhost.claims.scope import Scope
from symhost.claims.search import Search
from symhost.claims.stated_event import BACKWARD, FORWARD, StatedEvent
from symhost.claims.trial import shown
from symhost.claims.witness import Site, sites_at
from symhost.numeric.bifurcation.thresholds import equilibrium_thresholds
from symhost.numeric.continuation.classifier import DEGENERATE, TRANSCRITICAL
from symhost.numeric.point.analysis import distance
from symhost.prover.logic import All, Truth
from symhost.support.budget import Abandoned, Deadline
from symhost.support.errors import InputError

POINTS = 3
WINDOW, SAME = 0.03, 1e-6  # relative to the critical value
OFF_BOUNDARY = 1e-4  # of a root's own size


def has_no_critical_root(site: Site) -> bool:
    found, domain = site.spectrum, site.model._system.domain
    if found.verdict not in ("stable", "unstable") or found.is_rounded or not len(found.roots):
        return False
    has_all = not domain.has_delays or (found.complete_to is not None and found.complete_to < 0)
    scale = 1 if domain.is_discrete else np.abs(found.roots).max()
    return has_all and bool((np.abs(domain.growth(found.roots)) > OFF_BOUNDARY * scale).all())


def _events_at(site: Site, parameter: str) -> list[StatedEvent]:
    """Those that the classifier names there."""
    value, states = float(site.numbers[parameter]), site.point.values
    reach = WINDOW * (abs(value) or 1)
    changes = equilibrium_thresholds(site.model, parameter, (value - reach, value + 1.1 * reach), states)
    events = []
    for event in changes.diagram.events:
        if (
            abs(event.value - value) < SAME * reach / WINDOW
            and event.equilibrium
            and distance(event.equilibrium, states) < SAME
        ):
            criticality = event.criticality or ""
            if event.type == TRANSCRITICAL and event.coefficient and 0 in states.values():
                criticality = FORWARD if event.coefficient < 0 else BACKWARD
            events.append(StatedEvent(event.type, criticality))
    return events


def by_sampling(scope: Scope, parameter: str, obstacle: str, deadline: Deadline) -> Decision:
    stated, examples = scope.claim.event, list[Site]()
    assert stated
    searches = [Search(case, Goal(All(), All())) for case in cases_of(scope)]
    drawn = (numbers for search in searches for numbers in chain(search.ordinary(POINTS), search.throughout()))
    distinct = dict.fromkeys(tuple(numbers.items()) for numbers in drawn)
    sites = (site for numbers in map(dict, distinct) for site in sites_at(scope, numbers) if site.applies is Truth.TRUE)
    for site in islice(sites, POINTS):
        if has_no_critical_root(site) and len(sites_at(scope, site.numbers)) == 1:
            how = f"That is less sure, since {IN_DOUBLES}." if site.spectrum.verdict != "stable" else ""
            return Decision(REFUTED, f"No root is on the boundary there. {how}".strip(), counterexample=site)
        try:
            events = deadline.run(partial(_events_at, site, parameter))
        except (Abandoned, InputError):
            break
        fitting = [e for e in events if e.criticality != DEGENERATE and stated in (e, replace(e, criticality=""))]
        if not fitting:
            seen = f"a {events[0]} bifurcation" if events else "no bifurcation"
            return Decision(UNDECIDED, f"At {shown(site)} continuation in double precision finds {seen}.")
        examples.append(site)
    if not examples:
        return Decision(
            UNDECIDED, f"It could not be tried at any values, and there is no proof: {obstacle}." if searches else EMPTY
        )
    tried = f"Continuation finds it at {len(examples)} set{'s' * (len(examples) > 1)} of values, in double precision."
    return Decision(SUPPORTED, f"{tried} There is no proof: {obstacle}.", examples=tuple(examples))
