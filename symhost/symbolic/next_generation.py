"""The next-generation matrix F V^-1 of a group of absent states, and its spectral radius.

If F has no negative entry and V is a non-singular M-matrix, the group grows exactly when that radius exceeds 1 (van den
Driessche and Watmough 2002). For a map V is the identity less survival, and delayed gains count as if immediate.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import sympy as sp

from symhost.algebra.ratio import Ratio, determinant
from symhost.algebra.ring import Ring, cancelled
from symhost.algebra.shorthand import leaves
from symhost.algebra.signs import Facts, Inequality
from symhost.algebra.tidy import tidy
from symhost.model.symbols import is_undefined, size
from symhost.prover.domain import is_real, poles_of
from symhost.prover.logic import every
from symhost.prover.outcomes import Proof
from symhost.prover.prove import prove
from symhost.prover.region import Region
from symhost.support.budget import Abandoned, Deadline, NotApplicable, bounded
from symhost.support.caching import cached_property
from symhost.symbolic.equilibria import Branch, facts_of
from symhost.symbolic.factors import Block, blocks_of, monic_factors
from symhost.symbolic.feasibility import known_on
from symhost.symbolic.gains import Gain, is_remainder, likely_births, looks_positive, slopes_when_rare
from symhost.symbolic.jacobian_entries import JacobianEntry

SECONDS = 4.0
MAX_STAGES = 12  # of a group whose matrices are worked out in symbols


@dataclass(frozen=True)
class Radius:
    """The spectral radius is the root of order `generations` of `power`."""

    power: sp.Expr
    generations: int = 1
    is_rational: bool = True

    @property
    def formula(self) -> sp.Expr:
        if self.generations == 1:
            return self.power
        return sp.Pow(self.power, sp.Rational(1, self.generations), evaluate=False)


@dataclass(frozen=True)
class NextGeneration:
    resident: Branch
    invaders: Block
    F: sp.ImmutableMatrix
    V: sp.ImmutableMatrix
    signs: tuple[sp.Expr, ...]  # the entries that must not be negative

    @cached_property
    def _facts(self) -> Facts:
        return known_on(self.resident)

    @cached_property
    def provisos(self) -> tuple[Inequality, ...]:
        """What the threshold at 1 rests on, as far as it does not follow from the assumptions."""
        limits = [*(Inequality(e, False) for e in self.signs), *map(Inequality, leading_minors(self.V))]
        unproved: list[Inequality] = []
        for limit in limits:
            if not (facts := self._facts.given(unproved) if unproved else self._facts).holds(limit):
                unproved.append(Inequality(tidy(facts.same_sign(limit.gap), facts), limit.strict))
        return tuple(limit for limit in unproved if not self._follows(limit))

    def _follows(self, limit: Inequality) -> bool:
        """Signs alone make little of an assumption, or a condition of feasibility, that compares parameters."""
        assumed = (*facts_of(self.resident.system).inequalities, *self.resident.feasibility)
        if not any(len(leaves(gap)) > 1 and leaves(gap) <= leaves(limit.gap) for gap, _ in assumed):
            return False
        goal = every(limit, *poles_of(limit.gap), is_real(limit.gap))
        return isinstance(prove(Region(self._facts.inequalities), goal, Deadline(SECONDS / 8)), Proof)

    @property
    def is_hopeless(self) -> bool:
        return any(map(self._facts.fails, self.provisos))

    @cached_property
    def radius(self) -> Radius | None:
        """None if it has no closed form."""
        try:
            return None if self.is_hopeless else bounded(SECONDS, self._radius)
        except (Abandoned, ZeroDivisionError):
            return None

    @cached_property
    def growth(self) -> sp.Expr | None:
        """The logarithmic rate while rare, for one or two stages without delays. Two need the provisos."""
        domain, n = self.resident.system.domain, len(self.invaders)
        entries = [c for c in entries_when_rare(self.resident) if {c.row, c.column} <= set(self.invaders)]
        if n > 2 or any(c.delay != 0 or c.window is not None for c in entries):
            return None
        if n == 2 and self.is_hopeless and not all(self._facts.holds(Inequality(e, False)) for e in self.signs):
            return None
        a = (domain.neutral_root * sp.eye(n) + self.F - self.V).applyfunc(
            lambda e: min(e, tidy(e, self._facts), key=size)
        )
        lead = a[0, 0]
        if n == 2:
            lead = (a[0, 0] + a[1, 1] + sp.sqrt((a[0, 0] - a[1, 1]) ** 2 + 4 * a[0, 1] * a[1, 0])) / 2
        if not domain.is_discrete:
            return lead
        if lead == 0:
            return -sp.oo
        return sp.log(lead if n == 2 or self._facts.holds(Inequality(lead, False)) else sp.Abs(lead))

    def _radius(self) -> Radius | None:
        x = sp.Dummy()
        ring = Ring([*self.F, *self.V, x])
        rows = range(self.F.rows)
        pencil = determinant([[ring(x) * ring(self.V[i, j]) - ring(self.F[i, j]) for j in rows] for i in rows])
        found = [self._largest_root(ring, a) for a, _ in monic_factors(pencil.numerator, ring.atoms.index(x)) if a[0]]
        radii = [radius for radius in found if radius]
        if len(radii) < len(found):
            return None
        radii = [radius for radius in radii if self._facts.signs(radius.power) != {-1}] or [Radius(sp.S.Zero)]
        if len(radii) == 1:
            return radii[0]
        return Radius(sp.Max(*(radius.formula for radius in radii), evaluate=False), 1, False)

    def _largest_root(self, ring: Ring, a: list[Ratio]) -> Radius | None:
        def short(ratio: Ratio) -> sp.Expr:
            return tidy(ring.factored(ratio), self._facts)

        if not any(a[1:-1]):
            whole = short(-a[0])
            return Radius(min(whole, self._by_routes(whole), key=size) if len(a) == 2 else whole, len(a) - 1)
        if len(a) > 3:
            return None
        trace, product = short(-a[1]), short(-a[0])
        square = min(trace**2 + 4 * product, short(a[1] ** 2 - ring.constant(4) * a[0]), key=size)
        return Radius((trace + sp.sqrt(square)) / 2, 1, False)

    def _by_routes(self, whole: sp.Expr) -> sp.Expr:
        """With a term for each stage that reproduces, as authors write it. It is the trace, if F has rank one."""
        ring, rows = Ring([*self.F, *self.V]), range(self.F.rows)
        scale = determinant([[ring(self.V[i, j]) for j in rows] for i in rows])
        terms = [
            determinant([[ring((self.F if j == k else self.V)[i, j]) for j in rows] for i in rows]) / scale
            for k in rows
        ]
        total = sp.Add(*(tidy(ring.factored(term), self._facts) for term in terms))
        return total if cancelled(total - whole) == 0 else whole


def leading_minors(matrix: sp.ImmutableMatrix) -> list[sp.Expr]:
    ring = Ring(matrix)
    cells = [[ring(entry) for entry in row] for row in matrix.tolist()]
    return [ring.factored(determinant([row[:n] for row in cells[:n]])) for n in range(1, len(cells) + 1)]


@lru_cache(maxsize=256)
def entries_when_rare(resident: Branch) -> tuple[JacobianEntry, ...]:
    """How the absent states act on each other."""
    absent = tuple(j for j, value in enumerate(resident.values) if value == 0)
    return tuple(
        JacobianEntry(row, c.column, c.delay, c.window, c.slope)
        for row in absent
        for c in slopes_when_rare(resident, resident.regime.rhs[row], absent)
    )


def absent_groups(resident: Branch) -> list[Block]:
    return blocks_of((j for j, value in enumerate(resident.values) if value == 0), entries_when_rare(resident))


def split(resident: Branch, invaders: Block, births: Sequence[Gain]) -> NextGeneration:
    """With the given gains as new individuals."""
    system, facts, n = resident.system, known_on(resident), len(invaders)
    entries = [c for c in entries_when_rare(resident) if c.row in invaders and c.column in invaders]
    if n > MAX_STAGES or any(is_undefined(c.slope) or c.slope.has(sp.Piecewise) for c in entries):
        raise NotApplicable("the group has too many stages" if n > MAX_STAGES else "its growth is not linear when rare")

    def at_rest(slopes: list[sp.Expr]) -> list[sp.Expr]:
        return [tidy(e, facts, unfold=True) for e in resident.at_rest(slopes)]

    def summed(parts: Sequence[Gain | JacobianEntry]) -> sp.Matrix:
        matrix = sp.zeros(n, n)
        for part in parts:
            matrix[invaders.index(part.row), invaders.index(part.column)] += part.slope
        return matrix

    new, stays = summed(births), system.domain.neutral_root * sp.eye(n)
    F, V = (sp.ImmutableMatrix(n, n, at_rest(list(m))) for m in (new, stays + new - summed(entries)))
    transfers = [stays[i, j] - V[i, j] for i in range(n) for j in range(n) if i != j or system.domain.is_discrete]
    # In a map each lag is a stage of its own, so gains must not hide a loss at another lag.
    lagged = {(c.row, c.column) for c in entries if c.delay != 0 or c.window is not None}
    apart = [
        c.slope
        for c in entries
        if (c.row, c.column) in lagged
        and (system.domain.is_discrete or c.row != c.column or c.delay != 0 or c.window is not None)
    ]
    signs = dict.fromkeys(e for e in (*F, *transfers, *at_rest(apart)) if e != 0)
    return NextGeneration(resident, invaders, F, V, tuple(signs))


@lru_cache(maxsize=256)
def next_generation(resident: Branch, invaders: Block) -> NextGeneration | None:
    """The usual split, or None if the group gains nothing. Raises `Abandoned` if it cannot be worked out."""

    def choose() -> NextGeneration | None:
        options, opened = [], likely_births(resident, invaders)
        if whole := _with_remainders(resident, invaders, opened):
            return whole
        for births in dict.fromkeys(map(tuple, opened)):
            options.append(option := split(resident, invaders, births))
            if not option.provisos:
                break
        # A loss that is a difference, such as d - b, is a sign that a birth was taken for survival.
        return min(options, key=_doubts, default=None)

    try:
        return bounded(SECONDS, choose)
    except ZeroDivisionError:
        raise NotApplicable("its growth is undefined there") from None


def _with_remainders(resident: Branch, invaders: Block, opened: list[list[Gain]]) -> NextGeneration | None:
    """With b (1 - I - V) I as one gain, as authors take it, if that rests on no more than shares that are below 1."""
    factors = (part for row in invaders for part in resident.regime.rhs[row].atoms(sp.Add))
    choices = likely_births(resident, invaders, True) if any(map(is_remainder, factors)) else []
    if not choices or (opened and [g.slope for g in choices[0]] == [g.slope for g in opened[0]]):
        return None
    option = split(resident, invaders, choices[0])
    are_shares = all(
        not strict and is_remainder(gap) and all((-term).is_Symbol for term in (gap - 1).as_ordered_terms())
        for gap, strict in option.provisos
    )
    return option if are_shares else None


def _doubts(option: NextGeneration) -> tuple[bool, bool]:
    if option.resident.system.domain.is_discrete:
        return option.is_hopeless, not all(looks_positive(limit.gap) for limit in option.provisos)
    return option.is_hopeless, any(limit.strict for limit in option.provisos)
