"""The declared equations on Taylor series about an equilibrium."""

from functools import lru_cache

import numpy as np
import sympy as sp

from symhost.evaluate.arrays import Array, Staged, as_double
from symhost.evaluate.jets import JETS, MONOMIALS, Jet
from symhost.evaluate.tape import generate
from symhost.model.seasons import WINDOW
from symhost.model.symbols import name_of, t
from symhost.model.system import System
from symhost.numeric.continuation.arithmetic import Formulas
from symhost.numeric.continuation.equilibria import Equilibria, window_response
from symhost.symbolic.equilibria import faces_of


def response(problem: Equilibria, points: Array, z: Array, shapes: Array) -> Array:
    """The series of the right sides when the states are disturbed by `shapes`, a series in the mode with the root z.

    `points` hold all states, followed by the parameters. `shapes` and the result are (states, monomials, points).
    """
    system = problem.atlas.system
    numbers = {p: as_double(value) for p, value in problem.atlas.fixed.items()}
    numbers |= dict(zip(problem.atlas.varied, points.T[len(system.states) :], strict=True))
    terms = shapes.copy()
    terms[:, 0] = points.T[: len(system.states)]
    rates = np.array([problem.domain.harmonic(z, j, k) for j, k in MONOMIALS])

    def number(time: sp.Expr) -> Array:
        constant = time.xreplace({t: sp.S.Zero, WINDOW: sp.S.Zero})
        return Formulas([constant], problem.atlas.fixed, problem.atlas.varied)(points[:, len(system.states) :])[:, 0]

    def series(part: sp.Expr) -> Jet:
        if isinstance(part, sp.Integral):
            lower, upper = map(number, part.limits[0][1:])
            window = np.exp(rates * upper) * window_response(rates, upper - lower)
            return Jet(evaluated((part.function,))[0] * window)
        own = terms[system.states.index(name_of(part))]
        if part.args[0] == t:
            return Jet(own)
        time = part.args[0] - t
        return Jet(own * (rates ** int(time) if problem.domain.is_discrete else np.exp(rates * number(part.args[0]))))

    def evaluated(exprs: tuple[sp.Expr, ...]) -> Array:
        parts, function = _on_jets(system, exprs, tuple(numbers), bool(points[:, problem.absent].all()))
        return np.array([Jet.of(value, len(z)).terms for value in function(*numbers.values(), *map(series, parts))()])

    found = evaluated(faces_of(system)[problem.regime].regime.rhs)
    found[~problem.is_dynamic] = 0  # a total is linear
    return found


@lru_cache(maxsize=256)
def _on_jets(
    system: System, exprs: tuple[sp.Expr, ...], parameters: tuple[sp.Symbol, ...], accurate: bool
) -> tuple[list[sp.Expr], Staged]:
    """The accurate forms take powers through logarithms, which have no series where a species is absent."""
    whole = sp.Tuple(*exprs)
    parts = [*whole.atoms(sp.Integral), *system.occurrences(whole)]
    return parts, generate(exprs, [*parameters, *parts], accurate=accurate).bind(JETS)
