"""Which equilibrium a claim means, at any values of the parameters."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import sympy as sp

from symhost.algebra.shorthand import unfold
from symhost.claims.reading import Claim
from symhost.evaluate.balls import as_float
from symhost.evaluate.system_roots import SAME
from symhost.model.model import Model
from symhost.model.system import infinite_in, plain
from symhost.numeric.continuation.homotopy import carry_root
from symhost.numeric.point.analysis import analyse_equilibria, distance, is_coexistence
from symhost.numeric.point.equilibrium import Equilibrium
from symhost.numeric.point.points import Point, points_on
from symhost.prover.logic import Truth
from symhost.support.errors import InputError, suggestion
from symhost.symbolic.equilibria import Branch, general_branches
from symhost.symbolic.linearisation import numbers_of
from symhost.symbolic.reproduction import is_infection

COEXISTENCE, DISEASE_FREE, ENDEMIC = "coexistence", "disease-free", "endemic"
NUDGE, CLOSE = sp.Rational(1, 10**30), 1e-16  # the second is a squared relative distance
FAIR = 0.1  # the squared relative distance up to which `near` fits an equilibrium
RARE = 0.05  # a density in `near` below this share of the largest may stand for zero


@dataclass(frozen=True)
class Rank:
    """One root of an implicit equation, with its place among the feasible roots, and among all real ones."""

    root: Point
    feasible: tuple[int, int] | None  # place and count
    real: tuple[int, int]


@dataclass(frozen=True)
class Selection:
    """All equilibria of some `names`, or with no names those that have every state positive.

    A numbered name or `near` narrows that to one `branch` of the general model, and to one root of it. Where that
    branch has no feasible equilibrium, one of the `successors` stands in: across a kink, or under a plain name.
    """

    label: str = COEXISTENCE
    names: frozenset[str] = frozenset()
    branch: Branch | None = None
    rank: Rank | None = None
    successors: tuple[Branch, ...] = ()
    is_lost: bool = False  # one of several is meant, but nothing tells it from the others at other values
    chosen: Equilibrium | None = None  # at the values where `of` or `near` was read
    is_plain: bool = False  # named without a number, so that it passes to any root that is the only feasible one

    def concerns(self, branch: Branch) -> bool:
        return branch.name in self.names if self.names else is_coexistence(branch)

    def meant(self, points: Sequence[Point], model: Model) -> list[Truth]:
        """For each of the feasible equilibria that it `concerns`, at the model's values, whether it is meant."""
        if self.branch is None:
            return [Truth.UNKNOWN if self.is_lost else Truth.TRUE] * len(points)
        roots = _roots(self.branch, model)
        own, certainty = self._among(roots)
        if points and not any(map(is_present, roots)):
            # The formula may be 0/0 just here. The equilibrium is then the one that it tends to.
            beside, certainty = self._among(_roots(self.branch, model, NUDGE))
            limits = [p for p in points if any(distance(q.values, p.values) < CLOSE for q in beside)]
            if limits:
                return [certainty if point in limits else Truth.FALSE for point in points]
        if not any(map(is_present, roots)) and len(points) == 1:
            own, certainty = [root for branch in self.successors for root in _roots(branch, model)], Truth.TRUE
        return [certainty if any(map(point.coincides, own)) else Truth.FALSE for point in points]

    def _among(self, roots: list[Point]) -> tuple[list[Point], Truth]:
        if self.rank is None:
            return roots, Truth.TRUE
        feasible = [root for root in roots if is_present(root)]
        if not feasible or (self.is_plain and len(feasible) == 1):
            return feasible, Truth.TRUE
        carried = carry_root(self.rank.root, roots[0].numbers)
        if carried.vanishes[0]:
            return [], Truth.FALSE
        end = carried.points[0, : len(self.rank.root.guess)]
        reached = [root for root in roots if np.allclose(list(map(as_float, root.guess)), end, SAME, 0)]
        if len(reached) == 1:
            return reached, Truth.TRUE
        for rank, among in ((self.rank.feasible, feasible), (self.rank.real, roots)):
            if rank and rank[1] == len(among):
                return [among[rank[0]]], Truth.TRUE
        return feasible, Truth.UNKNOWN


def is_present(point: Point) -> bool:
    return point.is_feasible and point.is_present(point.branch.system.signed)


def _roots(branch: Branch, model: Model, nudge: sp.Expr = sp.S.Zero) -> list[Point]:
    """With a `nudge`, each value is moved by a slightly different share of itself, and zero by far less than any."""
    numbers = numbers_of(model, branch.system).items()
    moved = {p: x + (x or nudge) * nudge * sp.Rational(j * j + 7, 7) for j, (p, x) in enumerate(numbers)}
    return sorted(points_on(branch, moved), key=lambda point: point.guess)


