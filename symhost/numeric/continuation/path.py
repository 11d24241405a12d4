"""A curve of solutions, known at its nodes and found between them on demand."""

from dataclasses import dataclass, replace
from enum import Enum

import numpy as np

from symhost.evaluate.arrays import Array
from symhost.numeric.continuation.corrector import Corrected, correct
from symhost.numeric.continuation.problem import Equations


class Stop(Enum):
    FRAME = "it leaves the window"
    GAP = "a gap falls to zero"
    ESCAPE = "it goes to infinity at finite values of the parameters"
    LOOP = "it closes"
    MERGED = "it runs into a stretch that is known"
    LOST = "Newton's method failed"
    TIME = "the time ran out"
    OUTGROWN = "the equations must be made anew"
    BEGUN = "it was followed one way only"


@dataclass(frozen=True)
class End:
    stop: Stop
    gap: int = -1
    error: float = 0.0  # of its place, in the chart


@dataclass(frozen=True)
class Cells:
    """Stretches of curve, each between two points with their tangents."""

    equations: Equations
    starts: Corrected
    ends: Corrected

    @property
    def lengths(self) -> Array:
        chart = self.equations.chart
        return np.linalg.norm(chart.coordinates(self.ends.points) - chart.coordinates(self.starts.points), axis=1)

    def interpolated(self, shares: Array) -> Corrected:
        """By Hermite's cubic."""
        chart, s = self.equations.chart, shares[:, None]
        start = chart.coordinates(self.starts.points)
        chord = chart.coordinates(self.ends.points) - start
        length = np.linalg.norm(chord, axis=1, keepdims=True)
        leaving, arriving = length * self.starts.tangents - chord, length * self.ends.tangents - chord
        tangents = (1 - s) * self.starts.tangents + s * self.ends.tangents
        points = chart.points(start + s * chord + s * (1 - s) * ((1 - s) * leaving - s * arriving))
        return Corrected(points, tangents / np.linalg.norm(tangents, axis=1, keepdims=True))

    def at(self, shares: Array) -> Corrected:
        """NaN where the corrector fails, or strays to another curve."""
        guess, lengths = self.interpolated(shares), self.lengths
        found = correct(self.equations, guess.points, guess.tangents[:, None, :], lengths=lengths)
        is_near = self.equations.chart.distance(found.points, guess.points) <= 0.1 * lengths + 1e-12
        kept = (is_near & ((found.tangents * guess.tangents).sum(axis=1) > 0.9))[:, None]
        return Corrected(np.where(kept, found.points, np.nan), np.where(kept, found.tangents, np.nan))

    def __getitem__(self, rows: Array) -> "Cells":
        starts, ends = (Corrected(side.points[rows], side.tangents[rows]) for side in (self.starts, self.ends))
        return Cells(self.equations, starts, ends)


@dataclass(frozen=True, eq=False)
class Path:
    """The tangents point along it. A closed one repeats its first node at the end."""

    equations: Equations
    points: Array
    tangents: Array
    first: End
    last: End

    @property
    def cells(self) -> Cells:
        starts, ends = (Corrected(self.points[part], self.tangents[part]) for part in (slice(-1), slice(1, None)))
        return Cells(self.equations, starts, ends)

    @property
    def arclength(self) -> Array:
        return np.append(0.0, np.cumsum(self.cells.lengths))

    def reversed(self) -> "Path":
        return Path(self.equations, self.points[::-1], -self.tangents[::-1], self.last, self.first)

    def with_nodes(self, places: Array) -> tuple["Path", Array]:
        """With further nodes at places counted in cells, such as 2.5; and which nodes are new."""
        cells = places.astype(int)
        new = self.cells[cells].at(places - cells)
        return self.including(places[new.found], new.points[new.found], new.tangents[new.found])

    def including(self, places: Array, points: Array, tangents: Array) -> tuple["Path", Array]:
        order = np.argsort(np.append(np.arange(len(self.points)), places), kind="stable")
        points, tangents = np.vstack([self.points, points])[order], np.vstack([self.tangents, tangents])[order]
        return replace(self, points=points, tangents=tangents), order >= len(self.points)

    def divided(self, pieces: Array) -> "Path":
        """With each cell cut into that many pieces, rounded up."""
        counts = np.clip(np.ceil(np.nan_to_num(pieces)), 1, 1000).astype(int)
        cells = np.repeat(np.arange(len(counts)), counts)
        steps = np.arange(len(cells)) - np.repeat(np.cumsum(counts) - counts, counts)
        return self.with_nodes((cells + steps / counts[cells])[steps > 0])[0]

    def graded_at_gaps(self) -> "Path":
        """With nodes crowding toward each end at a gap, where one event often hides beside another."""
        shares, last = np.array([0.2, 1e-2, 1e-4]), len(self.points) - 1
        places = [at for at, end in ((shares, self.first), (last - shares, self.last)) if end.stop is Stop.GAP]
        return self.with_nodes(np.concatenate(places))[0] if places else self
