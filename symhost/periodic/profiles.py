"""A periodic solution in the model's own states: over time, and at its extremes."""

import numpy as np

from symhost.evaluate.arrays import Array
from symhost.numeric.collocation.collocation import Collocation
from symhost.numeric.collocation.mesh import Mesh, by_interval, peaks
from symhost.numeric.collocation.periodic import Periodic, Solution
from symhost.symbolic.equilibria import support_name

EVEN_SAMPLES = 400
UNFELT = 30.0  # how far the logarithm of a density is below its peak when it adds nothing to a sum


def _smooth(problem: Periodic, points: Array) -> tuple[Array, Array]:
    """All states at the nodes, with the moving densities in logarithms; and which those are."""
    field, values = problem.field, problem.states(points)
    values[..., field.moving[field.is_log]] = problem.profiles(points)[..., field.is_log]
    return values, np.isin(np.arange(values.shape[-1]), field.moving[field.is_log])


def subdivided(solution: Solution) -> Solution:
    """The same polynomials on more intervals. One that suits a logarithm may be too long for the density itself."""
    problem = solution.problem
    if not isinstance(problem, Collocation) or not problem.field.is_log.any():
        return solution
    logs = solution.profile[:, problem.field.is_log]
    return in_parts(solution, np.ptp(by_interval(np.maximum(logs, logs.max(axis=0) - UNFELT)), axis=1).max(axis=1))


def in_parts(solution: Solution, parts: Array | int) -> Solution:
    """With each interval cut into so many."""
    problem = solution.problem
    assert isinstance(problem, Collocation)
    old = problem.mesh_at(solution.value)
    mesh = Mesh.spread(old.edges, np.append(0, np.cumsum(parts + 0 * old.widths)), old.edges[1:-1])
    profile = old.values_at(solution.profile, mesh.nodes) if problem.size else np.zeros(0)
    point = np.append(profile, solution.point[problem.size :])
    return Solution(Collocation(problem.field, point, mesh, problem.turns), point)


def extremes(problem: Periodic, points: Array) -> tuple[Array, Array]:
    """The lowest and the highest of each state, with a row for each point."""
    values, is_log = _smooth(problem, points)
    if isinstance(problem, Collocation):
        ends = -peaks(-values)[0], peaks(values)[0]
    else:
        ends = values.min(axis=1), values.max(axis=1)
    lowest, highest = (np.exp(end, out=end, where=is_log) for end in ends)
    return lowest, highest


def over_one_period(solution: Solution) -> tuple[Array, Array]:
    """Times and states. A flow's times include those of each extreme, and its last row repeats the first.

    Without forcing, a map's cycle begins at the lowest value of its widest state, and a flow's at a peak.
    """
    problem, is_free = solution.problem, solution.problem.field.family.period is None
    if not isinstance(problem, Collocation):
        states = solution.states
        first = int(states[:, np.ptp(states, axis=0).argmax()].argmin()) if is_free else 0
        return np.arange(problem.turns), np.roll(states, -first, axis=0)
    (values,), is_log = _smooth(problem, solution.point[None])
    mesh, varies = problem.mesh_at(solution.value), np.ptp(values, axis=0) > 1e-12 * np.abs(values).max(axis=0)
    turning = np.interp([peaks(sign * values)[1][varies] for sign in (1, -1)], np.arange(len(mesh.edges)), mesh.edges)
    origin = turning[0, 0] if is_free else 0.0
    even = np.linspace(0, 1, EVEN_SAMPLES * max(problem.turns, 1) + 1)
    places = np.union1d(even, (np.concatenate([turning.ravel(), mesh.nodes[::2] if is_free else []]) - origin) % 1)
    places = places[np.diff(places, append=2) > 1e-12]
    rows = mesh.values_at(values, places + origin)
    return places * solution.period, np.exp(rows, out=rows, where=is_log)


def species_of(solution: Solution) -> str:
    """As an equilibrium is named."""
    states, sizes = solution.problem.field.system.states, np.abs(solution.states).max(axis=0)
    return support_name(states, [state for state, size in zip(states, sizes, strict=True) if size > 1e-300])
