"""Stability analysis of host-parasitoid and other population models.

Names are imported on first use, so that the command line starts without loading sympy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.2.0"

_HOMES = {
    "model.symbols": ("t", "gamma_quantile"),
    "model.model": ("Model",),
    "language.files": ("parse", "models"),
    "numeric.point.criterion": ("jury", "routh_hurwitz"),
    "numeric.sweep.functions": ("lambdify",),
    "stability": (
        "analyse", "invasion", "thresholds", "branches", "stability_map", "boundary", "boundary_family", "long_run",
    ),
    "periodic.cycles": ("cycles",),
    "dynamics.simulation": ("simulate",),
    "dynamics.diagram": ("orbit_diagram",),
    "dynamics.basins": ("basins",),
    "dynamics.persistence": ("persistence",),
    "dynamics.extinction": ("extinction",),
    "documents.opening": ("load",),
    "documents.reading": ("read",),
    "documents.verification": ("verify", "assert_claim"),
    "report.pages.derivation": ("derive",),
    "report.export.targets": ("export",),
    "support.errors": ("SymhostError", "InputError", "NoEquilibriumError"),
}  # fmt: skip
__all__ = [
    "InputError", "Model", "NoEquilibriumError", "SymhostError", "analyse", "assert_claim", "basins", "boundary",
    "boundary_family", "branches", "cycles", "derive", "export", "extinction", "gamma_quantile", "invasion", "jury",
    "lambdify", "load", "long_run", "models", "orbit_diagram", "parse", "persistence", "read", "routh_hurwitz",
    "simulate", "stability_map", "t", "thresholds", "verify",
]  # fmt: skip

if TYPE_CHECKING:
    from symhost.documents.opening import load
    from symhost.documents.reading import read
    from symhost.documents.verification import assert_claim, verify
    from symhost.dynamics.basins import basins
    from symhost.dynamics.diagram import orbit_diagram
    from symhost.dynamics.extinction import extinction
    from symhost.dynamics.persistence import persistence
    from symhost.dynamics.simulation import simulate
    from symhost.language.files import models, parse
    from symhost.model.model import Model
    from symhost.model.symbols import gamma_quantile, t
    from symhost.numeric.point.criterion import jury, routh_hurwitz
    from symhost.numeric.sweep.functions import lambdify
    from symhost.periodic.cycles import cycles
    from symhost.report.export.targets import export
    from symhost.report.pages.derivation import derive
    from symhost.stability import (
        analyse,
        boundary,
        boundary_family,
        branches,
        invasion,
        long_run,
        stability_map,
        thresholds,
    )
    from symhost.support.errors import InputError, NoEquilibriumError, SymhostError


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"symhost.{home}"), name)
    raise AttributeError(f"module 'symhost' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
