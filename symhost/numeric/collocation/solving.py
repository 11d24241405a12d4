"""From a guess to a periodic solution that is resolved, and from a bifurcation to the solutions that leave it."""

from dataclasses import replace

import numpy as np

from symhost.evaluate.arrays import Array
from symhost.numeric.collocation.collocation import SMOOTH, Collocation, collocation_near
from symhost.numeric.collocation.field import Field
from symhost.numeric.collocation.formulas import reaches
from symhost.numeric.collocation.iterates import iterates_near
from symhost.numeric.collocation.mesh import Mesh
from symhost.numeric.collocation.periodic import Solution
from symhost.numeric.continuation.arithmetic import solved
from symhost.numeric.continuation.corrector import correct

REFITS = 10
FIRST_SWING = 4e-3  # in units
NEAR = 2e-4  # of the window: how far from a bifurcation the first solution of a branch may be


def along_parameter(solution: Solution) -> Solution:
    return replace(solution, tangent=(np.arange(len(solution.point)) == len(solution.point) - 1).astype(float))


def corrected(guess: Solution, iterations: int = 12) -> Solution | None:
    """At right angles to its tangent, or at its value of the parameter if it has none."""
    normal = along_parameter(guess).tangent if guess.tangent is None else guess.tangent
    found = correct(guess.problem, guess.point[None], np.array([[normal]]), iterations)
    if not found.found[0]:
        return None
    if guess.tangent is None:
        return Solution(guess.problem, np.append(found.points[0, :-1], guess.value))
    return Solution(guess.problem, found.points[0], found.tangents[0])


def renewed(solution: Solution, smooth: float = SMOOTH) -> Solution:
    """A guess in a problem that is made for it."""
    problem = solution.problem
    if isinstance(problem, Collocation):
        return problem.refitted(solution, smooth)
    found = problem.remade(problem.field, solution.profile, solution.point)
    if solution.tangent is None:
        return found
    tangent = solution.tangent * problem.chart.sizes(solution.point) / found.problem.chart.sizes(found.point)
    return replace(found, tangent=tangent / np.linalg.norm(tangent))


def resolved(guess: Solution, smooth: float = SMOOTH) -> Solution | None:
    """Corrected on ever better meshes. Raises `TooLarge` if they pass their limit."""
    for _ in range(REFITS):
        found = corrected(guess)
        if found is None or not isinstance(found.problem, Collocation):
            return found
        if found.problem.fits(found.point, smooth):
            return found
        guess = renewed(found, smooth)
    return None


def moved_to(solution: Solution, field: Field, value: float) -> Solution:
    """As a guess for the same face in another family."""
    old, problem = solution.problem.field, solution.problem
    is_alike = np.array_equal(old.moving, field.moving) and old.has_zeros == field.has_zeros
    profile = solution.profile if is_alike else field.coordinates(solution.states)
    if isinstance(problem, Collocation):
        return collocation_near(field, problem.mesh_at(solution.value), profile, solution.period, value, problem.turns)
    return iterates_near(field, profile, value)


def at_rest(field: Field, states: Array, value: float) -> Solution:
    """A constant guess over one period of the forcing."""
    u, period = field.coordinates(states), float(field.forcing_period(np.array(value)))
    if field.system.domain.is_discrete:
        return iterates_near(field, np.tile(u, (round(period), 1)), value)
    mesh = Mesh.spread(np.arange(2), np.array([0, 8]), field.knots(value, 1))
    return renewed(collocation_near(field, mesh, np.tile(u, (len(mesh.nodes), 1)), period, value, 1))


def shortest(solution: Solution) -> Solution | None:
    """Over its least period. None for a limit cycle that has shrunk to a point."""
    problem, u = solution.problem, solution.profile
    family = problem.field.family
    unit = int(family.period) if family.period is not None and not isinstance(problem, Collocation) else 1
    turns, swing = problem.turns // unit, np.abs((u - u[0]) / problem.field.units).max(initial=0)
    if not turns and swing < 1e-5:
        return None
    for parts in range(turns or 16, 1, -1):
        if turns % parts == 0 and np.abs(problem.swing(u, parts)).max(initial=0) < 1e-6 * max(swing, 1):
            return resolved(first_part(solution, parts))
    return solution


