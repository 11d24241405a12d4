"""What an orbit that does not repeat itself must show, before its attractor gets a name."""

import numpy as np

from symhost.evaluate.arrays import Array

NEIGHBOURS = 32


def range_drift(orbit: Array) -> float:
    """How far the lowest or highest of any state has moved from the first half to the second, over its range."""
    early, late = (np.array([half.min(axis=0), half.max(axis=0)]) for half in np.array_split(orbit, 2))
    return float((np.abs(early - late) / np.maximum(late[1] - late[0], 1e-9 * np.abs(late[1]) + 1e-300)).max())


def fills_closed_curves(points: Array) -> bool:
    """Whether each point has near neighbours on both sides. The end of a band, or of a gap in a Cantor set, has not."""
    from scipy.spatial import KDTree

    centred = (points - points.mean(axis=0)) / (points.std(axis=0) + 1e-300)
    axes, widths, _ = np.linalg.svd(centred, full_matrices=False)
    even = axes[:, widths > 1e-3 * widths[0]][:, :3]  # so that a thin ellipse has no sharp ends
    if even.shape[1] < 2 or len(points) < 3 * NEIGHBOURS:
        return False
    near = KDTree(even).query(even, min(NEIGHBOURS, len(points) // 12) + 1)[1][:, 1:]
    ways = even[near] - even[:, None]
    ways /= np.linalg.norm(ways, axis=2, keepdims=True) + 1e-300
    return bool((np.einsum("pkn,pn->pk", ways, ways[:, 0]).min(axis=1) < 0).all())
