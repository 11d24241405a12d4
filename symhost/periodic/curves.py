"""Branches of periodic solutions as users see them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from symhost.evaluate.arrays import Array
from symhost.model.symbols import ByName
from symhost.numeric.bifurcation.branches import BranchCurve, Branches, BranchEvent
from symhost.numeric.bifurcation.events import DIGITS
from symhost.numeric.collocation.crossings import Crossing
from symhost.numeric.collocation.following import AT_REST, Ending, middle_of, problem_of
from symhost.periodic.diagram import CycleBranch, CycleDiagram
from symhost.periodic.profiles import extremes
from symhost.periodic.results import numbered, period_of, title_of
from symhost.periodic.search import at_start
from symhost.support.parallel import frozen

PLAIN_ENDINGS = (Ending.RANGE, Ending.BIRTH, Ending.LOOP)


def names_of(diagram: CycleDiagram) -> dict[CycleBranch, str]:
    """The smallest faces first, and within each the shortest periods."""
    branches = sorted(diagram.branches, key=lambda b: (len(b.ends[0].face), b.ends[0].problem.turns, b.doublings))

    def title(branch: CycleBranch) -> str:
        middle = middle_of(branch.legs)
        is_doubled = branch.doublings and not middle.problem.turns
        return f"{title_of(middle)} of {2**branch.doublings} loops" if is_doubled else title_of(middle)

    return dict(zip(branches, numbered(list(map(title, branches))), strict=True))


def with_cycles(base: Branches, diagram: CycleDiagram) -> Branches:
    names = names_of(diagram)
    events, listed = [], list[tuple[CycleBranch, Crossing]]()
    for branch, name in names.items():
        for crossing in branch.crossings:
            if not any(other is not branch and crossing.is_like(own) for other, own in listed):
                listed.append((branch, crossing))
                meets = tuple(
                    title for other, title in names.items() if other is not branch and _meets(other, crossing)
                )
                events.append(event_of(crossing, name, meets))
    at_rest = [(o.value, name) for b, name in names.items() for o in b.origins if o and o.crossing is None]
    earlier = [
        replace(e, meets=(*e.meets, *(name for value, name in at_rest if value == e.value))) for e in base.events
    ]
    return replace(
        base,
        branches=(*base.branches, *(_curve(branch, name) for branch, name in names.items())),
        events=tuple(sorted([*earlier, *events], key=lambda event: event.value)),
        complete=base.complete and diagram.is_complete,
        notes=tuple(
            dict.fromkeys(
                [
                    *base.notes,
                    *diagram.shortfalls,
                    *diagram.remarks,
                    *(n for item in names.items() for n in _about_ends(*item)),
                ]
            )
        ),
    )


def _meets(branch: CycleBranch, crossing: Crossing) -> bool:
    is_born = any(origin and origin.crossing is crossing for origin in branch.origins)
    return is_born or any(map(crossing.is_like, branch.crossings))


def _about_ends(branch: CycleBranch, name: str) -> Iterator[str]:
    for ending, end, origin in zip(branch.endings, branch.ends, branch.origins, strict=True):
        window = end.problem.field.family.window
        is_inside = window.distance(np.array([window.low, window.high]), end.point[-1:]).min() > AT_REST
        if origin is None and ending not in PLAIN_ENDINGS and (is_inside or ending.is_ours):
            is_short = ending in (Ending.UNBOUNDED, Ending.HALVED)  # it may creep on for a few digits
            verb = "is given up near" if ending.is_ours else "is followed to" if is_short else "ends near"
            yield f"The branch '{name}' {verb} {end.value:.6g}, with a period of {end.period:.6g}: {ending.value}."


def event_of(crossing: Crossing, branch: str, meets: tuple[str, ...] = ()) -> BranchEvent:
    solution, kind = crossing.solution, crossing.classification
    states = solution.problem.field.system.states
    lowest, highest = (end[0] for end in extremes(solution.problem, solution.point[None]))
    digits = -np.log10(max(5 * crossing.error / abs(solution.value), 1e-300)) if solution.value else DIGITS
    return BranchEvent(
        value=solution.value,
        type=kind.type,
        branch=branch,
        equilibrium=ByName(zip(states, at_start(solution).tolist(), strict=True)),
        period=period_of(solution),
        criticality=kind.criticality,
        coefficient=None,
        resonance=kind.resonance,
        digits=int(np.clip(digits, 1, 10)),
        reason=kind.reason,
        meets=meets,
        lowest=ByName(zip(states, lowest.tolist(), strict=True)),
        highest=ByName(zip(states, highest.tolist(), strict=True)),
    )


def _curve(branch: CycleBranch, name: str) -> BranchCurve:
    rows, verdicts = list[Array](), list[str]()
    for part in branch.parts:
        problem, points = problem_of(part.leg), part.leg.points[bool(rows) :]
        verdicts += part.verdicts.tolist()[bool(rows) :]
        rows.append(np.column_stack([points[:, -1], problem.periods(points), *extremes(problem, points)]))
    for side, origin in enumerate(branch.origins):
        if origin is not None:
            row = np.concatenate([[origin.value, origin.period], origin.lowest, origin.highest])[None]
            is_unstable = np.count_nonzero(origin.leaving.floquet.all.real > 0.05)
            rows.insert(side * len(rows), row)
            verdicts.insert(side * len(verdicts), "unstable" if is_unstable else "marginal")
    parameter, periods, *columns = map(frozen, np.vstack(rows).T.copy())
    first = branch.ends[0]
    states = first.problem.field.system.states
    lowest, highest = (
        ByName(zip(states, part, strict=True)) for part in (columns[: len(states)], columns[len(states) :])
    )
    period = period_of(first) if first.problem.turns else float(periods[0])
    ends = (branch.endings[0].name.lower(), branch.endings[1].name.lower())
    return BranchCurve(name, period, parameter, highest, frozen(np.array(verdicts)), periods, lowest, highest, ends)
