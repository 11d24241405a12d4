"""What an attempt at a proof comes to. A failed proof is not a disproof."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NoReturn

import sympy as sp

Lead = Mapping[sp.Expr, sp.Rational]


@dataclass(frozen=True)
class Proof:
    """An exact argument in words, with the lemmas that it rests on."""

    method: str
    lemmas: tuple[str, ...] = ()


@dataclass(frozen=True)
class Unknown:
    """No proof was found. The `lead` solves a relaxed problem only, so it is just a place to look."""

    lead: Lead = field(default_factory=dict)
    reason: str = "real algebra did not settle it"

    def __bool__(self) -> NoReturn:
        raise TypeError("An unknown outcome is neither true nor false.")
