"""Reading the left sides of a declaration, and checking what the right sides may hold."""

from collections.abc import Mapping

import sympy as sp
from sympy.core.function import AppliedUndef

from symhost.model.definitions import in_order_of_use
from symhost.model.seasons import SAWTEETH, WAVES, WINDOW
from symhost.model.symbols import at, gamma_quantile, is_undefined, name_of, rewrite, t, unprimed
from symhost.model.time_domain import DELAY, FLOW, MAP, TimeDomain
from symhost.support.errors import InputError
from symhost.support.limits import require_within

FUNCTIONS = (
    sp.exp, sp.log, sp.sin, sp.cos, sp.tan, sp.atan, sp.sinh, sp.cosh, sp.tanh,
    sp.Abs, sp.Min, sp.Max, sp.Piecewise, sp.LambertW, gamma_quantile, AppliedUndef, *SAWTEETH,
)  # fmt: skip


def state_and_step(left: sp.Basic) -> tuple[str, int | None]:
    """The state that a left side defines, and j in `N(t + j)`; None for a derivative."""
    if isinstance(left, sp.Derivative) and isinstance(left.expr, AppliedUndef) and left.expr.args == (t,):
        if left.derivative_count > 1:
            raise InputError(f"{left} is of higher order. Add a state for each lower derivative.")
        return name_of(left.expr), None
    if isinstance(left, AppliedUndef) and len(left.args) == 1 and (left.args[0] - t).is_Integer:
        return name_of(left), int(left.args[0] - t)
    raise InputError(f"The left side {left} is neither like N(t + 1), for a map, nor like N(t).diff(t).")


def normalise(equations: Mapping[sp.Expr, sp.Expr]) -> tuple[TimeDomain, dict[str, sp.Expr]]:
    """The time domain, and each state's right side with the time of a map shifted so that it gives t + 1."""
    heads = [state_and_step(left) for left in equations]
    names = [name for name, _ in heads]
    require_within("number of states", len(names))
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"There are two equations for '{name}'. Keep one.")
    steps = [step for _, step in heads if step is not None]
    if steps and len(steps) < len(heads):
        raise InputError("The model mixes difference and differential equations. Write all of them one way.")
    rhs = dict(zip(names, equations.values(), strict=True))
    for name, expr in rhs.items():
        _check_terms(name, expr, set(names))
    if steps:
        shifted = {n: e.xreplace({t: t + 1 - step}) for (n, e), step in zip(rhs.items(), steps, strict=True)}
        return MAP, _explicit_map({name: rewrite(expr, _alternating) for name, expr in shifted.items()})
    rhs = {name: rewrite(expr, lambda node: _window(node, set(names))) for name, expr in rhs.items()}
    delayed = [_has_delay(name, expr, set(names)) for name, expr in rhs.items()]
    return DELAY if any(delayed) else FLOW, rhs


def _uses(expr: sp.Basic, states: set[str]) -> set[sp.Expr]:
    return {f for f in expr.atoms(AppliedUndef) if name_of(f) in states}


def _check_terms(name: str, expr: sp.Expr, states: set[str]) -> None:
    where = f"The equation for {name}"
    if expr.has(sp.nan, sp.zoo, sp.I) or is_undefined(expr.xreplace({i: i.function for i in expr.atoms(sp.Integral)})):
        raise InputError(f"{where} has a term that is not a finite real number, such as 1/0 or log(0).")
    slopes = [name_of(d.expr) for d in expr.atoms(sp.Derivative)]
    slopes += [name for name, order in (unprimed(name_of(f)) for f in expr.atoms(AppliedUndef)) if order]
    if not states.isdisjoint(slopes):
        raise InputError(
            f"{where} has a derivative of a state on its right, so it is neutral or implicit. "
            "Only retarded equations are supported: solve for the derivative."
        )
    variables = [integral.limits[0][0] for integral in expr.atoms(sp.Integral)]
    for call in expr.atoms(sp.Function):
        if not isinstance(call, FUNCTIONS):
            raise InputError(f"{where} uses {call.func}, which is not supported. Write it with elementary functions.")
        if isinstance(call, gamma_quantile) and _uses(call, states):
            raise InputError(f"{where} takes a gamma quantile of a state. It may depend on parameters only.")
        if isinstance(call, SAWTEETH) and (_uses(call, states) or not call.has(t, *variables)):
            name = call.func.__name__.lower()
            raise InputError(f"{where} uses {name}, which is not supported except on the time, as in mod(t, 1).")
    for use in _uses(expr, states):
        if len(use.args) != 1:
            raise InputError(f"{where} has {use}, but a state takes the time as its only argument.")
        if _uses(use.args[0], states):
            raise InputError(f"{where} has the state-dependent delay {use}. Only constant delays are supported.")
    for symbol in expr.free_symbols:
        if symbol.name in states:
            raise InputError(f"{where} uses the state {symbol} without a time. Write {symbol}(t).")


