"""Pseudo-arclength continuation from many seeds at once.

Every seed sets out both ways. An end that sees another one coming, on a smooth arc, joins it; all others take a step
together. So a curve with many seeds is done in a few rounds, and one with a single seed is followed as AUTO would.
"""

from collections import Counter
from dataclasses import replace

import numpy as np

from symhost.evaluate.arrays import Array
from symhost.numeric.continuation.chart import Chart
from symhost.numeric.continuation.corrector import Corrected, correct
from symhost.numeric.continuation.path import End, Path, Stop
from symhost.numeric.continuation.problem import Equations
from symhost.numeric.continuation.zeros import locate
from symhost.support.budget import Deadline

# Lengths are in the chart, where the window is one unit wide.
LONGEST, SHORTEST = 0.05, 1e-12
AT_FRAME = 1e-9
SAME, CROSSING = 1e-7, 1e-3
STRAIGHT = 0.92  # the least cosine of the turn in one step
FACING = 0.7  # the least cosine at which an end may be on the way of another
BEND = 0.15  # how far the tangents may miss a step in any one coordinate, as a share of its change
FAR = 9.0  # the natural logarithm of the factor by which a state must pass its usual size to be escaping
CRAWL, MOST_CRAWLED = 1e-6, 150
CORNER = 1e-5  # differences reach across a kink, so the ends stop a little short of it
MOST_NODES = 20_000
OVERSTRAINED = 1.5
FEW_COLUMNS = 16
OPEN = -1


def is_smooth(chords: Array, leaving: Array, arriving: Array) -> Array:
    """Whether two points lie on one arc. Each coordinate is judged by its own change, so that a rare species counts."""
    lengths = np.linalg.norm(chords, axis=-1, keepdims=True)
    miss = np.abs(chords - lengths * (leaving + arriving) / 2)
    allowed = BEND * (np.abs(chords) + lengths * np.abs(arriving - leaving)) + 1e-5 * lengths + 1e-14
    return (miss <= allowed).all(axis=-1) & ((leaving * arriving).sum(axis=-1) > STRAIGHT)


def longest_steps(chart: Chart, coordinates: Array, directions: Array) -> Array:
    """Short in the parameters, and ever longer as a state runs away."""
    in_frame = np.abs(directions[:, np.isfinite(chart.low)]).max(axis=1, initial=0)
    return np.minimum(LONGEST / in_frame, LONGEST * (2 + 3 * np.abs(coordinates).max(axis=1)))


