"""What is to be shown of an equilibrium, as statements on the plain symbols of a claim."""

from dataclasses import dataclass

import sympy as sp

from symhost.algebra.signs import Inequality
from symhost.prover.logic import Statement, gaps

# Stand-ins in statements: positive where the leading root grows, and where it oscillates.
GROWTH, WAVE = sp.Symbol("_growth", real=True), sp.Symbol("_wave", real=True)
STABLE, UNSTABLE, OSCILLATES = Inequality(-GROWTH), Inequality(GROWTH), Inequality(WAVE)


def is_about_roots(statement: Statement) -> bool:
    return any(gap.has(GROWTH, WAVE) for gap in gaps(statement))


@dataclass(frozen=True)
class Goal:
    """Wherever the premise holds, so does the conclusion."""

    premise: Statement
    conclusion: Statement
    is_slope: bool = False  # whether it is about an entry of the Jacobian at the equilibrium
