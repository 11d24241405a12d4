"""What a claim is about: some branches of equilibria, over the parameter values that it leaves free."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import sympy as sp

from symhost.algebra.shorthand import leaves, shorthands_in, unfold
from symhost.algebra.signs import Inequality
from symhost.claims.reading import DERIVED, Claim
from symhost.model.families import member
from symhost.model.limit import at_infinity
from symhost.model.symbols import star
from symhost.numeric.analysis import analyse, is_coexistence
from symhost.numeric.following import Follower
from symhost.numeric.points import points_on
from symhost.prover.logic import All, Statement, equal, every, from_sympy, gaps, mapped
from symhost.prover.region import Region
from symhost.support.budget import TooLarge
from symhost.support.errors import InputError, suggestion
from symhost.symbolic.equilibria import Branch
from symhost.symbolic.theory import Theory, general_branches, numbers_of, theory_of

# Stand-ins in statements: positive where the leading root grows, and where it oscillates.
GROWTH, WAVE = sp.Symbol("_growth", real=True), sp.Symbol("_wave", real=True)
STABLE, UNSTABLE, OSCILLATES = Inequality(-GROWTH), Inequality(GROWTH), Inequality(WAVE)


def is_about_roots(statement: Statement) -> bool:
    return any(gap.has(GROWTH, WAVE) for gap in gaps(statement))


@dataclass(frozen=True)
class Goal:
    """Wherever the premise holds, so does the conclusion. Both are on the plain symbols of a claim."""

    premise: Statement
    conclusion: Statement


class Scope:
    """A parameter that an equation in `given` ties to others is computed from them, not sampled."""

    def __init__(self, claim: Claim) -> None:
        links = [link for condition in claim.given for link in sp.And.make_args(condition)]
        ties = {pair[0].name: pair[1] for link in links if (pair := _tie(link, claim))}
        numbers = {name: value for name, value in ties.items() if value.is_number}
        if numbers:
            claim = replace(claim, model=claim.model.with_values(numbers), held=claim.held | set(numbers))
        self.claim, model = claim, claim.model
        self.free = [name for name in model.parameters if name not in claim.held and name not in ties]
        # Solving anew for the held values gives shorter conditions, and is right where those values are special.
        solve_anew = claim.held and self.free and (model.kind != "dde" or len(model.states) == 1)
        self.system = (model._changed(_fixed=claim.held) if solve_anew else model)._compact
        self.symbols = {sp.Symbol(p.name, real=True): p for p in self.system.parameters}
        held = {name: model.values[name] for name in (*claim.held, *model._declaration.settings)}
        self.constants = {
            s: value for name, value in held.items() if (s := sp.Symbol(name, real=True)) not in self.symbols
        }
        self.tied = {p: self.bound((held | ties)[p.name]) for p in self.system.parameters if p.name in held | ties}
        others = [link for link in links if not _tie(link, claim)]
        self.given = every(*(from_sympy(link) for link in others if not link.has(*claim.for_all)))
        self.hypotheses = every(*(from_sympy(link) for link in others if link.has(*claim.for_all)))

    def bound(self, expr: sp.Expr) -> sp.Expr:
        """On the symbols of the system."""
        return self.without_infinite(expr).xreplace(self.symbols | self.constants)

    def without_infinite(self, expr: sp.Expr) -> sp.Expr:
        for symbol in [s for s, value in self.constants.items() if value is sp.oo and expr.has(s)]:
            direct = expr.xreplace({symbol: sp.oo})
            expr = sp.sign(direct) if direct in (sp.oo, -sp.oo) else at_infinity(expr, symbol)
        return expr

    def concerns(self, branch: Branch) -> bool:
        if self.claim.near:
            return branch.support == self._nearest.support and not branch.is_continuum
        return branch.name.lower() == self.claim.of.lower() if self.claim.of else is_coexistence(branch)

    @cached_property
    def _nearest(self) -> Branch:
        return analyse(self.claim.model).nearest(self.claim.near or {})._theory.branch

    @cached_property
    def follower(self) -> Follower | None:
        if not self.claim.near:
            return None
        numbers = numbers_of(self.claim.model, self.system)
        points = [p for b in general_branches(self.system) if self.concerns(b) for p in points_on(b, numbers)]
        return Follower.among([point for point in points if point.is_feasible], self.claim.near)

    @cached_property
    def cases(self) -> list["Case"]:
        branches = general_branches(self.system)
        chosen = [branch for branch in branches if self.concerns(branch)]
        if self.claim.of.lower() not in ("", "coexistence") and not chosen:
            hint = suggestion(self.claim.of, dict.fromkeys(branch.name for branch in branches))
            raise InputError(f"There is no equilibrium called '{self.claim.of}'. {hint}")
        if self.follower and self.follower.branch:
            chosen = [self.follower.branch]
        return [Case(self, branch) for branch in chosen]


def _tie(link: sp.Basic, claim: Claim) -> tuple[sp.Symbol, sp.Expr] | None:
    """An equation that gives a free parameter in terms of other parameters."""
    for left, right in (link.args, link.args[::-1]) if isinstance(link, sp.Eq) else ():
        names = {s.name for s in right.free_symbols}
        if left.is_Symbol and left.name in set(claim.model.parameters) - claim.held - names:
            return (left, right) if names <= set(claim.model.parameters) else None
    return None


def derived(theory: Theory, wanted: set[sp.Symbol]) -> dict[sp.Symbol, sp.Expr]:
    """The trace, determinant and characteristic function, where wanted and not names of the model's."""
    found = {}
    for symbol in (s for s in wanted if s.name in DERIVED and s.name not in theory.system.names):
        a, z = theory.reduced.polynomial, theory.system.variable
        if symbol.name == "characteristic" and theory.characteristic is not None:
            found[symbol] = unfold(theory.characteristic).xreplace({z: sp.Symbol(z.name, real=True)})
        elif a:
            found[symbol] = -a[-2] if symbol.name == "trace" else (-1) ** (len(a) - 1) * a[0]
        else:
            raise TooLarge(f"there is no formula for the {symbol} of this model")
    return found


