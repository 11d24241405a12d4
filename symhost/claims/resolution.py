"""From a claim as it is written to its scope."""

from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from symhost.claims.case import cases_of
from symhost.claims.goal import Goal
from symhost.claims.negatives import widened
from symhost.claims.reading import STABILITY, Claim, Stated
from symhost.claims.scope import Numbers, Scope
from symhost.claims.search import Search
from symhost.claims.selection import Selection, select
from symhost.claims.witness import admitted, sites_at
from symhost.model.model import Model
from symhost.prover.logic import All
from symhost.support.errors import InputError

PLACES = 5  # at which `near` is read, where the model's values do not serve


def resolve(claim: Claim) -> Scope:
    spoken = [*claim.given, *([claim.content] if claim.kind in STABILITY else [])]
    if isinstance(claim.content, Stated):
        symbol = sp.Symbol(claim.content.parameter, real=True)
        spoken.append(sp.Ge(symbol, claim.content.value, evaluate=False))
        if claim.content.value == 0:  # a change at zero has a negative side
            spoken.append(sp.Lt(symbol, 0, evaluate=False))
    claim = replace(claim, model=widened(claim.model, spoken), held=claim.held - _released(claim))
    general = Scope(claim, Selection())
    try:
        home = claim.model.with_values({name: value for name, value in general.ties.items() if value.is_number})
    except InputError:
        home = claim.model
    return Scope(claim, select(claim, home, filter(None, _elsewhere(general, home))))


def _elsewhere(scope: Scope, home: Model) -> Iterator[Model | None]:
    """Values that the claim speaks of, and that differ from the model's only where they must."""
    own, stated = {name: home.values[name] for name in scope.free}, scope.claim.content
    if isinstance(stated, Stated):
        yield from (admitted(scope, own | {stated.parameter: stated.value + s * stated.tolerance}) for s in (-1, 1))
        return
    near = scope.claim.near or {}
    is_interior = all(near.get(state) for state in home.states)

    def serves(numbers: Numbers) -> bool:
        return bool(sites_at(scope, numbers) if is_interior else admitted(scope, numbers))

    for case in cases_of(scope)[:2] if own and not serves(own) else ():
        for drawn in Search(case, Goal(All(), All())).ordinary(PLACES):
            numbers = {name: drawn[name] for name in own}
            for name, value in own.items():
                if serves(numbers | {name: value}):
                    numbers[name] = value
            yield admitted(scope, numbers)


def _released(claim: Claim) -> set[str]:
    """An equation in `given` outranks a value that a parameter keeps only because it is not varied."""
    loose, released = (claim.held - claim.fixed) & set(claim.model.parameters), set[str]()
    for link in claim.links:
        names = sorted(s.name for s in link.free_symbols)
        if not isinstance(link, sp.Eq) or not set(names) <= set(claim.model.parameters):
            continue
        if link.lhs.is_Symbol and link.lhs.name in loose - released:
            released.add(link.lhs.name)
        elif set(names) <= claim.held | {claim.scanned}:
            released |= set([name for name in names if name in loose - released][:1])
    return released
