"""What `verify` found about one claim."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import sympy as sp

from symhost.claims.decision import Decision
from symhost.claims.reading import Claim
from symhost.model.symbols import ByName
from symhost.support.result import Result


@dataclass(frozen=True)
class Correction:
    """What should stand at one place: an entry (row, column) counted from 1, a state, or a parameter."""

    place: tuple[int, int] | str
    formula: sp.Expr
    slip: str = ""


@dataclass(frozen=True, eq=False, repr=False)
class Finding(Result):
    """`verdict` is 'proved', 'supported', 'refuted' or 'undecided', and `reason` says how it was reached."""

    _claim: Claim
    _decision: Decision
    diagnosis: str = ""
    corrections: tuple[Correction, ...] = ()
    sense: str | None = None  # of a Jacobian that holds: 'general' or 'equilibrium'
    order: tuple[sp.Expr, ...] = ()
    _whole: Any = None  # the right matrix, or the conditions that were missing
    _numbers: Mapping[str, sp.Expr] = field(default_factory=dict)

    @property
    def label(self) -> str:
        return self._claim.label

    @property
    def kind(self) -> str:
        return self._claim.kind

    @property
    def verdict(self) -> str:
        return self._decision.verdict

    @property
    def reason(self) -> str:
        return self._decision.reason

    @property
    def lemmas(self) -> tuple[str, ...]:
        return self._decision.lemmas

    @property
    def wrong_entries(self) -> tuple[tuple[int, int], ...]:
        return tuple(c.place for c in self.corrections if isinstance(c.place, tuple))

    @property
    def _exact_counterexample(self) -> dict[str, sp.Expr]:
        witness = self._decision.witness
        return dict(self._numbers or (witness.numbers if witness else {}))

    @property
    def counterexample(self) -> ByName[float] | None:
        """The values at which the claim fails."""
        numbers = self._exact_counterexample
        return ByName((name, float(value)) for name, value in numbers.items()) if numbers else None

    @property
    def functions(self) -> dict[sp.Expr, sp.Expr]:
        """What the counterexample takes the unspecified functions to be."""
        return dict(self._decision.choice)

    @property
    def correction(self) -> Any:
        """The right formula if one is wrong; the right matrix or formulas if several are; or the missing condition."""
        if len(self.corrections) == 1:
            return self.corrections[0].formula
        if self._whole is not None:
            return self._whole
        return {c.place: c.formula for c in self.corrections} or None
