"""Every change of stability along one parameter, typed."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import overload

import numpy as np
import sympy as sp

from symhost.algebra.shorthand import shorthands_in
from symhost.model.model import Model
from symhost.model.symbols import ByName
from symhost.model.time_domain import FOLD
from symhost.numeric.bifurcation.branches import Bifurcation, Branches, are_one, describe, named_branches, published
from symhost.numeric.bifurcation.diagram import Diagram, continue_branches
from symhost.numeric.bifurcation.events import Event
from symhost.numeric.bifurcation.observed import candidates, normal_form_of, observe
from symhost.numeric.bifurcation.segments import Continued, Interval, Segment
from symhost.numeric.sweep.sweep import Near, Sweep
from symhost.support.caching import cached_property
from symhost.support.result import Drawable, Result
from symhost.symbolic.closed_form import closed_form
from symhost.symbolic.equilibria import Branch
from symhost.symbolic.linearisation import linearisation_of
from symhost.symbolic.normal_forms.locus import put_in
from symhost.symbolic.normal_forms.normal_form import NormalForm, Omitted


@dataclass(frozen=True, eq=False, repr=False)
class Threshold(Result, Bifurcation):
    """`below` and `above` are the verdicts on either side. The same happens to the equilibria in `elsewhere`."""

    parameter: str
    below: str
    above: str
    elsewhere: tuple[ByName[float], ...]
    _formulas: "_Formulas | None" = field(repr=False)

    @cached_property
    def formula(self) -> sp.Expr | None:
        """The closed form, where one is found."""
        return self._formulas and self._formulas.value()

    @cached_property
    def coefficient_formula(self) -> sp.Expr | None:
        """The `coefficient` in the other parameters, where it is short enough.

        Without a closed form for them, the varied parameter and the starred states stand for their values here.
        """
        return self._formulas and self._formulas.coefficient()

    @cached_property
    def shorthands(self) -> ByName[sp.Expr]:
        """The names in the two formulas, each after those that its definition uses."""
        formulas = [formula for formula in (self.formula, self.coefficient_formula) if formula is not None]
        return ByName({name.name: name.definition for name in shorthands_in(formulas)})

    def __float__(self) -> float:
        return self.value


@dataclass(frozen=True, eq=False, repr=False)
class Thresholds(Drawable):
    """A sequence of the changes of stability. `others` are crossings and edges that leave stability as it is.

    Unless it is `complete`, the `notes` say what may be missing. The `diagram` holds the branches that were continued.
    """

    model: Model
    parameter: str
    range: tuple[float, float]
    thresholds: tuple[Threshold, ...]
    others: tuple[Threshold, ...]
    start: str  # the verdict at the low end
    notes: tuple[str, ...]
    complete: bool
    diagram: Branches

    @overload
    def __getitem__(self, index: int) -> Threshold: ...

    @overload
    def __getitem__(self, index: slice) -> tuple[Threshold, ...]: ...

    def __getitem__(self, index: int | slice) -> Threshold | tuple[Threshold, ...]:
        return self.thresholds[index]

    def __len__(self) -> int:
        return len(self.thresholds)

    def __iter__(self) -> Iterator[Threshold]:
        return iter(self.thresholds)


def equilibrium_thresholds(model: Model, name: str, window: tuple[float, float], near: Near) -> Thresholds:
    with np.errstate(all="ignore"):
        sweep = Sweep(model, {name: window}, near)
        diagram = continue_branches(sweep)
        followed = _followed_intervals(diagram)
        changes = _changes_between(followed, diagram)
        return _result(diagram, followed, changes)


def _followed_intervals(diagram: Diagram) -> list[Interval]:
    """With the segments that `near` means: the anchor's own arc, and beyond that its heir."""
    follower = diagram.sweep.follower
    if follower is None:
        return diagram.intervals
    home = float(follower.home[0])
    at_home = [segment for segment in diagram.segments if follower.anchor and segment.low <= home <= segment.high]
    chart = diagram.atlas.state_chart
    anchor = min(at_home, key=lambda s: float(chart.distance(s.states_at(home), follower.states[0])), default=None)

    def followed(interval: Interval) -> list[Segment]:
        own = [segment for segment in interval.segments if anchor and segment.arc == anchor.arc]
        if own or not interval.segments:
            return own
        value = interval.at(0.5)
        states = np.array([[segment.states_at(value)] for segment in interval.segments])
        (heir,) = follower.heir(states, np.array([[value]]))
        return [interval.segments[heir]] if heir >= 0 else []

    return [Interval(part.low, part.high, followed(part), part.strays) for part in diagram.intervals]


@dataclass(frozen=True)
class _Change:
    """The events of one type at one value, each with a segment that ends at it."""

    events: list[tuple[Event, Segment]]
    below: Interval
    above: Interval
    changes_stability: bool