class Continuer:
    """The curves of one set of equations. Node j has the ends 2j, against its tangent, and 2j + 1, along it."""

    def __init__(self, equations: Equations, deadline: Deadline) -> None:
        self.equations, self._chart, self._deadline = equations, equations.chart, deadline
        self._frame = self._chart.coordinates(np.stack([self._chart.low, self._chart.high]))
        self._points, self._coordinates, self._tangents = np.zeros((3, 0, len(self._chart.low)))
        self._joined, self._reach = np.zeros(0, int), np.zeros(0)
        self._crawled = Counter[int]()  # how many tiny steps in a row have led to an end
        self._stops: dict[int, Stop] = {}
        self._paths: dict[tuple[int, ...], Path] = {}

    def add(self, seeds: Corrected, both_ways: bool = True) -> bool:
        """Follow the curves through those seeds that are on no known one, and tell whether there were any."""
        chart, points, tangents = self._chart, seeds.points[seeds.found], seeds.tangents[seeds.found]
        kept = ((chart.low <= points) & (points <= chart.high)).all(axis=1) & np.isfinite(tangents).all(axis=1)
        kept &= (self.equations.gaps(points) >= 0).all(axis=1)
        points, tangents = points[kept], tangents[kept]
        coordinates = chart.coordinates(points)
        is_new = ~np.tril(_distances(coordinates, coordinates) < SAME, -1).any(axis=1)
        is_new &= ~self._is_covered(coordinates, tangents)
        if is_new.any():
            nodes = self._append(points[is_new], tangents[is_new], np.full(is_new.sum(), LONGEST))
            if not both_ways:
                self._stop(2 * nodes, Stop.BEGUN)
            self._run()
        return bool(is_new.any())

    def _append(self, points: Array, tangents: Array, reach: Array) -> Array:
        nodes = len(self._points) + np.arange(len(points))
        self._points, self._tangents = np.vstack([self._points, points]), np.vstack([self._tangents, tangents])
        self._coordinates = np.vstack([self._coordinates, self._chart.coordinates(points)])
        self._joined = np.append(self._joined, np.full(2 * len(points), OPEN))
        self._reach = np.append(self._reach, np.repeat(reach, 2))
        return nodes

    def _directions(self, ends: Array) -> Array:
        return self._tangents[ends // 2] * (2 * (ends % 2) - 1)[:, None]

    def _stop(self, ends: Array, reason: Stop) -> None:
        self._stops |= dict.fromkeys(ends.tolist(), reason)

    def _loose_ends(self, *reasons: Stop | None) -> Array:
        loose = np.flatnonzero(self._joined == OPEN).tolist()
        return np.array([end for end in loose if self._stops.get(end) in reasons], int)

    def _run(self) -> None:
        while len(self._loose_ends(None)):
            if not self._deadline.left or len(self._points) > MOST_NODES:
                self._stop(self._loose_ends(None), Stop.TIME)
                break
            ends, room = self._join()
            self._step(ends, room)
        self._join_corners()

    def _join(self) -> tuple[Array, Array]:
        """Join the ends that face each other. Of the others, how far each may step without passing one."""
        while True:
            ends = self._loose_ends(None, Stop.LOST)
            places, directions = self._coordinates[ends // 2], self._directions(ends)
            distances = _distances(places, places)
            ahead = directions @ places.T - (directions * places).sum(axis=1, keepdims=True) > FACING * distances
            distances[~(ahead & ahead.T) | (ends[:, None] // 2 == ends // 2)] = np.inf
            if not len(ends):
                return ends, np.zeros(0)
            nearest, room = distances.argmin(axis=1), distances.min(axis=1)
            for end in np.flatnonzero(room < CROSSING):  # where curves cross, the nearest may be on the other one
                others = np.flatnonzero(distances[end] < 5 * room[end])
                others = others[is_smooth(places[others] - places[end], directions[end], -directions[others])]
                nearest[end] = others[distances[end, others].argmin()] if len(others) else nearest[end]
            pairs = nearest[nearest] == np.arange(len(ends))
            pairs &= room < 1.5 * longest_steps(self._chart, places, directions)
            pairs &= is_smooth(places[nearest] - places, directions, -directions[nearest])
            pairs &= ~self._bulges_out(places, places[nearest], directions, -directions[nearest])
            if not pairs.any():
                going = np.array([end not in self._stops for end in ends.tolist()])
                return ends[going], 0.45 * room[going]
            self._link(ends[pairs], ends[nearest[pairs]])

    def _bulges_out(self, starts: Array, stops: Array, leaving: Array, arriving: Array) -> Array:
        """Whether the arc between two points within the frame turns beyond it, as round a fold that lies outside."""
        if not (turns := (leaving * arriving < 0) & np.isfinite(self._chart.low)).any():
            return np.zeros(len(starts), bool)
        lengths = np.linalg.norm(stops - starts, axis=1, keepdims=True)
        s = np.where(turns, leaving, 0) / np.where(turns, leaving - arriving, 1)
        apex = (
            starts + s * s * (3 - 2 * s) * (stops - starts) + lengths * s * (1 - s) * ((1 - s) * leaving - s * arriving)
        )
        return (turns & ((apex < self._frame[0] - SAME) | (apex > self._frame[1] + SAME))).any(axis=1)

    def _link(self, ends: Array, others: Array) -> None:
        self._joined[ends], self._joined[others] = others, ends

    def _join_corners(self) -> None:
        """A kink in a parameter stops the ends that come from both sides."""
        ends = self._loose_ends(Stop.LOST)
        places = self._coordinates[ends // 2]
        for a, b in np.argwhere(np.tril(_distances(places, places) < CORNER, -1)):
            if ends[a] // 2 != ends[b] // 2 and (self._joined[ends[[a, b]]] == OPEN).all():
                self._link(ends[[a]], ends[[b]])

    def _step(self, ends: Array, room: Array) -> None:
        chart, places, directions = self._chart, self._coordinates[ends // 2], self._directions(ends)
        walls = np.where(directions > 0, self._frame[1], self._frame[0])
        to_walls = np.where(directions == 0, np.inf, np.abs((walls - places) / directions))
        is_out = ((np.abs(walls - places) < AT_FRAME) & (directions != 0)).any(axis=1)
        self._stop(ends[is_out], Stop.FRAME)
        lengths = np.minimum(np.minimum(self._reach[ends], room), longest_steps(chart, places, directions))
        wall, lands = to_walls.argmin(axis=1), to_walls.min(axis=1) <= lengths
        lengths = np.minimum(lengths, to_walls.min(axis=1))
        on_wall = lands[:, None] & (np.arange(places.shape[1]) == wall[:, None])
        guesses = chart.points(places + lengths[:, None] * directions)
        guesses = np.where(on_wall, np.where(directions > 0, chart.high, chart.low), guesses)
        guesses[is_out] = np.nan
        normals = np.where(lands[:, None], on_wall * np.sign(directions), directions)
        found = correct(self.equations, guesses, normals[:, None, :], lengths=lengths)
        points = np.where(on_wall, guesses, found.points)
        is_good = is_smooth(chart.coordinates(points) - places, directions, found.tangents)
        is_good &= ((chart.low <= points) & (points <= chart.high)).all(axis=1)
        is_good &= ~self._bulges_out(places, chart.coordinates(points), directions, found.tangents)
        strains = self.equations.strain(points)
        is_good &= strains < OVERSTRAINED
        # The equations are often singular on the frame, as where a rate is zero, so a failed landing stops just short.
        self._reach[ends] = lengths * np.where(lands, 0.9, 0.4)
        self._give_up(ends[~is_good & ~is_out & (lengths < SHORTEST)])
        self._extend(ends[is_good], points[is_good], found.tangents[is_good], 1.8 * lengths[is_good])
        outgrown = self._joined[ends[is_good & (strains > 1)]] + 1
        self._stops = dict.fromkeys(outgrown.tolist(), Stop.OUTGROWN) | self._stops

    def _extend(self, ends: Array, points: Array, tangents: Array, reach: Array) -> None:
        is_known = self._is_covered(self._chart.coordinates(points), tangents, ends // 2)
        nodes = self._append(points, tangents, reach)
        self._link(ends, 2 * nodes)
        ahead = 2 * nodes + 1
        for end, following in zip(ends[reach < CRAWL].tolist(), ahead[reach < CRAWL].tolist(), strict=True):
            self._crawled[following] = self._crawled[end] + 1
        self._give_up(ahead[(reach < SHORTEST) | np.array([self._crawled[end] > MOST_CRAWLED for end in ahead], bool)])
        self._stop(ahead[is_known], Stop.MERGED)
        self._stop(ahead[self._is_escaping(ahead, 1e-13)], Stop.ESCAPE)
        self._stop(ahead[(self.equations.gaps(points) < 0).any(axis=1)], Stop.GAP)

    def _give_up(self, ends: Array) -> None:
        self._stop(ends, Stop.LOST)
        self._stop(ends[self._is_escaping(ends, 1e-5)], Stop.ESCAPE)

    def _is_escaping(self, ends: Array, drift: float) -> Array:
        """Whether a state is far out and still growing, while the parameters have come to rest."""
        places, directions = self._coordinates[ends // 2], self._directions(ends)
        is_free = np.isinf(self._chart.low)
        runs = (is_free & (np.sign(directions) * places * self._chart.width > FAR)).any(axis=1)
        return runs & (np.abs(directions[:, ~is_free]).max(axis=1, initial=0) < drift)

    def _is_covered(self, places: Array, tangents: Array, origins: Array | None = None) -> Array:
        """Whether each point lies on a known cell. Those of the node that it came from do not count."""
        ends = np.flatnonzero(self._joined > np.arange(len(self._joined)))
        others = self._joined[ends]
        starts, stops = self._coordinates[ends // 2], self._coordinates[others // 2]
        radii = np.linalg.norm(stops - starts, axis=1) / 2
        rows, cells = np.nonzero(_distances(places, (starts + stops) / 2) <= radii + SAME)
        a, b = places[rows] - starts[cells], stops[cells] - places[rows]
        leaving, arriving = self._directions(ends[cells]), -self._directions(others[cells])
        here = tangents[rows] * np.sign((tangents[rows] * leaving).sum(axis=1, keepdims=True))
        is_on = is_smooth(a, leaving, here) & is_smooth(b, here, arriving)
        if origins is None:
            is_on |= np.minimum(np.abs(a).max(axis=1), np.abs(b).max(axis=1)) < SAME
        else:
            is_on &= (ends[cells] // 2 != origins[rows]) & (others[cells] // 2 != origins[rows])
        covered = np.bincount(rows[is_on], minlength=len(places)) > 0
        if origins is None:
            covered |= (_distances(places, self._coordinates[self._loose_ends(*Stop) // 2]) < SAME).any(axis=1)
        return covered

    def paths(self) -> list[Path]:
        """A curve that has not changed since the last call is the same object."""
        joined, seen, found = self._joined.tolist(), set[int](), {}
        for start in [*np.flatnonzero(self._joined == OPEN).tolist(), *range(0, len(joined), 2)]:
            entries = [start]  # the end by which each node is entered
            while start // 2 not in seen and (following := joined[entries[-1] ^ 1]) != OPEN:
                entries.append(following)
                if following == start:
                    break
            seen |= {end // 2 for end in entries}
            if len(entries) > 1:
                found[tuple(entries)] = self._paths.get(tuple(entries)) or self._path(np.array(entries))
        self._paths = found
        return list(found.values())

    def _path(self, entries: Array) -> Path:
        ends = [int(entries[0]), int(entries[-1]) ^ 1]
        first, last = (End(Stop.LOOP if entries[0] == entries[-1] else self._stops[end]) for end in ends)
        path = Path(self.equations, self._points[entries // 2], -self._directions(entries), first, last)
        return _finished(_finished(path).reversed()).reversed()


def _finished(path: Path) -> Path:
    """With its last node on the gap that stopped it, and with the error of that end."""
    gaps = path.equations.gaps(path.points[-2:])
    if path.last.stop is Stop.ESCAPE:
        drift = np.abs(path.tangents[-1, np.isfinite(path.equations.chart.low)]).max()
        return replace(path, last=End(Stop.ESCAPE, error=max(10 * drift, 1e-14)))
    if path.last.stop is Stop.LOST and gaps.size:  # the equations may be undefined beyond a gap, as a root is
        shares = gaps[1] / path.equations.gaps(path.points).max(axis=0)
        if np.fmin.reduce(shares) < 1e-5:
            return replace(path, last=End(Stop.GAP, int(np.nanargmin(shares)), 1e-6))
    if path.last.stop is not Stop.GAP:
        return path
    columns = np.flatnonzero(gaps[1] < 0)
    cells = np.full(len(columns), len(path.points) - 2)
    zeros = locate(path, cells, columns, (gaps[0, columns], gaps[1, columns]), lambda x, _: (path.equations.gaps(x), x))
    zero = min(zeros, key=lambda zero: zero.place)
    points, tangents = np.vstack([path.points[:-1], zero.point]), np.vstack([path.tangents[:-1], zero.tangent])
    return Path(path.equations, points, tangents, path.first, End(Stop.GAP, zero.test, zero.error))


def _distances(places: Array, others: Array) -> Array:
    if places.shape[1] > FEW_COLUMNS:
        return np.linalg.norm(places[:, None] - others, axis=2)
    return np.sqrt(sum((places[:, None, j] - others[:, j]) ** 2 for j in range(places.shape[1])))