def usual_name(of: str) -> str:
    """The name that `analyse` prints, for another that papers use.

    >>> usual_name("Trivial"), usual_name("interior 2"), usual_name("N only")
    ('extinction', 'coexistence 2', 'N only')
    """
    aliases = {"trivial": "extinction", "interior": COEXISTENCE, "positive": COEXISTENCE}
    stem = re.sub(r" \d+$", "", of)
    return aliases.get(stem.lower(), stem) + of[len(stem) :]


def _epidemic_name(of: str, branches: Sequence[Branch]) -> str:
    """The one equilibrium with hosts but no infection, or the one with it. Without a state named I, any invader is."""
    supports = {branch.name: set(branch.support) for branch in branches if not branch.is_continuum}
    system = branches[0].system if branches else None
    infectious = {s for j, s in enumerate(system.states) if is_infection(system, (j,))} if system else set()
    if of == ENDEMIC:
        names = [name for name, present in supports.items() if present & infectious]
        names = names or [COEXISTENCE]
    else:
        free = [name for name, present in supports.items() if name != COEXISTENCE and not present & infectious]
        names = [name for name in free if supports[name]] or free
    if len(names) != 1:
        fitting = f"It could be {' or '.join(map(repr, names))}" if names else "There is no such equilibrium"
        raise InputError(
            f"'{of}' does not tell which equilibrium is meant. {fitting}. Name one as `analyse` prints it."
        )
    return names[0]


def select(claim: Claim, home: Model, elsewhere: Iterable[Model], special: Iterable[Branch]) -> Selection:
    """`near` is read at the values of `home`, unless it fits better `elsewhere`.

    `special` are the branches at the held values, where a species may be absent that in general cannot.
    """
    claim, branches = replace(claim, of=usual_name(claim.of)), general_branches(claim.model._compact)
    if claim.of.lower() in (DISEASE_FREE, ENDEMIC):
        claim = replace(claim, of=_epidemic_name(claim.of.lower(), branches))
    if claim.near:
        return _nearest(claim, home, elsewhere, branches)
    if claim.of:
        return _named(claim, home, branches)
    if isinstance(claim.content, dict):
        return _with_zeros(claim.content, branches, special)
    return Selection()


def _with_zeros(formulas: Mapping[str, sp.Expr], branches: Sequence[Branch], special: Iterable[Branch]) -> Selection:
    """A zero among the formulas of an equilibrium says which one is meant."""
    absent = {state for state, formula in formulas.items() if formula == 0}
    if not absent:
        return Selection()

    def fits(branch: Branch) -> bool:
        return absent.isdisjoint(branch.support) and set(formulas) - absent <= set(branch.support)

    without = [branch for branch in branches if absent.isdisjoint(branch.support)]
    fitting = list(filter(fits, branches)) or list(filter(fits, special))
    if not fitting and not without:
        return Selection()
    names = dict.fromkeys(branch.name for branch in fitting or [max(without, key=lambda branch: len(branch.support))])
    return Selection(" or ".join(names), frozenset(names))


def _matching(name: str, known: Collection[str]) -> str | None:
    """Capitals matter only where they tell two names apart."""
    return name if name in known else next((other for other in known if other.lower() == name.lower()), None)


def _named(claim: Claim, home: Model, branches: Sequence[Branch]) -> Selection:
    """A name is read as `analyse` prints it for the same file, and failing that at the claim's own values."""
    name = _matching(claim.of, [branch.name for branch in branches])
    if name and _has_one_formula(name, branches):
        return Selection(name, frozenset([name]))
    printed: dict[str, Equilibrium] = {}
    for model in (claim.file_model, home):
        printed |= (equilibria := {eq.name: eq for eq in analyse_equilibria(model).equilibria})
        if (label := _matching(claim.of, equilibria)) is None:
            continue
        eq = equilibria[label]
        stem = eq._branch.name
        if label == stem and sum(other._branch.name == stem for other in equilibria.values()) == 1:
            return Selection(stem, frozenset([stem]))
        selection = _anchored(eq, branches)
        if not selection.is_lost or model is home:
            others = tuple(b for b in branches if b.name == stem and b != selection.branch) if label == stem else ()
            successors, is_lost = others or selection.successors, selection.is_lost and label != stem
            return replace(selection, successors=successors, is_lost=is_lost, is_plain=label == stem, chosen=eq)
    if name:
        return Selection(name, frozenset([name]))
    if claim.of.lower() == COEXISTENCE:
        return Selection()
    known = dict.fromkeys([*printed, *(branch.name for branch in branches)])
    raise InputError(f"There is no equilibrium called '{claim.of}'. {suggestion(claim.of, known)}")


