"""A stated threshold, against the changes of stability that a scan finds."""

import sympy as sp

from symhost.claims.decision import IN_DOUBLES, PROVED, REFUTED, SUPPORTED, UNDECIDED, Decision
from symhost.claims.finding import Correction, Finding
from symhost.claims.reading import Claim, Stated
from symhost.numeric.thresholds import Thresholds, thresholds
from symhost.support.budget import Deadline, TooLarge


def _window(claim: Claim, stated: Stated) -> tuple[sp.Expr, sp.Expr]:
    reach = max(abs(stated.value), 3 * stated.tolerance)
    low, high = claim.model.ranges.get(stated.parameter, (stated.value - reach, stated.value + 2 * reach))
    low, high = min(low, stated.value - 1.1 * stated.tolerance), max(high, stated.value + 1.1 * stated.tolerance)
    symbol = next(p for p in claim.model._system.parameters if p.name == stated.parameter)
    return max(low, high / 10**6) if symbol.is_nonnegative else low, high


def check_threshold(claim: Claim, deadline: Deadline) -> Finding:
    stated: Stated = claim.content
    name, value, tolerance = stated.parameter, float(stated.value), float(stated.tolerance)
    try:
        found: Thresholds = deadline.run(lambda: thresholds(claim.model, name, _window(claim, stated), near=claim.near))
    except TooLarge as cause:
        return Finding(claim, Decision(UNDECIDED, f"The scan of {name} did not finish: {cause}."))
    nearest = min(found, key=lambda change: abs(change.value - value), default=None)
    scanned = f"A scan of {name} from {found.range[0]:.6g} to {found.range[1]:.6g}"
    is_exact = claim.model.kind != "dde"
    how = "each side was checked in ball arithmetic" if is_exact else IN_DOUBLES
    diagnosis = f"Stability changes at {name} = {nearest.value:.10g} ({nearest.type})." if nearest else ""
    if nearest and abs(nearest.value - value) <= tolerance + 1e-12 * abs(value):
        reason = f"The equilibrium is {nearest.below} just below that and {nearest.above} just above; {how}."
        verdict = UNDECIDED if "undecided" in (nearest.below, nearest.above) else PROVED if is_exact else SUPPORTED
        return Finding(claim, Decision(verdict, reason), diagnosis)
    doubts = [note for note in found.notes if "assumption" not in note]
    if doubts or found.start == "undecided":
        return Finding(
            claim, Decision(UNDECIDED, f"{scanned} was not conclusive. {' '.join(doubts)}".strip()), diagnosis
        )
    passed = [change for change in found if change.value < value]
    there = passed[-1].above if passed else found.start
    reason = f"{scanned} finds no change within {tolerance:g} of {value:g}, where the equilibrium is {there}; {how}."
    corrections = (Correction(name, sp.Float(nearest.value, 12)),) if nearest else ()
    return Finding(
        claim, Decision(REFUTED, reason), diagnosis, corrections, _numbers={**claim.model.values, name: stated.value}
    )