class Case:
    """One branch of a scope."""

    def __init__(self, scope: Scope, branch: Branch) -> None:
        self.scope, self.branch, self.theory = scope, branch, theory_of(branch)

    def _states(self, values: tuple[sp.Expr, ...], wanted: set[sp.Symbol]) -> Iterator[tuple[sp.Symbol, sp.Expr]]:
        system = self.branch.system
        for state, value in zip(system.states, values, strict=True):
            if not (system.index and system.is_family(state)):
                yield star(state), value
                continue
            for name, number in zip(system.members(state), system.index.values, strict=True):
                if star(name) in wanted:
                    yield star(name), member(unfold(value), system.index.symbol.name, number)

    def placed(self, expr: sp.Expr, short: bool = False) -> sp.Expr:
        """A claim's expression at this equilibrium. `short` uses the named forms, which take longer to get."""
        expr = self.scope.bound(expr)
        values = self.theory.reduced.values if short else self.branch.values
        known: Mapping[sp.Symbol, sp.Expr] = dict(self._states(values, expr.free_symbols))
        expr = expr.xreplace({**known, **derived(self.theory, expr.free_symbols)})
        return expr.xreplace(self._names) if short else expr

    @cached_property
    def _names(self) -> dict[sp.Expr, sp.Expr]:
        """A paper's groups are often the ones that the analysis has named, and proofs are far easier in those."""
        reduced = self.theory.reduced
        names = shorthands_in([*reduced.values, *(reduced.polynomial or ())])
        return {body: name for name in names if (body := unfold(name)).args}

    def region(self, premise: Statement) -> Region:
        """For sampling. It leaves out the ties."""
        index = self.branch.system.index
        limits = (*self.theory.assumed, *self.branch.needs, *self.branch.feasibility)
        own = [limit for limit in limits if not (index and index.symbol in leaves(limit.gap))]
        region = Region(tuple(own), self.branch.unknowns, self.branch.residuals)
        return region.where(mapped(every(self.scope.given, premise), self.placed))

    def exact_region(self, goal: Goal) -> Region:
        """For proofs, with the hypotheses applied at each argument of an unspecified function."""
        stated = mapped(every(self.scope.given, goal.premise), lambda gap: self.placed(gap, True))
        region = self.theory.region.where(stated, *(equal(p - value) for p, value in self.scope.tied.items()))
        if not self.scope.hypotheses.parts:
            return region
        exprs = [*gaps(*region.premises), *(self.placed(gap, True) for gap in gaps(goal.conclusion))]
        calls = [f for f in region.coordinates([*exprs, *(self.theory.reduced.polynomial or ())]) if f.args]
        places = dict.fromkeys(arg for call in calls for arg in call.args)
        return region.where(*(self._hypotheses_at(place, region) for place in places))

    def _hypotheses_at(self, place: sp.Expr, region: Region) -> Statement:
        ranges = self.scope.claim.for_all
        if not all(
            region.facts.is_positive(gap) for low, high in ranges.values() for gap in (place - low, high - place)
        ):
            return All()
        return mapped(self.scope.hypotheses, lambda gap: self.placed(gap, True).xreplace(dict.fromkeys(ranges, place)))
