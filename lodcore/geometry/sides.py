"""Which boundary edges are meant by "left", "right", "bottom" and "top"."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from ..support.checks import Array
from .mesh import Mesh

SIDES = {"left": (0, 0), "right": (1, 0), "bottom": (0, 1), "top": (1, 1)}
# A side that was drawn by hand may be off the bounding box by this share of the box's width.
BY_HAND = 0.02


def side_of(mesh: Mesh, edges: Array, name: str) -> tuple[Array, str]:
    """Marks among the anticlockwise boundary `edges` (b, 2), and a remark if they need one."""
    end, axis = SIDES[name]
    points = mesh.points[edges]
    distances = np.abs(points[..., axis] - mesh.bounds[end, axis])
    exact = distances.max(1) <= 10 * mesh.tolerance
    run = points[:, 1] - points[:, 0]
    lengths = np.linalg.norm(run, axis=1)
    outward = (run[:, ::-1] * [1, -1])[:, axis] * (2 * end - 1) / lengths
    facing, strip = outward > np.cos(np.radians(40)), BY_HAND * np.ptp(mesh.bounds, axis=0).min()

    # The edges near the box, less the ends that belong to the neighbouring sides, and less holes.
    near = distances.max(1) <= strip
    while True:
        degree = np.bincount(edges[near].ravel(), minlength=len(mesh.points))
        loose = near & (degree[edges] == 1).any(1)
        if not (loose & ~facing).any():
            break
        near &= facing | ~loose
    near = _runs(edges, near, loose) | exact
    beyond = _runs(edges, near | facing, near) & ~near
    if beyond.any():  # a slanting side or a curve: it is not for us to say where it ends
        share = lengths[exact].sum() / lengths[near | beyond].sum()
        return exact, (
            f'"{name}" is only the {share:.0%} of that side that lies on the bounding box: '
            "give a function f(x, y) to include the rest"
        )
    if lengths[near].sum() < 5 * strip or np.array_equal(near, exact):
        return exact, ""
    off = distances[near].max()
    return near, f'"{name}" is taken as drawn, up to {off:.2g} off the bounding box'


def _runs(edges: Array, among: Array, seeds: Array) -> Array:
    """Marks the connected runs of the edges `among` that hold one of the `seeds`."""
    size = edges.max() + 1
    links = sp.coo_array((np.ones(among.sum()), edges[among].T), (size, size))
    run = connected_components(links, directed=False)[1][edges[:, 0]]
    return among & np.isin(run, run[seeds & among])
