"""Concrete stand-ins for unspecified functions. A counterexample needs a real function."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import sympy as sp
from sympy.core.function import AppliedUndef

from symhost.claims.reading import Claim, within
from symhost.model.definitions import Definitions
from symhost.model.symbols import fresh, name_of

TEMPLATES: tuple[Callable[[sp.Expr, sp.Expr], sp.Expr], ...] = (
    lambda x, c: x * sp.exp(-c * x),
    lambda x, c: sp.exp(-c * x),
    lambda x, c: x / (1 + c * x),
    lambda x, c: 1 / (1 + c * x),
    lambda x, c: x**c,
    lambda x, c: x**2 / (1 + c * x**2),
)
Choice = dict[sp.Expr, sp.Expr]


def concrete(claim: Claim) -> Iterator[tuple[Claim, Choice]]:
    """The claim with each template put in for its unspecified functions, or the claim itself if it has none."""
    model, system = claim.model, claim.model._system
    if not system.functions:
        yield claim, {}
        return
    arity = {name_of(call): len(call.args) for rhs in system.rhs for call in rhs.atoms(AppliedUndef)}
    for template in TEMPLATES:
        taken, choice = {*system.names, *map(str, claim.for_all)}, {}
        slots = []
        for _ in range(max(arity.get(name, 1) for name in system.functions)):
            slots.append(sp.Symbol(fresh("suvw", taken - set(map(str, claim.for_all))), real=True))
            taken.add(slots[-1].name)
        for name in system.functions:
            taken.add(rate := fresh("cdgh", taken))
            own = slots[: arity.get(name, 1)]
            argument = sp.Add(*((j + 1) * slot for j, slot in enumerate(own)))
            choice[sp.Function(name)(*own)] = template(argument, sp.Symbol(rate, positive=True))
        changed = model._changed(definitions=model._arguments["definitions"] | choice)
        choice = {
            call: body.xreplace({s: sp.Symbol(s.name, real=True) for s in body.free_symbols})
            for call, body in choice.items()
        }
        yield replace(claim, model=changed, given=within(claim.given, Definitions(choice).write_out)), choice
