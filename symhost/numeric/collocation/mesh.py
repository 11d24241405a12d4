"""Piecewise polynomials over one period, known at the points of Radau.

Collocation there damps stiff modes, as that at the points of Gauss does not, so they give no false multipliers.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.polynomial import legendre

from symhost.evaluate.arrays import Array

DEGREE = 7
_ORDERS = np.arange(DEGREE + 1)
# From -1 to 1. The first is the end of the interval before, so an interval owns the others.
_POINTS = np.concatenate([[-1.0], legendre.legroots([*[0] * (DEGREE - 1), -1, 1])[:-1], [1.0]])
_TO_POWERS = np.linalg.inv(_POINTS[:, None] ** _ORDERS)
_TO_LAST_TERMS = np.linalg.inv(legendre.legvander(_POINTS, DEGREE))[-2:]
SHARES = (_POINTS[1:] + 1) / 2
SLOPES = 2 * (_ORDERS * _POINTS[1:, None] ** np.maximum(_ORDERS - 1, 0)) @ _TO_POWERS  # for an interval of length 1
INTEGRALS = np.vstack([np.zeros(DEGREE), np.linalg.inv(SLOPES[:, 1:])])  # from slopes at the nodes to all values
WEIGHTS = INTEGRALS[-1]


def by_interval(values: Array) -> Array:
    """From (..., nodes, states) to (..., intervals, DEGREE + 1, states)."""
    own = values.reshape(*values.shape[:-2], -1, DEGREE, values.shape[-1])
    return np.concatenate([np.roll(own[..., -1:, :], 1, axis=-3), own], axis=-2)


def roughness(pieces: Array) -> Array:
    """For each interval, the factor by which terms of higher degree fall off. It is in proportion to the length."""
    last = np.abs(_TO_LAST_TERMS @ pieces).max(axis=-1, initial=0)
    return np.maximum(0.8 * last[..., 0] ** (1 / (DEGREE - 1)), last[..., 1] ** (1 / DEGREE))


def peaks(values: Array) -> tuple[Array, Array]:
    """The highest value of each state, and its place counted in intervals."""
    powers = np.moveaxis(_TO_POWERS @ by_interval(values), -2, 0)
    grid = np.linspace(-1, 1, 9)
    x = grid[np.tensordot(grid[:, None] ** _ORDERS, powers, 1).argmax(axis=0)]
    slopes = np.polynomial.polynomial.polyder(powers)
    bends = np.polynomial.polynomial.polyder(slopes)
    for _ in range(3):
        slope, bend = (np.polynomial.polynomial.polyval(x, terms, tensor=False) for terms in (slopes, bends))
        x = np.clip(x + np.clip(slope / np.maximum(-bend, 8 * np.abs(slope) + 1e-300), -1, 1), -1, 1)
    heights = np.polynomial.polynomial.polyval(x, powers, tensor=False)
    best = heights.argmax(axis=-2)
    return heights.max(axis=-2), best + (np.take_along_axis(x, best[..., None, :], -2)[..., 0, :] + 1) / 2


@dataclass(frozen=True, eq=False)
class Mesh:
    """`edges` run from 0 to 1. Places outside that are taken round the period."""

    edges: Array

    @staticmethod
    def spread(places: Array, amounts: Array, knots: Array) -> "Mesh":
        """With edges at the knots, and at most a unit of the rising `amounts` in each interval."""
        edges = [np.zeros(1)]
        for begin, end in pairwise([0.0, *knots, 1.0]):
            low, high = np.interp([begin, end], places, amounts)
            inner = np.linspace(low, high, int(np.ceil(high - low - 1e-9)) + 1)[1:-1]
            edges.append(np.append(np.interp(inner, amounts, places), end))
        return Mesh(np.concatenate(edges))

    @property
    def widths(self) -> Array:
        return np.diff(self.edges)

    @property
    def nodes(self) -> Array:
        return (self.edges[:-1, None] + self.widths[:, None] * SHARES).ravel()

    @property
    def weights(self) -> Array:
        return np.outer(self.widths, WEIGHTS).ravel()

    def repeated(self, times: int) -> "Mesh":
        return Mesh(np.append(np.add.outer(np.arange(times), self.edges[:-1]), times) / times)

    def _located(self, places: Array) -> tuple[Array, Array, Array]:
        """The whole turns, the interval, and the weights of its points."""
        turns = np.ceil(places) - 1
        intervals = np.clip(np.searchsorted(self.edges, places - turns) - 1, 0, len(self.edges) - 2)
        x = 2 * (places - turns - self.edges[intervals]) / self.widths[intervals] - 1
        return turns, intervals, np.vander(x, DEGREE + 1, increasing=True) @ _TO_POWERS

    def values_at(self, values: Array, places: Array) -> Array:
        _, intervals, weights = self._located(places)
        return np.einsum("pk,pkn->pn", weights, by_interval(values)[intervals])

    def zeros(self, values: Array) -> Array:
        """Where any column changes sign."""
        places = np.append(0, self.nodes)
        is_above = np.vstack([values[-1:], values]) > 0
        cells, columns = np.nonzero(is_above[1:] != is_above[:-1])
        low, high = places[cells], places[cells + 1]
        for _ in range(35 if len(cells) else 0):
            middle = (low + high) / 2
            is_past = (self.values_at(values, middle)[np.arange(len(cells)), columns] > 0) != is_above[cells, columns]
            low, high = np.where(is_past, low, middle), np.where(is_past, middle, high)
        return high

    def interpolation(self, places: Array) -> Array:
        """As a matrix."""
        _, intervals, weights = self._located(places)
        matrix = np.zeros((len(places), DEGREE * len(self.widths)))
        matrix[np.arange(len(places))[:, None], DEGREE * intervals[:, None] + _ORDERS - 1] = weights
        return matrix

    def integration(self, begins: Array, ends: Array) -> Array:
        """As a matrix, which is exactly zero outside each window."""
        count, rows = len(self.widths), np.arange(len(begins))
        whole, parts = np.zeros((len(rows), count)), np.zeros((len(rows), count, DEGREE))
        for sign, places in ((1, ends), (-1, begins)):
            turns, intervals, weights = self._located(places)
            whole += sign * (turns[:, None] + (np.arange(count) < intervals[:, None]))
            parts[rows, intervals] += sign * weights @ INTEGRALS
        return ((whole[:, :, None] * WEIGHTS + parts) * self.widths[:, None]).reshape(len(rows), -1)

    def slopes(self, values: Array) -> Array:
        return (SLOPES @ by_interval(values) / self.widths[:, None, None]).reshape(values.shape)
