"""The one form that every declaration reduces to. It holds no values, so it can key a cache."""

from collections.abc import Callable, Container, Iterable, Mapping
from dataclasses import dataclass, replace

import sympy as sp
from sympy.core.function import AppliedUndef

from symhost.model.assumptions import substitute
from symhost.model.families import Index, index_of, member_name
from symhost.model.seasons import clock_terms, with_indicators
from symhost.model.symbols import fresh, name_of, rewrite, star, t, unprimed
from symhost.model.time_domain import FLOW, TimeDomain
from symhost.model.totals import Total, projected
from symhost.support.caching import cached_property


@dataclass(frozen=True)
class System:
    """`X(t + 1) = rhs` for a map, `dX/dt = rhs` otherwise, with helpers written out.

    With an `index`, states named like `E_i` each stand for a whole family. With `totals`, `states` and `rhs` are still
    all those declared, and the system that is analysed is that of the `kept` states.
    """

    domain: TimeDomain
    states: tuple[str, ...]
    rhs: tuple[sp.Expr, ...]
    parameters: tuple[sp.Symbol, ...]
    assumptions: tuple[sp.Rel, ...]
    constraints: tuple[sp.Rel, ...]  # on the equilibrium, in starred states
    signed: frozenset[str]  # states that may be negative
    groups: tuple[tuple[str, sp.Expr], ...]  # the user's names for groups of parameters
    names: frozenset[str]  # everything the user has named
    index: Index | None = None
    patience: int = 1  # multiplies the time limit of each symbolic step, so a fallback is cached for its limit alone
    totals: tuple[Total, ...] = ()

    @cached_property
    def kept(self) -> tuple[int, ...]:
        """The states that no total eliminates."""
        eliminated = {total.eliminated for total in self.totals}
        return tuple(j for j in range(len(self.states)) if j not in eliminated)

    @cached_property
    def clock_terms(self) -> tuple[sp.Expr, ...]:
        """The parts of the equations that depend on the time alone."""
        rhs = (with_indicators(e, self.states) if e.has(sp.Piecewise) else e for e in self.rhs)
        return tuple(dict.fromkeys(term for e in rhs for term in clock_terms(e, self.states)))

    @property
    def is_forced(self) -> bool:
        return bool(self.clock_terms)

    @cached_property
    def rhs_of_runs(self) -> tuple[sp.Expr, ...]:
        """The same as `rhs` on the totals' levels, but such that rounding cannot lead a run away from them."""
        return tuple(projected(expr, self.totals) for expr in self.rhs)

    @cached_property
    def parameters_of_runs(self) -> tuple[sp.Symbol, ...]:
        """Without those that only the totals hold, since a run has its levels from its start."""
        in_totals = {p for total in self.totals for p in total.parameters}
        unused = in_totals - sp.Tuple(*self.rhs_of_runs).free_symbols if in_totals else in_totals
        return tuple(p for p in self.parameters if p not in unused)

    @cached_property
    def stars(self) -> tuple[sp.Symbol, ...]:
        return tuple(map(star, self.states))

    @cached_property
    def changes(self) -> tuple[sp.Expr, ...]:
        """The change of each state when all have always had their starred values: zero at an equilibrium."""
        return tuple(self.domain.change(self.steady(e), x) for e, x in zip(self.rhs, self.stars, strict=True))

    @cached_property
    def balances(self) -> tuple[sp.Expr, ...]:
        """All that vanishes at an equilibrium: the changes, and how far each total is from its level."""
        return (*self.changes, *(total.gap() for total in self.totals))

    @cached_property
    def variable(self) -> sp.Symbol:
        """The variable of the characteristic function."""
        return sp.Symbol(fresh(["z", "zeta", "xi", "mu"], self.names))

    @cached_property
    def functions(self) -> tuple[str, ...]:
        """The unspecified functions."""
        return tuple(
            sorted({unprimed(name_of(f))[0] for e in self.rhs for f in e.atoms(AppliedUndef)} - set(self.states))
        )

    def specialised(self, settled: Mapping[sp.Symbol, sp.Expr]) -> "System":
        """With some parameters replaced by numbers or by formulas in the others, which inherit their signs."""

        def put_in(relations: Iterable[sp.Rel]) -> tuple[sp.Rel, ...]:
            changed = (substitute(relation, settled) for relation in relations)
            return tuple(relation for relation in changed if relation.atoms(sp.Symbol, AppliedUndef))

        signs = [(sp.Gt if p.is_positive else sp.Ge)(p, 0, evaluate=False) for p in settled if p.is_nonnegative]
        groups = ((name, body.xreplace(settled)) for name, body in self.groups)
        rhs = tuple(expr.xreplace(settled) for expr in self.rhs)
        has_past = self.index or any(use.args != (t,) for expr in rhs for use in self.occurrences(expr))
        return replace(
            self,
            domain=FLOW if self.domain.has_delays and not has_past else self.domain,
            rhs=rhs,
            parameters=tuple(p for p in self.parameters if p not in settled),
            assumptions=put_in([*self.assumptions, *signs]),
            constraints=put_in(self.constraints),
            groups=tuple((name, body) for name, body in groups if body.args and body.free_symbols),
            totals=tuple(total.changed(lambda e: e.xreplace(settled)) for total in self.totals),
        )

    def occurrences(self, expr: sp.Basic) -> list[sp.Expr]:
        """The states in an expression, each at each of its times."""
        return sorted((f for f in expr.atoms(AppliedUndef) if name_of(f) in self.states), key=sp.default_sort_key)

    @cached_property
    def lags(self) -> dict[str, int]:
        """The longest lag of each state of a map."""
        lags = dict.fromkeys(self.states, 0)
        for use in (use for e in self.rhs for use in self.occurrences(e)):
            lags[name_of(use)] = max(lags[name_of(use)], int(t - use.args[0]))
        return lags

    def is_family(self, state: str) -> bool:
        return self.index is not None and index_of(state) == self.index.symbol.name

    def members(self, state: str) -> list[str]:
        """The states that `state` stands for."""
        if self.index and self.is_family(state):
            return [member_name(state, self.index.symbol.name, value) for value in self.index.values]
        return [state]

    def steady(self, expr: sp.Basic, value: Callable[[str], sp.Expr] = star) -> sp.Basic:
        """An expression when each state has always had one value."""
        return steady(expr, self.states, value)


def steady(expr: sp.Basic, states: Container[str], value: Callable[[str], sp.Expr] = star) -> sp.Basic:
    def constant(node: sp.Basic) -> sp.Basic | None:
        if isinstance(node, sp.Integral):
            _, lower, upper = node.limits[0]
            return (upper - lower) * node.function
        return value(name_of(node)) if isinstance(node, AppliedUndef) and name_of(node) in states else None

    return rewrite(expr, constant)


def plain(expr: sp.Basic) -> sp.Basic:
    """On real symbols that carry no sign, as declarations and claims are."""
    return expr.xreplace({s: sp.Symbol(s.name, real=True) for s in expr.free_symbols})


def infinite_in(values: Mapping[str, sp.Expr]) -> set[str]:
    return {name for name, value in values.items() if value is sp.oo}
