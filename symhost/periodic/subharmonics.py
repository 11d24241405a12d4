"""The cycles that period doublings lead to as the forcing is turned up. A long transient may hide them from orbits."""

from contextlib import suppress

from symhost.numeric.collocation.periodic import Solution
from symhost.numeric.collocation.solving import along_parameter, at_rest, moved_to, resolved
from symhost.periodic.diagram import CycleDiagram
from symhost.periodic.search import Search, is_closed
from symhost.periodic.settling import refined
from symhost.support.budget import TooLarge


def subharmonics(search: Search) -> list[Solution]:
    setting, family = search.setting, search.by_strength(1.05)
    diagram = CycleDiagram(setting.given, family, search.deadline, search.advance, doubling=True, nodes=0)
    for states in search.rests:
        with suppress(TooLarge):
            if is_closed(field := family.field(states), states) and len(field.moving):
                seed = resolved(along_parameter(at_rest(field, states, 0.0)))
                if seed:
                    diagram.grow([seed])
    guesses = (moved_to(x, setting.family.field(abs(x.states).max(axis=0)), setting.value) for x in diagram.at(1.0))
    return [found for guess in guesses if (found := refined(guess))]
