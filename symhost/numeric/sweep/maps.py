"""The verdict at every point of a grid."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import sympy as sp

from symhost.evaluate.arrays import Array
from symhost.model.model import Model
from symhost.model.symbols import ByName
from symhost.numeric.sweep.grids import Layers, over_grid
from symhost.numeric.sweep.survey import Survey
from symhost.numeric.sweep.sweep import Sweep
from symhost.numeric.sweep.verdicts import (
    INFEASIBLE,
    MARGINAL,
    SEVERAL,
    STABLE,
    UNDECIDED,
    UNSTABLE,
    VERDICTS,
    verdicts_at,
)
from symhost.support.errors import InputError
from symhost.support.parallel import Arrays, Schedule
from symhost.support.result import Drawable

REGIMES = ("stable", "generation cycles", "long-period cycles", "both")
BY_STARTS = "With several implicit equations, equilibria come from a search over many starts; one could be missed."


@dataclass(frozen=True, eq=False, repr=False)
class StabilityMap(Drawable):
    """Arrays have one axis for each varied parameter, in order. A point with `several` equilibria is undecided."""

    model: Model
    axes: ByName[Array]
    _codes: Array
    _dominant: Array | None = None
    _modes: Array | None = None
    _remarks: tuple[str, ...] = ()

    @property
    def stable(self) -> Array:
        return self._codes == STABLE

    @property
    def unstable(self) -> Array:
        return self._codes == UNSTABLE

    @property
    def marginal(self) -> Array:
        return self._codes == MARGINAL

    @property
    def infeasible(self) -> Array:
        """Where there is no feasible equilibrium to follow."""
        return self._codes == INFEASIBLE

    @property
    def undecided(self) -> Array:
        return self._codes >= UNDECIDED

    @property
    def several(self) -> Array:
        """Where more than one equilibrium is feasible and no `near` chose among them."""
        return self._codes == SEVERAL

    @property
    def verdict(self) -> Array:
        """'stable', 'unstable', 'marginal', 'infeasible' or 'undecided'."""
        return np.array(VERDICTS)[np.minimum(self._codes, UNDECIDED)]

    @property
    def layers(self) -> tuple[str, ...]:
        """Which of 'dominant' and 'regime' this map has."""
        return tuple(
            name for name, array in (("dominant", self._dominant), ("regime", self._modes)) if array is not None
        )

    @property
    def dominant(self) -> Array:
        """The spectral radius of a map, or else the largest real part; NaN where there is none."""
        if self._dominant is None:
            raise InputError("The leading root was not asked for. Call stability_map with dominant=True.")
        return self._dominant

    @property
    def regime(self) -> Array:
        """'stable', 'generation cycles', 'long-period cycles' or 'both'; elsewhere the verdict."""
        if self._modes is None:
            raise InputError("Regimes need a generation_time in the model. State one there.")
        return np.where(self.unstable & (self._modes > 0), np.array(REGIMES)[self._modes], self.verdict)

    @property
    def notes(self) -> tuple[str, ...]:
        several, undecided = (int(np.count_nonzero(self._codes == code)) for code in (SEVERAL, UNDECIDED))
        notes = []
        if several:
            notes.append(f"{several} points have several feasible equilibria, and are undecided. Choose one with near.")
        if undecided:
            notes.append(
                f"{undecided} points are undecided: they break an assumption, have no isolated equilibrium or no "
                "Jacobian, or could not be settled in time."
            )
        return (*notes, *self._remarks)


def classify_grid(sweep: Sweep, axes: Mapping[str, Array], dominant: bool, schedule: Schedule) -> StabilityMap:
    layers: Layers = {"codes": np.int8}
    layers |= {"dominant": np.float64} if dominant else {}
    layers |= {"modes": np.int8} if sweep.given.generation_time is not None else {}
    found = over_grid(sweep, list(axes.values()), layers, _classified, schedule, "Stability map")
    notes = (*schedule.notes, *([BY_STARTS] if sweep.most_unknowns > 1 else []))
    return StabilityMap(sweep.given, ByName(axes), found["codes"], found.get("dominant"), found.get("modes"), notes)


def _classified(sweep: Sweep, values: Sequence[Array], layers: Layers) -> Arrays:
    verdicts = verdicts_at(sweep, values, "dominant" in layers)
    found = {"codes": verdicts.codes} | ({} if verdicts.dominant is None else {"dominant": verdicts.dominant})
    if "modes" in layers and (unstable := verdicts.codes == UNSTABLE).any():
        found["modes"] = np.zeros(unstable.shape, np.int8)
        with np.errstate(all="ignore"):
            found["modes"][unstable] = regimes(
                Survey(sweep, [np.broadcast_to(v, unstable.shape)[unstable] for v in values])
            )
    return found


def regimes(survey: Survey) -> Array:
    """The index in `REGIMES`. A mode is of long period if that exceeds two generation times."""
    model = survey.sweep.model
    assert model.generation_time is not None
    written = model._expansion.helpers.write_out(model.generation_time)
    known = dict(model.values.items()) | {p.name: p for p in model._compact.parameters}
    time = sp.sympify(written.xreplace({s: known[s.name] for s in written.free_symbols}))
    bound = np.pi / survey.sweep.evaluate([time], survey.values)[0]
    counts = [(found.count(), found.count(bound)) for found in survey.equilibria]
    kinds = [np.where(np.minimum(total, slow) < 0, 0, (total > slow) + 2 * (slow > 0)) for total, slow in counts]
    return survey.pick(kinds, np.array(0, np.int8))
