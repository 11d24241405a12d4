"""Stage equations of a delay model: those whose state is an integral over past recruitment.

Their start is not free. A history in which it is something else describes eggs that were never laid.
"""

from collections.abc import Mapping

import numpy as np
import sympy as sp

from symhost.algebra.calculus import derivative
from symhost.dynamics.averaged import averaged
from symhost.evaluate.arrays import on_arrays
from symhost.model.model import Model
from symhost.model.symbols import t
from symhost.numeric.point.spectrum import delay_system_of
from symhost.symbolic.jacobian_entries import jacobian_entries
from symhost.symbolic.linearisation import numbers_of


def stage_values(model: Model, history: Mapping[str, float]) -> dict[str, float]:
    """What each stage must hold when the other states have always had the given values."""
    model = averaged(model)
    system = model._system
    numbers = {p: np.float64(value) for p, value in numbers_of(model).items()}
    generic = np.random.default_rng(0).uniform(0.5, 1.0, len(system.states)) * [
        abs(history[s]) or 1 for s in system.states
    ]

    def values(exprs: list[sp.Expr], states: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            return np.array(on_arrays(exprs, [*numbers, *system.stars])(*numbers.values(), *states)(), float)

    found, given = {}, np.array([history[state] for state in system.states])
    for j, (state, rhs, x) in enumerate(zip(system.states, system.rhs, system.stars, strict=True)):
        own = [use for use in system.occurrences(rhs) if use.func.__name__ == state]
        slope = system.steady(derivative(rhs, own[0])) if own else sp.S.Zero
        if any(use.args != (t,) for use in own) or slope.has(x):
            continue
        if len({use.args for use in system.occurrences(rhs) if use not in own}) < 2:
            continue  # what enters must also leave, later; a flat case would pass the test below without that
        rate = values([slope], generic)[0]
        rest = -system.steady(rhs).xreplace({x: sp.S.Zero}) / slope if rate else _without_losses(model, rhs)
        if rest is None:
            continue
        settled = np.where(np.arange(len(generic)) == j, values([rest], generic)[0], generic)
        row = [entry for entry in jacobian_entries(system, system.rhs) if entry.row == j]
        with np.errstate(all="ignore"):
            symbols, inputs = [*numbers, *system.stars], [*numbers.values(), *settled]
            linearised = delay_system_of(system, row, len(system.states), symbols, inputs, 1)
            is_stage = len(linearised.stage_roots(j)) > 0
        if is_stage:
            found[state] = float(values([rest], given)[0])
    return {state: value for state, value in found.items() if np.isfinite(value)}


def _without_losses(model: Model, rhs: sp.Expr) -> sp.Expr | None:
    """For R(t) - R(t - T), which holds T R."""
    system, total = model._system, sp.S.Zero
    for term in sp.Add.make_args(sp.expand_mul(rhs, deep=False)):
        delays = {t - use.args[0] for use in system.occurrences(term)}
        if len(delays) > 1 or term.has(sp.Integral):
            return None
        total -= sum(delays) * system.steady(term)
    return total
