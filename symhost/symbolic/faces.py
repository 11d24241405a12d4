"""The equations of a steady state: split at kinks, and by which species are present."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations_with_replacement, product

import sympy as sp
from sympy.core.function import AppliedUndef

from symhost.algebra.calculus import KINKED, as_cases, at_zero
from symhost.algebra.ring import is_zero, normal
from symhost.algebra.shorthand import Shorthand, leaves
from symhost.algebra.signs import Inequality
from symhost.model.seasons import NO_EQUILIBRIA
from symhost.model.symbols import NO_VALUE, is_undefined, name_of, partial_name, rewrite, unprimed
from symhost.model.system import System
from symhost.support.budget import Abandoned
from symhost.support.caching import cached_property
from symhost.support.errors import InputError

MAX_GUESSES = 6
MAX_FACES = 64
MAX_SWITCHES = 6
Face = frozenset[int]  # the states that may be non-zero


@dataclass(frozen=True)
class Regime:
    """One smooth piece of a model with kinks, and where it applies."""

    rhs: tuple[sp.Expr, ...]
    sides: tuple[Inequality, ...] = ()

    @property
    def equalities(self) -> list[sp.Expr]:
        """What vanishes in the case that a test of equality singles out."""
        return [side.gap for j, side in enumerate(self.sides) if Inequality(-side.gap, False) in self.sides[j + 1 :]]


@lru_cache(maxsize=64)
def regimes(system: System) -> tuple[Regime, ...]:
    if system.is_forced:
        raise InputError(NO_EQUILIBRIA)
    kept = {body: name for body, name in ((body, Shorthand(n, body)) for n, body in system.groups) if name.stays_folded}
    return tuple(_split(system, Regime(tuple(e.xreplace(kept) for e in system.rhs))))


def _split(system: System, regime: Regime) -> Iterator[Regime]:
    kinks = [
        k for e in regime.rhs for k in sp.postorder_traversal(e) if isinstance(k, KINKED) and system.occurrences(k)
    ]
    if not kinks:
        yield regime
        return
    if len(regime.sides) >= MAX_SWITCHES:
        raise InputError(f"The model has more than {MAX_SWITCHES} different switches (min, max, abs). Use fewer.")
    first = min(as_cases(kinks[0]).args[0][1].atoms(sp.Rel), key=sp.default_sort_key)
    gap = system.steady(first.lhs - first.rhs)
    above, below, on = (_on_side(system, regime.rhs, gap, side) for side in (1, -1, 0))
    has_own_case = gap != 0 and _is_singled_out(system, regime.rhs, gap)
    if has_own_case and above == below and _continues(system, above, on, gap):
        yield from _split(system, Regime(above, regime.sides))
        return
    if (inside := _where_densities_lie(system, gap, above, below)) and _continues(system, inside, on, gap):
        yield from _split(system, Regime(inside, regime.sides))
        return
    sides = Inequality(gap, False), Inequality(-gap, False)
    pieces = [Regime(above, sides[:1]), Regime(below, sides[1:])] if gap != 0 else [Regime(above, sides[:1])]
    if has_own_case:
        pieces.append(Regime(on, sides))
    for piece in pieces:
        if not any(map(is_undefined, piece.rhs)):
            yield from _split(system, Regime(piece.rhs, (*regime.sides, *piece.sides)))


def _on_side(system: System, rhs: tuple[sp.Expr, ...], gap: sp.Expr, side: int) -> tuple[sp.Expr, ...]:
    """The equations where the gap has the given sign."""

    def choose(node: sp.Basic) -> sp.Basic | None:
        if not isinstance(node, KINKED):
            return None
        tests = {r: r.func(side * way, 0) for r in as_cases(node).atoms(sp.Rel) if (way := _way(system, r, gap))}
        return sp.Piecewise(*((v, test.xreplace(tests)) for v, test in as_cases(node).args)) if tests else None

    try:
        return tuple(rewrite(e, choose) for e in rhs)
    except NO_VALUE:
        return (sp.nan,) * len(rhs)


def _is_singled_out(system: System, rhs: tuple[sp.Expr, ...], gap: sp.Expr) -> bool:
    """Whether a test of equality gives the equations a case of its own where the gap is zero."""
    return any(_way(system, test, gap) for e in rhs for test in e.atoms(sp.Eq, sp.Ne))


def _where_densities_lie(
    system: System, gap: sp.Expr, above: tuple[sp.Expr, ...], below: tuple[sp.Expr, ...]
) -> tuple[sp.Expr, ...] | None:
    """The equations on the one side that positive densities are on, if the test guards a 0/0 of theirs."""
    densities = [x for state, x in zip(system.states, system.stars, strict=True) if state not in system.signed]
    side = gap.xreplace({x: sp.Dummy(positive=True) for x in densities})
    inside = above if side.is_positive else below if side.is_negative else ()
    zeros = {x: sp.S.Zero for x in densities if gap.has(x)}
    return inside if any(is_undefined(system.steady(e).xreplace(zeros)) for e in inside) else None


def _continues(system: System, beside: tuple[sp.Expr, ...], on: tuple[sp.Expr, ...], gap: sp.Expr) -> bool:
    """Whether the case at zero densities only fills in a 0/0 of the other case, so that there is no kink."""
    densities = [x for x in system.stars if x in gap.free_symbols]
    if gap.xreplace(dict.fromkeys(densities, sp.S.Zero)) != 0:
        return False
    # A product of densities vanishes with any one of them.
    for zeros in [[x] for x in densities if gap.xreplace({x: sp.S.Zero}) == 0] or [densities]:
        for pair in zip(beside, on, strict=True):
            limit, given = (at_zero(system.steady(e), zeros)[0] for e in pair)
            if pair[0] != pair[1] and (is_undefined(limit - given) or not is_zero(limit - given)):
                return False
    return True


def _way(system: System, relation: sp.Rel, gap: sp.Expr) -> int:
    own = system.steady(relation.lhs - relation.rhs)
    return 1 if own == gap else -1 if own == -gap else 0


@lru_cache(maxsize=4096)
def _at_zero(equation: sp.Expr, absent: frozenset[sp.Symbol]) -> tuple[sp.Expr, list[sp.Expr]]:
    return at_zero(equation, sorted(absent, key=str))


class Faces:
    """The sets of species that can persist by themselves: the others, once absent, stay absent."""

    def __init__(self, system: System, regime: Regime) -> None:
        self.system, self.regime = system, regime
        change = [system.steady(e) for e in regime.rhs]
        self.equations = [system.domain.change(e, x) for e, x in zip(change, system.stars, strict=True)]
        self.everything: Face = frozenset(range(len(change)))
        self._vanishes: dict[tuple[object, ...], bool | None] = {}
        self.at_origin: dict[sp.Expr, sp.Expr] = {}
        self._vanishing: set[tuple[str, int]] = set()  # an unspecified function, and an argument that it vanishes with
        self._guess_vanishing_arguments()
        self._guess_values_at_origin()

    def _absences(self) -> int:
        return sum(len(self.everything - self.closure(frozenset(s))) for s in [(), *zip(self.everything)])

    @cached_property
    def _calls(self) -> list[sp.Expr]:
        calls = {f for e in self.equations for f in e.atoms(AppliedUndef) if not unprimed(name_of(f))[1]}
        return sorted(calls, key=sp.default_sort_key)

    def _guess_vanishing_arguments(self) -> None:
        """Take f(S, 0) to be 0 where that lets a species be absent, as for an incidence or a rate of predation."""
        places = [(name_of(f), k) for f in self._calls if len(f.args) > 1 for k, x in enumerate(f.args) if x.is_Symbol]
        for place in list(dict.fromkeys(places))[:MAX_GUESSES]:
            before = self._absences()
            self._vanishing.add(place)
            if self._absences() <= before:
                self._vanishing.remove(place)

    def taken_values(self, face: Face) -> dict[sp.Expr, sp.Expr]:
        """What is taken of unspecified functions on a face. Where one vanishes, so do its slopes along the face."""
        zeros = {self.system.stars[k]: sp.S.Zero for k in self.everything - face} if self._vanishing else {}
        values = dict(self.at_origin)
        for call in (f.xreplace(zeros) for f in self._calls if zeros):
            for k in (k for name, k in self._vanishing if name == name_of(call) and call.args[k] == 0):
                along = [j + 1 for j in range(len(call.args)) if j != k]
                for places in (p for order in range(3) for p in combinations_with_replacement(along, order)):
                    values[sp.Function(partial_name(name_of(call), places))(*call.args)] = sp.S.Zero
        return values

    def _guess_values_at_origin(self) -> None:
        """Take f(0) to be 0 or 1 where that lets a species be absent. Results say that they rest on it."""
        calls = self._calls
        zeros = dict.fromkeys(self.system.stars, sp.S.Zero)
        origins = sorted({f.xreplace(zeros) for f in calls if set(f.xreplace(zeros).args) == {0}}, key=str)[:3]
        options = [
            dict(zip(origins, values, strict=True)) for values in product(sp.sympify([0, 1]), repeat=len(origins))
        ]

        def absences(option: dict[sp.Expr, sp.Expr]) -> int:
            self.at_origin = option
            return self._absences()

        self.at_origin = max([{}, *options], key=absences) if origins else {}

    def restricted(self, j: int, face: Face) -> tuple[sp.Expr, list[sp.Expr]]:
        """Equation j on a face, and the exponents that must be positive for that."""
        absent = frozenset(self.system.stars[k] for k in self.everything - face)
        value, exponents = _at_zero(self.equations[j], absent & self._symbols[j])
        vanishing = {p: sp.S.Zero for p in value.atoms(sp.Pow) if p.base == 0}
        return value.xreplace(vanishing).xreplace(self.taken_values(face)), exponents

    def _stays_absent(self, j: int, face: Face) -> bool | None:
        """None where its equation is undefined on the face, as 0/0 is."""
        if self._is_polynomial[j] and face != (others := self.everything - {j}) and self._stays_absent(j, others):
            return True
        key = j, frozenset(k for k in face if self.system.stars[k] in self._symbols[j]), *self.at_origin.values()
        key += tuple(sorted(self._vanishing))
        if key not in self._vanishes:
            value = self.restricted(j, face)[0]
            try:
                self._vanishes[key] = None if is_undefined(value) else value == 0 or is_zero(value)
            except (Abandoned, ZeroDivisionError):
                self._vanishes[key] = False
        return self._vanishes[key]

    @cached_property
    def _symbols(self) -> list[set[sp.Symbol]]:
        return [e.free_symbols for e in self.equations]

    @cached_property
    def _is_polynomial(self) -> list[bool]:
        """Such an equation is defined on every face, so that one test can serve for all."""
        return [bool(e.is_polynomial(*self.system.stars)) and not e.has(sp.Sum) for e in self.equations]

    def closure(self, face: Face) -> Face:
        """The smallest face that holds the given states."""
        while True:
            before = face
            for j in sorted(self.everything - face):
                face = face | {j} if self._stays_absent(j, face) is False else face
            if face == before:
                # An undefined equation may be defined, and zero, once the species that must be there are.
                undefined = [j for j in sorted(self.everything - face) if self._stays_absent(j, face) is None]
                if not undefined:
                    return face
                face |= {undefined[0]}

    @cached_property
    def listed(self) -> tuple[list[Face], bool]:
        """The faces, smallest first, and whether that is all of them."""
        singles = (self.closure(frozenset({j})) for j in sorted(self.everything))
        # Where the equations are undefined without any species, no one face lies below all the others.
        is_defined = all(self._stays_absent(j, frozenset()) is not None for j in self.everything)
        found = list(dict.fromkeys([self.closure(frozenset()), *(() if is_defined else singles)]))
        for face in found:
            for j in sorted(self.everything - face):
                if (larger := self.closure(face | {j})) not in found:
                    found.append(larger)
            if len(found) > MAX_FACES:
                return [found[0], self.everything], False
        return sorted(found, key=lambda face: (len(face), sorted(face))), True

    def parameters_on(self, face: Face) -> set[sp.Symbol]:
        return {p for j in face for p in leaves(self.restricted(j, face)[0])} & set(self.system.parameters)

    def denominators(self, face: Face) -> list[sp.Expr]:
        zeros = {self.system.stars[k]: sp.S.Zero for k in self.everything - face}
        bases = {p.base.xreplace(zeros) for e in self.equations for p in e.atoms(sp.Pow) if p.exp.is_negative}
        return sorted((normal(base) for base in bases if base != 0 and not is_undefined(base)), key=sp.default_sort_key)