def _alternating(node: sp.Basic) -> sp.Basic | None:
    return sp.cos(sp.pi * node.exp) if node.is_Pow and node.base == -1 and node.exp.has(t) else None


def _explicit_map(rhs: dict[str, sp.Expr]) -> dict[str, sp.Expr]:
    states, longest = set(rhs), dict.fromkeys(rhs, 0)
    for name, expr in rhs.items():
        if expr.has(sp.Integral):
            raise InputError(f"The equation for {name} has an integral, which needs continuous time. Use a sum.")
        for use in _uses(expr, states):
            lag = t - use.args[0]
            if not lag.is_Integer:
                raise InputError(f"In the equation for {name}, the lag of {name_of(use)} must be a whole number.")
            if lag < -1:
                raise InputError(f"The equation for {name} uses {name_of(use)} at a later time than its left side.")
            require_within("lag", lag)
            longest[name_of(use)] = max(longest[name_of(use)], int(lag))
    require_within("number of states", len(rhs) + sum(longest.values()))
    # A right side may use the new value of another state, as when events follow each other within a season.
    new = {name: {name_of(u) for u in _uses(expr, states) if u.args[0] == t + 1} for name, expr in rhs.items()}
    for name in in_order_of_use(new, "new values of the states"):
        rhs[name] = rhs[name].xreplace({at(other, t + 1): rhs[other] for other in new[name]})
    return rhs


def _window(node: sp.Basic, states: set[str]) -> sp.Basic | None:
    if not isinstance(node, sp.Integral):
        return None
    if len(node.limits) != 1 or len(node.limits[0]) != 3 or node.function.has(sp.Integral):
        raise InputError("An integral needs one variable and two limits, and may not hold another integral.")
    variable, lower, upper = node.limits[0]
    if _uses(lower + 2 * upper, states):
        raise InputError("An integral has a state-dependent delay in its limits. Only constant delays are supported.")
    if is_undefined(lower) or is_undefined(upper):
        raise InputError("An integral has an infinite window. Write its kernel as a chain of extra states.")
    body = node.function.xreplace({variable: WINDOW})
    if not lower.has(t) and not upper.has(t):  # written over the age s, as in N(t - s)
        body, lower, upper = body.xreplace({WINDOW: t - WINDOW}), t - upper, t - lower
    outside, body = body.as_independent(WINDOW, as_Add=False)
    if (
        (t - lower).has(t)
        or (t - upper).has(t)
        or any((WINDOW - u.args[0]).has(WINDOW, t) for u in _uses(body, states))
    ):
        raise InputError("An integral must run over a moving window, as in integral(P(s), s, t - T, t).")
    seasons = {wave for wave in body.atoms(*WAVES, *SAWTEETH) if not wave.has(t)}
    if body.xreplace({part: sp.Dummy() for part in _uses(body, states) | seasons}).has(t, WINDOW):
        raise InputError(
            "An integral weights its window by age, which is not supported. "
            "Write the weighted integral as an extra state, or integrate a function of the states alone."
        )
    return outside * (upper - lower if body == 1 else sp.Integral(body, (WINDOW, lower, upper)))


def _has_delay(name: str, expr: sp.Expr, states: set[str]) -> bool:
    delays = [t - use.args[0].xreplace({WINDOW: t}) for use in _uses(expr, states)]
    for delay in delays:
        if delay.has(t):
            raise InputError(f"The equation for {name} has a delay that changes with time. It must be constant.")
        if delay.xreplace(dict.fromkeys(delay.free_symbols, sp.Dummy(positive=True))).is_negative and not (
            delay.is_Add
        ):
            raise InputError(f"The equation for {name} looks into the future. Only retarded equations are supported.")
    return expr.has(sp.Integral) or any(delay != 0 for delay in delays)