def _has_one_formula(name: str, branches: Iterable[Branch]) -> bool:
    named = [branch for branch in branches if branch.name == name]
    return len(named) == 1 and (not named[0].unknowns or named[0].is_continuum)


def _nearest(claim: Claim, home: Model, elsewhere: Iterable[Model], branches: Sequence[Branch]) -> Selection:
    """The nearest at the claim's values, or at others if far nearer; failing that, any with the same species."""
    near = claim.near or {}
    at_home = analyse_equilibria(home).equilibria
    if any(eq.values is None for eq in at_home):
        raise InputError("`near` needs values for all parameters. Give them, or name the equilibrium with `of`.")
    stems = {branch.name: branch.support for branch in branches if not branch.is_continuum}
    stem = _matching(re.sub(r" \d+$", "", claim.of), stems) if claim.of else None
    if claim.of and stem is None:
        raise InputError(f"There is no equilibrium called '{claim.of}'. {suggestion(claim.of, stems)}")
    clearly_present = {state for state, x in near.items() if abs(x) > RARE * max(map(abs, near.values()))}

    def fits(equilibria: Sequence[Equilibrium], handicap: float = 1) -> list[tuple[float, Equilibrium]]:
        """The nearest with its distance, unless it lacks a species."""
        placed = [eq for eq in equilibria if eq.values and not eq._branch.is_continuum]
        options = [(float(distance(eq.values or {}, near)), eq) for eq in placed if stem in (None, eq._branch.name)]
        far, nearest = min(options, key=lambda pair: (pair[0], not pair[1].feasible), default=(0, None))
        is_fit = nearest and (stem or _has(nearest._branch, clearly_present - home._system.signed))
        return [(far * handicap, nearest)] if nearest and is_fit else []

    fitting = [*fits(at_home), *(fit for model in elsewhere for fit in fits(analyse_equilibria(model).equilibria, 3))]
    if claim.file_model != home and all(far > FAIR for far, _ in fitting):
        fitting += [
            (far, eq) for far, eq in fits(analyse_equilibria(claim.file_model).equilibria, 10) if far < 10 * FAIR
        ]
    if fitting:
        chosen = min(fitting, key=lambda pair: pair[0])[1]
        return replace(_anchored(chosen, branches), chosen=chosen)
    support = tuple(state for state in home._compact.states if near.get(state, 1))
    if stem := stem or next((name for name in stems if stems[name] == support), None):
        return Selection(stem, frozenset([stem]))
    raise InputError("No isolated equilibrium has the species that `near` gives a density. Name one with `of`.")


def _has(branch: Branch, states: set[str]) -> bool:
    return states <= {member for state in branch.support for member in branch.system.members(state)}


def _anchored(eq: Equilibrium, branches: Sequence[Branch]) -> Selection:
    """The one equilibrium of an analysis, as a part of the general model."""
    stem, point = eq._branch.name, eq._point
    names, named = frozenset([stem]), [branch for branch in branches if branch.name == stem]
    if _has_one_formula(stem, named):
        return Selection(eq.name, names)
    if point is None:
        same = [branch for branch in named if _formulas(branch) == _formulas(eq._branch)]
        return Selection(eq.name, names, same[0]) if same else Selection(eq.name, names, is_lost=True)
    if not {p.name for branch in named for p in branch.system.parameters} <= set(eq.model.values) - infinite_in(
        eq.model.values
    ):
        return Selection(eq.name, names, is_lost=True)
    roots = {branch: _roots(branch, eq.model) for branch in named}
    through = [branch for branch in named if any(map(point.coincides, roots[branch]))]
    if not through:
        return Selection(eq.name, names, is_lost=eq.name != stem)
    branch, *others = through
    if any(other.regime == branch.regime for other in others):  # two formulas meet just here, as in a fold
        return Selection(stem, names)

    def place(among: list[Point]) -> tuple[int, int] | None:
        return next(((j, len(among)) for j, root in enumerate(among) if point.coincides(root)), None)

    real, feasible = place(roots[branch]), place(list(filter(is_present, roots[branch])))
    rank = Rank(roots[branch][real[0]], feasible, real) if branch.unknowns and real else None
    beyond = tuple(b for b in named if b.regime != branch.regime and not any(map(is_present, roots[b])))
    return Selection(eq.name, names, branch, rank, beyond)


def _formulas(branch: Branch) -> list[sp.Expr]:
    return [plain(unfold(expr)) for expr in (*branch.values, *branch.residuals)]
