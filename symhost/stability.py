"""The public functions that speak of equilibria for one model, and of periodic solutions for another."""

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from typing import TypedDict, Unpack

import numpy as np
import sympy as sp

from symhost.dynamics.averaged import without_idle_terms
from symhost.dynamics.long_run import LongRun, long_run_of_map
from symhost.model.model import Model
from symhost.model.symbols import ByName, name_of
from symhost.numeric.bifurcation.boundaries import Boundary, BoundaryFamily, equilibrium_boundary, read_windows
from symhost.numeric.bifurcation.branches import Branches, named_branches, published
from symhost.numeric.bifurcation.diagram import continue_branches
from symhost.numeric.bifurcation.thresholds import Thresholds, equilibrium_thresholds
from symhost.numeric.point.analysis import Analysis, Name, analyse_equilibria, parameter_name, require_model
from symhost.numeric.point.invasion import Invasions, invasion_at_equilibria, read_invaders, read_new_terms
from symhost.numeric.sweep.grids import Axes, Window, extent, read_axes, read_window
from symhost.numeric.sweep.maps import StabilityMap, classify_grid
from symhost.numeric.sweep.sweep import Near, Sweep
from symhost.periodic.born import cycles_along
from symhost.periodic.curves import with_cycles
from symhost.periodic.flow_fate import long_run_of_flow
from symhost.periodic.forced import ForcedAnalysis, analyse_forced
from symhost.periodic.forced_line import forced_branches, forced_thresholds
from symhost.periodic.forced_plane import forced_boundary, forced_map
from symhost.periodic.invaders import invasion_under_forcing, with_cycling_residents
from symhost.support.errors import InputError
from symhost.support.limits import require_within
from symhost.support.parallel import Schedule, progress_bar

Plane = Mapping[str, Window] | Sequence[Name]


class BoundaryOptions(TypedDict, total=False):
    near: Near
    resolution: int | None
    progress: bool | None


def _unless_idle(model: Model, varied: Iterable[str] = ()) -> Model:
    """Forcing of amplitude 0 is no forcing."""
    require_model(model)
    calm = without_idle_terms(model, list(varied))
    return model if calm._system.is_forced else calm


def analyse(model: Model, near: Near = None, *, solve_for: Name | None = None) -> Analysis | ForcedAnalysis:
    """Every equilibrium with its Jacobian, characteristic function and conditions of stability.

    With `solve_for`, each `stable_when` is solved for that parameter. A forced model has periodic solutions instead,
    each with its Floquet multipliers.

    >>> import symhost as sh
    >>> eq = analyse(sh.parse("N[t+1] = r*N[t]*(1 - N[t-1])", {"r": 1.9})).coexistence
    >>> eq.exact, eq.conditions, eq.verdict
    ({'N': (r - 1)/r}, (r - 1 > 0, 2 - r > 0), 'stable')
    """
    if not (model := _unless_idle(model))._system.is_forced:
        return analyse_equilibria(model, near, solve_for=solve_for)
    if solve_for is not None:
        raise InputError("A forced model has no conditions in closed form to solve. Use threshold for that parameter.")
    return analyse_forced(model, near)


def invasion(
    model: Model, invaders: Iterable[Name] | Name | None = None, *, new: Iterable[str | sp.Expr] | str | sp.Expr = ()
) -> Invasions:
    """The reproduction number and growth rate of each group of absent states, at each feasible resident.

    `invaders` names one group, as in "E,I". `new` gives the terms that count as new individuals, as in "beta*S*I".
    Where a resident cycles or is forced, growth is the average over its cycle.

    >>> import symhost as sh
    >>> sir = sh.parse("dS/dt = m - b*S*I - m*S; dI/dt = b*S*I - (m + g)*I", {"m": 0.1, "b": 1, "g": 0.4})
    >>> (found,) = invasion(sir)
    >>> found.resident, found.invaders, found.formula, found.value, found.direction
    ('S only', ('I',), b/(g + m), 2.0, 'forward')
    """
    model = _unless_idle(model)
    chosen, terms = None if invaders is None else read_invaders(model, invaders), read_new_terms(model, new)
    if model._system.is_forced:
        return invasion_under_forcing(model, chosen, terms)
    return with_cycling_residents(invasion_at_equilibria(model, chosen, terms), chosen, terms)


def thresholds(model: Model, parameter: Name, range: Window = None, *, near: Near = None) -> Thresholds:
    """Every change of stability as one parameter runs over a range, by default the one that the model gives it.

    >>> import symhost as sh
    >>> (found,) = thresholds(sh.parse("N[t+1] = r*N[t]*(1 - N[t-1])"), "r", (1.2, 2.5))
    >>> found.value, found.type, round(found.period, 9), found.criticality
    (2.0, 'neimark-sacker', 6.0, 'supercritical')
    """
    require_model(model)
    name = parameter_name(model, parameter)
    model, window = _unless_idle(model, [name]), read_window(model, name, range)
    return (forced_thresholds if model._system.is_forced else equilibrium_thresholds)(model, name, window, near)


