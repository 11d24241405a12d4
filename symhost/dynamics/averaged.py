"""The unforced model that is nearest to a forced one. Its equilibria are starts and seeds, and never answers."""

from collections.abc import Collection

import numpy as np
import sympy as sp

from symhost.evaluate.forcing import NotPeriodicError, Numbers, doubles_of, forcing_period, over_time, values_of
from symhost.model.model import Model
from symhost.model.seasons import with_indicators
from symhost.model.symbols import at, exact, fresh, t
from symhost.model.system import System, plain

SAMPLES = 2048


def without_idle_terms(model: Model, varied: Collection[str] = ()) -> Model:
    """A forced model with each parameter that is zero taken out, and so unforced if its amplitude is."""
    zeros = {p.name for p in model._system.parameters if model.values.get(p.name) == 0 and p.name not in varied}
    return model._changed(_fixed=zeros | model._arguments["_fixed"]) if zeros and model._system.is_forced else model


def means_of(system: System, numbers: Numbers, period: float) -> dict[sp.Expr, float]:
    """Of each clock term. With a period of 0, their values at first."""
    is_discrete = system.domain.is_discrete
    times = np.arange(max(round(period), 1.0)) if is_discrete else (np.arange(SAMPLES) + 0.5) / SAMPLES * period
    means = over_time(system.clock_terms, numbers, times.astype(float)).mean(axis=0)
    pairs = zip(system.clock_terms, np.nan_to_num(means).tolist(), strict=True)
    return {term: 0.0 if period and isinstance(term, sp.sin | sp.cos) else mean for term, mean in pairs}


def with_clock_terms(system: System, replaced: dict[sp.Expr, sp.Expr]) -> list[sp.Expr]:
    """The right sides, with something else for each clock term. The time in a state's argument stays."""

    def visit(node: sp.Basic) -> sp.Basic:
        if node in replaced or not node.args or (node.is_Function and node.func.__name__ in system.states):
            return replaced.get(node, node)
        if isinstance(node, sp.Integral):
            return sp.Integral(visit(node.function), *node.limits)
        return node.func(*map(visit, node.args))

    return [visit(with_indicators(e, system.states)) for e in system.rhs]


def averaged(model: Model, numbers: Numbers | None = None, period: float | None = None) -> Model:
    """With each clock term at its mean, at the given numbers or else at the model's values."""
    system = model._system
    if not system.is_forced:
        return model
    numbers = doubles_of(model) if numbers is None else numbers
    if period is None:
        try:
            period = float(values_of([forcing_period(model, [numbers])], numbers)[0])
        except NotPeriodicError:
            period = 0.0
    values = {p.name: exact(float(x), p.name) for p, x in numbers.items()}
    replaced = {}
    for term, mean in means_of(system, numbers, period).items():
        name = fresh(["mean"], {*system.names, *values})
        values[name] = exact(float(f"{mean:.14g}"), name)
        replaced[term] = sp.Symbol(name, real=True) if mean else sp.S.Zero
    rhs = list(map(plain, with_clock_terms(system, replaced)))
    totals = [plain(total.equation()) for total in system.totals]
    used = {symbol.name for symbol in sp.Tuple(*rhs, *totals).free_symbols}
    left = (lambda state: at(state, t + 1)) if system.domain.is_discrete else (lambda state: at(state).diff(t))
    return Model(
        dict(zip(map(left, system.states), rhs, strict=True)),
        {name: value for name, value in values.items() if name in used},
        signed=system.signed,
        conserve=totals,
        _own_symbols=False,
    )
