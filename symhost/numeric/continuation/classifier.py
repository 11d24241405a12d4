"""The one place where an event gets its name. Each is earned by its defining conditions."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from symhost.evaluate.arrays import Array
from symhost.model.time_domain import FLIP, FOLD, NEIMARK_SACKER, TimeDomain
from symhost.numeric.continuation.critical import Critical, Edge, Flip, Fold, Invasion, Oscillation
from symhost.numeric.continuation.normal_form import VANISHED, NormalForms, are_simple, normal_forms, nudged

TRANSCRITICAL, PITCHFORK, ESCAPE, BORDER = "transcritical", "pitchfork", "escape", "border"
UNCLASSIFIED = "unclassified"
SUPERCRITICAL, SUBCRITICAL, DEGENERATE = "supercritical", "subcritical", "degenerate"
STRONG_RESONANCES = (3, 4)
CUSP, ZERO_HOPF, DOUBLE_HOPF, FOLD_FLIP = "cusp", "zero-hopf", "double-hopf", "fold-flip"


@dataclass(frozen=True)
class Classification:
    """`reason` says why an event is unclassified."""

    type: str
    criticality: str | None = None
    coefficient: float | None = None
    resonance: str | None = None
    reason: str | None = None


def unclassified(reason: str) -> Classification:
    return Classification(UNCLASSIFIED, reason=reason)


def classify(critical: Critical, points: Array, forms: NormalForms | None = None) -> list[Classification]:
    """The solutions of a defining system. That it is regular at them shows that the event is transversal."""
    if isinstance(critical, Edge):
        return [Classification(BORDER)] * len(points)
    problem, own, z = critical.problem, critical.own(points), critical.roots(points)
    if problem.is_on_kink(own).all():
        return [unclassified("the equilibrium lies on a kink, so it has no Jacobian")] * len(points)
    forms = forms or normal_forms(problem, own, z)
    quadratic_noise, cubic_noise = forms.quadratic_noise, forms.cubic_noise
    if not isinstance(critical, Flip | Oscillation):
        # Where all terms vanish together, as on a line of equilibria, only their size nearby shows that they do.
        beside = normal_forms(problem, nudged(problem, own), z)
        quadratic_noise = np.fmax(quadratic_noise, VANISHED * np.abs(beside.quadratic))
        cubic_noise = np.fmax(cubic_noise, VANISHED * np.abs(beside.cubic))
    columns = zip(
        are_simple(problem, own, z).tolist(),
        z.tolist(),
        _cleared(forms.quadratic * orientations(critical, forms.modes), quadratic_noise).tolist(),
        _cleared(forms.cubic, cubic_noise).tolist(),
        strict=True,
    )
    reason = "a multiple root is on the boundary"
    if isinstance(critical, Invasion):
        reason += ", as where a branch meets a line of equilibria"
    return [
        _name(critical, root, quadratic, cubic) if is_simple else unclassified(reason)
        for is_simple, root, quadratic, cubic in columns
    ]


def orientations(critical: Critical, modes: Array) -> Array:
    """The signs that make the invaders positive. Other modes keep their largest component so."""
    if not isinstance(critical, Invasion):
        return np.ones(len(modes))
    invaders = modes[:, critical.invaders].real
    return np.where(invaders.max(axis=1) < -invaders.min(axis=1), -1.0, 1.0)


def _cleared(values: Array, noise: Array) -> Array:
    return np.where(np.isfinite(values), np.where(np.abs(values) > noise, values, 0.0), np.nan)


def _name(critical: Critical, root: complex, quadratic: float, cubic: float) -> Classification:
    if isinstance(critical, Flip):
        return _with_criticality(FLIP, cubic)
    if isinstance(critical, Oscillation):
        domain = critical.problem.domain
        for order in STRONG_RESONANCES if domain.is_discrete else ():
            if abs(root**order - 1) < 1e-7:
                return Classification(domain.oscillation, DEGENERATE, resonance=f"1:{order}")
        return _with_criticality(domain.oscillation, cubic)
    if np.isnan(quadratic):
        return unclassified("the equations have no Taylor series there, as with a fractional power")
    if quadratic:
        return Classification(FOLD if isinstance(critical, Fold) else TRANSCRITICAL, coefficient=quadratic)
    if isinstance(critical, Fold):
        return unclassified("a root is neutral, but the quadratic term vanishes")
    if cubic and not np.isnan(cubic):
        return _with_criticality(PITCHFORK, cubic)
    return unclassified("two branches cross, but there is no quadratic or cubic term")


def _with_criticality(kind: str, cubic: float) -> Classification:
    if np.isnan(cubic):
        return Classification(kind)
    return Classification(kind, SUPERCRITICAL if cubic < 0 else SUBCRITICAL if cubic else DEGENERATE, cubic)


def classify_on_cycle(multiplier: complex, is_simple: bool, turns: bool, sides: Sequence[int]) -> Classification:
    """From the multiplier that crosses the circle, and whether the branch `turns` back there.

    `sides` has an entry for each half of a branch that was seen to leave: 1 if it lies where that multiplier is outside
    the circle, -1 if where it is inside, and 0 if it stays at the critical value.
    """
    if not is_simple:
        return unclassified("several multipliers reach the unit circle together")
    criticality = {frozenset({1}): SUPERCRITICAL, frozenset({-1}): SUBCRITICAL}.get(frozenset(sides))
    if multiplier.imag:
        order = next((order for order in STRONG_RESONANCES if abs(multiplier**order - 1) < 1e-7), None)
        return Classification(NEIMARK_SACKER, DEGENERATE if order else None, resonance=f"1:{order}" if order else None)
    if multiplier.real < 0:
        return Classification(FLIP, criticality)
    if turns:
        return Classification(FOLD)
    if sorted(sides) in ([-1, 1], [1], [-1]):  # of a branch of invaders, one half is feasible
        return Classification(TRANSCRITICAL)
    if criticality:
        return Classification(PITCHFORK, criticality)
    return unclassified("a multiplier passes 1, but the branch does not turn and no other was seen to cross it")


def where_pair_turns_real(domain: TimeDomain, root: complex) -> str:
    if not domain.is_discrete:
        return "bogdanov-takens"
    return "resonance-1:1" if root.real > 0 else "resonance-1:2"


def where_coefficient_vanishes(critical: Critical) -> str | None:
    """On a curve of branch points it has no name of its own: a curve of folds begins there."""
    if isinstance(critical, Oscillation):
        return "chenciner" if critical.problem.domain.is_discrete else "bautin"
    if isinstance(critical, Flip):
        return "generalized-flip"
    return CUSP if isinstance(critical, Fold) else None


def where_two_roots_meet_the_boundary(domain: TimeDomain, root: complex, other: complex) -> str | None:
    pairs = bool(root.imag) + bool(other.imag)
    if not domain.is_discrete:
        return (None, ZERO_HOPF, DOUBLE_HOPF)[pairs]
    return FOLD_FLIP if not pairs and root.real * other.real < 0 else None
