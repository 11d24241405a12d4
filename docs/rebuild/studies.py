"""Computations that both the figures and the claims page use."""

from functools import cache

import numpy as np
from published import CVS, KS, NOISE, SPECIES

import symhost as sh

THRESHOLDS = (1, 1e-2, 1e-4, 1e-7, 1e-10, 1e-14, 1e-20)
PERSISTENCE = {"below": 1e-3, "until": 1000}


@cache
def critical_ks(cycle: str) -> list[float]:
    """For each species, the k up to which the equilibrium is stable."""
    model = sh.load(f"corley2004-{cycle}-2yr")
    cases = [model.with_values({"alpha": alpha, "beta": beta or 0}) for alpha, beta in SPECIES.values()]
    return [sh.thresholds(case, "k", (0.2, 6))[-1].value for case in cases]


@cache
def extinction(cycle: str):
    model = sh.load(f"corley2004-{cycle}")
    return sh.extinction(model, NOISE, below=THRESHOLDS, vary={"k": KS, "CV": CVS}, runs=1000, until=5000, seed=1)


def diapause_model():
    """Corley and Capurro's model with one survival s, as in their figures."""
    model = sh.load("corley2000")
    s = model.parameters["sigma_1"]
    equations = {left: right.subs(model.parameters["sigma_2"], s) for left, right in model.equations.items()}
    values = {name: value for name, value in model.values.items() if name != "sigma_2"}
    return sh.Model(equations, values, assume=[r for r in model.assumptions if "sigma_2" not in str(r)])


@cache
def persistence(beta: float):
    grid = {"alpha": np.linspace(0, 1, 161), "sigma_1": np.linspace(0.005, 1, 160)}
    return sh.persistence(diapause_model().with_values({"beta": beta}), grid, **PERSISTENCE)
