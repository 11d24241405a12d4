"""Limit cycles round an equilibrium, stable or not, with no parameter to vary.

A made-up term pushes every state away from the equilibrium at some rate. At one rate that gives a Hopf bifurcation,
and where its branch of cycles passes the rate 0 it holds cycles of the model.
"""

from dataclasses import replace

import numpy as np

from symhost.evaluate.arrays import Array
from symhost.numeric.collocation.field import Family, Field
from symhost.numeric.collocation.following import Ending, at_value, follow
from symhost.numeric.collocation.formulas import UNFOLDING
from symhost.numeric.collocation.periodic import Solution
from symhost.numeric.collocation.solving import from_hopf, moved_to, resolved
from symhost.numeric.continuation.chart import Chart
from symhost.support.budget import Deadline

LEGS, DELAY_LEGS = 12, 5


def _unfolded(family: Family, value: float, centre: Array, rate: float) -> Field:
    fixed, window = {**family.fixed, family.varied: value}, Chart.of_window(-rate, rate)
    return replace(family, fixed=fixed, varied=UNFOLDING, window=window).field(centre, centre)


def _hopf_point(field: Field, states: Array, root: complex) -> tuple[float, float] | None:
    """The rate and the frequency. With delays the frequency moves with the rate, and is found by the secant method."""
    u = field.coordinates(states)
    if not np.isfinite(field.response(u, 0.0, root)).all():
        return None

    def nearest(frequency: float) -> complex:
        roots = np.linalg.eigvals(np.nan_to_num(field.response(u, 0.0, 1j * frequency)))
        return complex(roots[np.abs(roots - root).argmin()])

    earlier, frequency = 1.01 * root.imag, root.imag
    for _ in range(30):
        before, miss = (nearest(w).imag / w - 1 for w in (earlier, frequency))
        if abs(miss) < 1e-11:
            return -nearest(frequency).real, frequency
        if miss == before:
            break
        earlier, frequency = (
            frequency,
            np.clip(frequency - miss * (frequency - earlier) / (miss - before), frequency / 2, 2 * frequency),
        )
    return None


def cycles_round(family: Family, value: float, states: Array, root: complex, deadline: Deadline) -> list[Solution]:
    """From the mode of one complex root."""
    hopf = _hopf_point(_unfolded(family, value, states, abs(root)), states, root)
    if hopf is None or abs(hopf[0]) < 1e-9 * abs(root):
        return []
    field = _unfolded(family, value, states, 2 * abs(hopf[0]) + 0.5 * abs(root))
    start = from_hopf(field, states, *hopf, nearest=1e-2 * abs(hopf[0]))
    followed = start and follow(start, deadline, DELAY_LEGS if family.system.domain.has_delays else LEGS)
    if not followed or followed.ending is Ending.NEUTRAL:
        return []
    return [moved_to(found, family.field(states), value) for found in at_value(followed.legs, 0.0)]


def of_neutral_family(guess: Solution) -> Solution | None:
    """The one along a closed orbit, as of Lotka and Volterra's model. Its size is held, and the rate comes out 0."""
    problem, own = guess.problem, guess.problem.field
    mean = problem.weights @ guess.profile
    centre = own.states(mean[None, None], guess.point[None, -1:])[0, 0]
    start = moved_to(guess, _unfolded(own.family, guess.value, centre, 1 / guess.period), 0.0)
    way = np.append(start.profile - problem.weights @ start.profile, [0, 0]) / start.problem.chart.sizes(start.point)
    found = resolved(replace(start, tangent=way / np.linalg.norm(way)))
    return moved_to(found, own, guess.value) if found and abs(found.value) * guess.period < 1e-8 else None