def _changes_between(intervals: list[Interval], diagram: Diagram) -> list[_Change]:
    changes = []
    for below, above in pairwise(intervals):
        ending = [(s.ends[1], s) for s in below.segments if s.ends[1] and s.high < above.at(0.5)]
        ending += [(s.ends[0], s) for s in above.segments if s.ends[0] and s.low > below.at(0.5)]
        ending.sort(key=lambda pair: pair[1].verdict != "stable")
        by_type: dict[tuple[str, str], list[tuple[Event, Segment]]] = {}
        for event, segment in ending:
            group = by_type.setdefault((event.classification.type, f"{event.period or 0:.7g}"), [])
            if not any(are_one(event, other, diagram) for other, _ in group):
                group.append((event, segment))
        differs = _stable_count(below) != _stable_count(above)
        for (kind, _), group in by_type.items():
            event, segment = group[0]
            jumps = kind == FOLD and diagram.sweep.near is not None
            is_change = differs or jumps or (event.is_touch and event.is_lead)
            is_cause = segment.verdict == "stable" or (ending[0][1].verdict != "stable" and differs)
            changes.append(_Change(group, below, above, is_change and is_cause))
    return changes


def _verdicts(interval: Interval) -> list[str]:
    return [*(segment.verdict for segment in interval.segments), *("undecided" for _ in interval.strays[:1])]


def _stable_count(interval: Interval) -> int:
    return _verdicts(interval).count("stable")


def _verdict(interval: Interval, diagram: Diagram) -> str:
    is_beyond_loss = any(np.isclose(value, [interval.low, interval.high], rtol=1e-12).any() for value in diagram.losses)
    is_sure = not (diagram.sweep.has_continuum or diagram.was_stopped or is_beyond_loss)
    verdicts = _verdicts(interval) or ["infeasible" if is_sure else "undecided"]
    return min(verdicts, key=["stable", "undecided", "marginal", "unstable", "infeasible"].index)


def _result(diagram: Diagram, followed: list[Interval], changes: list[_Change]) -> Thresholds:
    sweep, names = diagram.sweep, named_branches(diagram)
    picture = published(diagram, names)
    found = [(_threshold(change, diagram, names), change.changes_stability) for change in changes]
    notes = list(picture.notes)
    if not sweep.branches:
        notes.append("No isolated equilibrium has every state positive. Choose another with near.")
    return Thresholds(
        model=sweep.given,
        parameter=picture.parameter,
        range=picture.range,
        thresholds=tuple(threshold for threshold, is_change in found if is_change),
        others=tuple(threshold for threshold, is_change in found if not is_change),
        start=_verdict(followed[0], diagram) if followed else "undecided",
        notes=tuple(notes),
        complete=picture.complete,
        diagram=picture,
    )


def _threshold(change: _Change, diagram: Diagram, names: dict[Continued, str]) -> Threshold:
    sweep = diagram.sweep
    first, *others = (
        describe(event, next(name for branch, name in names.items() if segment in branch.segments), sweep)
        for event, segment in change.events
    )
    formulas = [segment.formula for _, segment in change.events if segment.formula]
    return Threshold(
        **vars(first),
        parameter=sweep.varied[0].name,
        below=_verdict(change.below, diagram),
        above=_verdict(change.above, diagram),
        elsewhere=tuple(other.equilibrium for other in others if other.equilibrium),
        _formulas=_Formulas(sweep, change.events[0][0], formulas),
    )


class _Formulas:
    """Those of one threshold, found when first asked for."""

    def __init__(self, sweep: Sweep, event: Event, own: list[Branch]) -> None:
        self._sweep, self._value, self._own = sweep, event.value, own[:1]
        self._observed, self._branches = observe(event, sweep), candidates(event, sweep, own)

    @cached_property
    def _normal_form(self) -> NormalForm | Omitted:
        return normal_form_of(self._observed, self._branches)

    def value(self) -> sp.Expr | None:
        sweep, found = self._sweep, None
        if self._own:
            found = closed_form(linearisation_of(self._own[0]), sweep.varied[0], sweep.numbers, self._value)
        # A number may be what is left of a formula once the other values were put in.
        if found is None or (sweep.numbers and not found.free_symbols):
            form = self._normal_form
            if isinstance(form, NormalForm) and form.critical_value is not None:
                found = form.critical_value
        return self._in_own_symbols(found)

    def coefficient(self) -> sp.Expr | None:
        form = self._normal_form
        return None if isinstance(form, Omitted) else self._in_own_symbols(form.unit_coefficient)

    def _in_own_symbols(self, expr: sp.Expr | None) -> sp.Expr | None:
        return None if expr is None else put_in(expr, self._sweep.model._own)
