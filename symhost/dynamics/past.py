"""What a run of a delay equation remembers, and the times at which its jumps come round again."""

from bisect import bisect_left
from collections.abc import Callable

import numpy as np

from symhost.evaluate.arrays import Array
from symhost.evaluate.forcing import distinct_times

Piece = Callable[[float], Array]
ECHOES, MOST_ECHOES = 4, 200  # each makes a jump one order smoother; the solver's own control takes the later ones


class Past:
    """The solver's coordinates as polynomials, one for each step.

    The last `totals` of them are running totals of integrands. A window is the difference of two values of one, which
    unlike a state for the integral itself cannot drift away from the model.
    """

    def __init__(self, time: float, coordinates: Array, first_slope: Array, totals: int) -> None:
        self._first, self._first_values, self._first_slope = time, coordinates, first_slope
        self._ends: list[float] = []
        self._pieces: list[tuple[Piece, int]] = []
        self._is_total = np.arange(len(coordinates)) >= len(coordinates) - totals
        self._shifts = {0: np.zeros(len(coordinates))}  # from the totals of each stretch to those of the present one
        self._stretch, self.origin = 0, np.zeros(len(coordinates))
        self._ahead: Piece
        self.restart(time, coordinates)

    def restart(self, time: float, coordinates: Array) -> None:
        self.time, self._ahead = time, lambda _: coordinates

    def add(self, time: float, piece: Piece) -> None:
        self._ends.append(time)
        self._pieces.append((piece, self._stretch))
        self.time, self._ahead = time, piece

    def rebased(self, coordinates: Array) -> Array:
        """With the totals counted from now, so that a window keeps its digits in a trough."""
        totals, oldest = coordinates * self._is_total, self._pieces[0][1]
        self._shifts = {stretch: shift - totals for stretch, shift in self._shifts.items() if stretch >= oldest}
        self._stretch += 1
        self._shifts[self._stretch], self.origin = 0 * totals, self.origin + totals
        return coordinates - totals

    def forget_before(self, time: float) -> None:
        count = max(bisect_left(self._ends, time) - 1, 0)
        del self._ends[:count], self._pieces[:count]

    def at(self, time: float, now: float, coordinates: Array) -> Array:
        """A time within the step that is being tried goes by the last polynomial, bent to meet the trial."""
        if time <= self._first:
            return self._first_values + (time - self._first) * self._first_slope - self.origin
        if time > self.time:
            return self._ahead(time) + (coordinates - self._ahead(now)) * ((time - self.time) / (now - self.time))
        piece, stretch = self._pieces[bisect_left(self._ends, time)]
        return piece(time) if stretch == self._stretch else piece(time) + self._shifts[stretch]


def with_echoes(jumps: Array, sources: Array, delays: Array, begin: float, end: float) -> Array:
    """The jumps, and those of the `sources` after each sum of delays."""
    found, latest, delays = [jumps], np.append(jumps, sources), delays[delays > 0]
    for _ in range(ECHOES):
        latest = np.unique(np.add.outer(latest, delays))
        found.append(latest := latest[latest < end])
        if sum(map(len, found)) > MOST_ECHOES + 2 * len(jumps):
            break
    return distinct_times(np.concatenate(found), begin, end)