def branches(
    model: Model, parameter: Name, range: Window = None, *, cycles: bool = False, progress: bool | None = None
) -> Branches:
    """Every feasible equilibrium as one parameter runs over a range, by default the one that the model gives it.

    With `cycles`, also the cycles born at each Hopf or flip point, through their own folds and period doublings. A
    forced model has its periodic solutions, and with `cycles` those of longer periods too.

    >>> import symhost as sh
    >>> found = branches(sh.parse("N[t+1] = r*N[t]*(1 - N[t])"), "r", (0.5, 3.5), cycles=True)
    >>> [(round(event.value, 6), event.type, event.branch) for event in found.events]
    [(1.0, 'transcritical', 'extinction'), (3.0, 'flip', 'coexistence'), (3.44949, 'flip', 'coexistence, period 2')]
    """
    require_model(model)
    name = parameter_name(model, parameter)
    model, window = _unless_idle(model, [name]), read_window(model, name, range)
    if model._system.is_forced:
        return forced_branches(model, name, window, cycles, progress)
    with np.errstate(all="ignore"), progress_bar("Cycles", None, progress) as advance:
        diagram = continue_branches(Sweep(model, {name: window}, all_species=True))
        found = published(diagram, named_branches(diagram))
        return with_cycles(found, cycles_along(diagram, advance)) if cycles else found


def stability_map(
    model: Model,
    vary: Axes,
    *,
    near: Near = None,
    dominant: bool = False,
    executor: object = None,
    checkpoint: str | PathLike[str] | None = None,
    progress: bool | None = None,
) -> StabilityMap:
    """The stability of the coexistence equilibrium, or periodic solution, on the grid that the given values span.

    >>> import symhost as sh
    >>> stability_map(sh.load("may1978"), {"k": [0.5, 1, 2]}).verdict.tolist()
    ['stable', 'marginal', 'unstable']
    """
    axes, schedule = read_axes(model, vary), Schedule(executor, checkpoint, progress)
    if (model := _unless_idle(model, axes))._system.is_forced:
        return forced_map(model, axes, near, dominant, schedule)
    return classify_grid(Sweep(model, extent(axes), near), axes, dominant, schedule)


def boundary(
    model: Model, vary: Plane, *, near: Near = None, resolution: int | None = None, progress: bool | None = None
) -> Boundary:
    """The typed curves in a window such as `{"alpha": (0, 1), "k": (0.2, 3)}`. Two names alone use the model's ranges.

    `resolution` is the number of grid lines each way, and so about the number of points on a curve.
    """
    windows = read_windows(model, vary)
    if resolution is not None and (not isinstance(resolution, int) or resolution < 5):
        raise InputError("The resolution must be a whole number of at least 5.")
    require_within("number of stored values", 20 * (resolution or 0) ** 2)
    model = _unless_idle(model, windows)
    return (forced_boundary if model._system.is_forced else equilibrium_boundary)(
        model, windows, near, resolution, progress
    )


def boundary_family(
    model: Model,
    vary: Plane,
    over: Mapping[str, Sequence[float]] | Mapping[sp.Basic, Sequence[float]],
    **options: Unpack[BoundaryOptions],
) -> BoundaryFamily:
    """`over` is like `{"beta": [0, 0.2, 0.4]}`, and may hold infinity. The other arguments are those of `boundary`."""
    require_model(model)
    lists = list(over.values()) if isinstance(over, Mapping) else []
    if len(lists) != 1 or not hasattr(lists[0], "__len__") or not len(lists[0]):
        raise InputError("A family needs one parameter with a list of its values, as in {'beta': [0, 0.2, 0.4]}.")
    ((name, values),) = ByName(over).items()
    if isinstance(vary, Mapping | list | tuple) and name in map(name_of, vary):
        raise InputError(f"{name} is on an axis already. Choose a third parameter for the family.")
    members = tuple(boundary(model.with_values({name: value}), vary, **options) for value in values)
    return BoundaryFamily(model, name, tuple(float(member.model.values[name]) for member in members), members)


def long_run(model: Model, start: Near = None, *, until: float | None = None) -> LongRun:
    """Follow an orbit, at most `until` some generation or time, and tell what it does, with its Lyapunov exponents.

    >>> import symhost as sh
    >>> found = long_run(sh.parse("N[t+1] = r*N[t]*(1 - N[t])", {"r": 3.5}), {"N": 0.3})
    >>> found.kind, found.period
    ('cycle', 4)
    """
    model = _unless_idle(model)
    return (long_run_of_map if model._system.domain.is_discrete else long_run_of_flow)(model, start, until)
