"""Orders that keep neighbours together: tiles of coarse triangles, and nested dissection."""

from __future__ import annotations

import numpy as np

from ..support.checks import Array
from .lattice import FineMesh
from .mesh import Mesh


def bisection(points: Array) -> tuple[Array, int]:
    """Halve `points` across their longer extent, again and again.

    Returns each point's path as an integer, one bit per halving, and the number of bits.
    Sorted by path, every half is a run of neighbouring points.
    """
    count = len(points)
    depth = (count - 1).bit_length()
    order, paths = np.arange(count), np.zeros(count, np.int64)
    for _ in range(depth):
        _, starts, part, sizes = np.unique(paths, True, True, True)
        placed = points[order]
        extents = np.maximum.reduceat(placed, starts) - np.minimum.reduceat(placed, starts)
        axis = (extents[:, 1] > extents[:, 0]).astype(int)[part]
        along, across = placed[np.arange(count), axis], placed[np.arange(count), 1 - axis]
        order = order[np.lexsort((across, along, part))]
        paths = 2 * paths + (np.arange(count) - starts[part] >= sizes[part] // 2)
    return paths[np.argsort(order)], depth


def triangle_order(mesh: Mesh) -> Array:
    """The coarse triangles, sorted so that each half, quarter, ... of the list is compact."""
    return np.argsort(bisection(mesh.points[mesh.triangles].mean(1))[0])


def tiles(order: Array, size: float) -> list[Array]:
    """Halve `order` until no part is longer than `size`."""
    if len(order) <= max(size, 1):
        return [order] if len(order) else []
    half = len(order) // 2
    return tiles(order[:half], size) + tiles(order[half:], size)


def dissection(grid: FineMesh, nodes: Array) -> Array:
    """A nested dissection order of the fine `nodes`: each separator after its two halves."""
    mesh, lattice = grid.mesh, grid.lattice
    coarse, _ = bisection(mesh.points[mesh.triangles].mean(1))
    cells, bits = bisection(lattice.hats[lattice.cells].mean(1)[:, 1:])
    paths = ((coarse[:, None] << bits) + cells).repeat(3)
    first, last = np.full(grid.size, paths.max()), np.zeros(grid.size, np.int64)
    np.minimum.at(first, grid.triangles.ravel(), paths)
    np.maximum.at(last, grid.triangles.ravel(), paths)
    # A node separates at the halving where the paths of its triangles first differ.
    height = np.frexp(first ^ last)[1].astype(np.int64)[nodes]
    return np.lexsort((height, last[nodes] | ((1 << height) - 1)))