def first_part(solution: Solution, parts: int) -> Solution:
    problem, value = solution.problem, solution.value
    if not isinstance(problem, Collocation):
        return iterates_near(problem.field, solution.profile[: problem.turns // parts], value)
    old, turns = problem.mesh_at(value), problem.turns // parts
    mesh = Mesh.spread(old.edges * parts, np.arange(len(old.edges)) * 1.5, problem.field.knots(value, turns))
    profile = old.values_at(solution.profile, mesh.nodes / parts)
    return collocation_near(problem.field, mesh, profile, solution.period / parts, value, turns)


def _leaving(start: Solution, change: Array, nearest: float = np.inf) -> Solution | None:
    """A solution a little way off in the given direction, so near that no other event lies between."""
    problem = start.problem
    mode = problem.profiles(change) / problem.field.units
    change = change / max(problem.norm(mode), abs(change[-1]) / problem.chart.sizes(start.point)[-1])
    for size in FIRST_SWING * 0.1 ** np.arange(5):
        point = start.point + size * change
        guess = problem.remade(problem.field, problem.profiles(point), point)
        way = change / guess.problem.chart.sizes(guess.point)
        found = corrected(replace(guess, tangent=way / np.linalg.norm(way)))
        window = problem.field.family.window
        if (
            found
            and window.distance(found.point[-1:], start.point[-1:]) < max(NEAR, 10 * size * abs(way[-1]))
            and abs(found.value - start.value) < nearest
        ):
            logs = found.floquet.inner[0]
            if np.fmin.reduce(np.abs(logs), initial=np.inf) < 0.05 or not np.isfinite(logs).all():
                return found
    return None


def from_hopf(field: Field, states: Array, value: float, frequency: float, nearest: float = np.inf) -> Solution | None:
    """The parameter moves by less than `nearest`."""
    u, mesh = field.coordinates(states), Mesh(np.linspace(0, 1, 9))
    roots, modes = np.linalg.eig(field.response(u, value, 1j * frequency))
    wave = np.outer(np.exp(2j * np.pi * mesh.nodes), modes[:, np.abs(roots - 1j * frequency).argmin()]).real
    start = collocation_near(field, mesh, np.tile(u, (len(wave), 1)), 2 * np.pi / frequency, value, 0)
    return _leaving(start, np.append(wave, [0, 0]), nearest)


def _null_vector(solution: Solution, normal: Array) -> Array:
    """Of a problem that is nearly singular when the normal borders it, by inverse iteration."""
    sides = np.cos(np.arange(len(solution.point) - 1.0) ** 2)
    for nudge in (0, 1e-11):
        point = solution.point + nudge * solution.problem.chart.sizes(solution.point)
        change = solution.problem.solved(point[None], normal[None], sides[None])[0][0]
        if np.isfinite(change).all():
            break
    return change


def from_flip(solution: Solution) -> Solution | None:
    problem = solution.problem
    twice = problem.remade(problem.field, solution.profile, solution.point, 2)
    change = _null_vector(twice, np.eye(len(twice.point))[-1])
    first, second = np.split(twice.problem.profiles(change), 2)
    return _leaving(twice, np.append(np.vstack([first - second, second - first]), 0 * change[twice.problem.size :]))


def from_branch_point(solution: Solution) -> list[Solution]:
    """One on each half of the branch that crosses."""
    assert solution.tangent is not None
    change = _null_vector(solution, solution.tangent / solution.problem.chart.sizes(solution.point))
    return [found for sign in (1, -1) if (found := _leaving(solution, sign * change))]


def from_invasion(solution: Solution, group: int) -> Solution | None:
    """With a group of absent states present but rare, and those that they feed."""
    problem, field = solution.problem, solution.problem.field
    absent, family = field.formulas.absent, field.family
    own = np.isin(absent.states, field.formulas.groups[group].states)
    is_fed = reaches(absent, field.form)[:, own].any(axis=1)
    kept = np.tile(is_fed, len(problem.places))
    matrix = problem.operator(solution.point, absent)[np.ix_(kept, kept)]
    mode = solved(matrix[None] + 1e-13 * np.eye(len(matrix)), np.ones((1, len(matrix), 1)))[0].reshape(-1, is_fed.sum())
    mode, invaders = np.abs(mode) + 1e-14 * np.abs(mode).max(axis=0), np.array(absent.states)[is_fed]
    mode /= (mode / family.units[invaders]).max()
    for level in 1e-3 ** np.arange(1, 6):
        states = solution.states.copy()
        states[:, invaders] = level * mode
        larger = family.field(np.abs(states).max(axis=0), has_zeros=field.has_zeros)
        guess = problem.remade(larger, larger.coordinates(states), solution.point)
        way = np.zeros(len(guess.point))
        guess.problem.profiles(way)[:] = np.isin(larger.moving, invaders)
        found = resolved(replace(guess, tangent=way / np.linalg.norm(way)))
        if found and family.window.distance(found.point[-1:], solution.point[-1:]) < NEAR:
            return found
    return None
