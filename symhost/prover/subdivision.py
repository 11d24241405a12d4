"""Proof over a bounded box, by halving it until interval arithmetic settles every piece."""

from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np
import sympy as sp

from symhost.algebra.shorthand import Shorthand, leaves
from symhost.algebra.signs import Inequality
from symhost.evaluate.intervals import on_boxes
from symhost.prover.logic import Some, Statement, equal, fold, gaps, negation
from symhost.prover.region import Region
from symhost.support.budget import Deadline, TooLarge

BATCH = 2048
MAX_WAITING = 400_000


def subdivide(region: Region, goal: Statement, deadline: Deadline) -> tuple[int, dict[sp.Expr, tuple[sp.Expr, sp.Expr]]]:
    """The number of pieces that settled the goal, and the box. Raises `TooLarge` with the reason otherwise."""
    needed = {x for gap in gaps(goal) for x in leaves(gap)}
    if needed & set(region.unknowns):
        needed |= {x for residual in region.residuals for x in leaves(residual)}
    axes = sorted(needed, key=str)
    box = {x: region.facts.range(x)[:2] for x in axes}
    if unbounded := [str(x) for x, (low, high) in box.items() if not (high - low).is_finite]:
        raise TooLarge(f"no bounds are given for {', '.join(unbounded)}")
    if not axes or any(isinstance(x, Shorthand) for x in axes):
        raise TooLarge("there is no box")
    premises = [p for p in (*region.premises, *map(equal, region.residuals)) if all(leaves(g) <= needed for g in gaps(p))]
    statement = Some((goal, *map(negation, premises)))
    exprs = gaps(statement)
    enclose = on_boxes(exprs, axes)
    ends = np.array([[float(end) for end in box[x]] for x in axes])
    low, high = np.nextafter(ends[:, :1], -np.inf), np.nextafter(ends[:, 1:], np.inf)
    width, pieces = (high - low), 0
    with np.errstate(all="ignore"):
        while low.shape[1]:
            if not deadline.left or low.shape[1] > MAX_WAITING:
                raise TooLarge("interval subdivision did not finish within the budget")
            a, b, low, high = low[:, -BATCH:], high[:, -BATCH:], low[:, :-BATCH], high[:, :-BATCH]
            enclosures = enclose(a, b)
            open_ = ~_certain(statement, dict(zip(exprs, (e.low for e in enclosures), strict=True)), a.shape[1])
            pieces += int((~open_).sum())
            a, b = a[:, open_], b[:, open_]
            if a.size and ((b - a) / width).max(axis=0).min() < 1e-7:
                raise TooLarge("interval subdivision met a point where the statement is too tight")
            split = np.arange(len(axes))[:, None] == ((b - a) / width).argmax(axis=0)
            middle = (a + b) / 2
            low = np.hstack([low, a, np.where(split, middle, a)])
            high = np.hstack([high, np.where(split, middle, b), b])
    return pieces, box


def _certain(statement: Statement, lowest: dict[sp.Expr, Any], count: int) -> Any:
    def leaf(inequality: Inequality) -> Any:
        return lowest[inequality.gap] > 0

    def joined(operation: Any, start: bool) -> Any:
        def join(parts: Sequence[Any]) -> Any:
            return reduce(operation, parts, np.full(count, start))

        return join

    return fold(statement, leaf, joined(np.logical_and, True), joined(np.logical_or, False))
