"""Orders that keep neighbours together: tiles of coarse triangles, and nested dissection."""

from __future__ import annotations

from collections.abc import Iterator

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
    ranks = np.argsort([np.lexsort(points.T[::-1]), np.lexsort(points.T)])  # along x, and along y
    order, paths = np.arange(count), np.zeros(count, np.int64)
    for _ in range(depth):
        starts = np.flatnonzero(np.diff(paths, prepend=-1))
        sizes, placed = np.diff(starts, append=count), points.take(order, 0)
        extents = np.maximum.reduceat(placed, starts) - np.minimum.reduceat(placed, starts)
        axis = (extents[:, 1] > extents[:, 0]).repeat(sizes)
        order = order[np.argsort(paths * count + ranks.take(axis * count + order))]
        paths = 2 * paths + (np.arange(count) >= (starts + sizes // 2).repeat(sizes))
    return paths[np.argsort(order)], depth


def triangle_order(mesh: Mesh) -> Array:
    """The coarse triangles, sorted so that each half, quarter, ... of the list is compact."""
    return np.argsort(bisection(mesh.points[mesh.triangles].mean(1))[0])


def tiles(order: Array, size: float) -> list[Array]:
    """Halve `order` until no part is longer than `size`."""
    return np.split(order, cuts(len(order), size)[1:-1]) if len(order) else []


def cuts(count: int, size: float) -> Array:
    """Where the `tiles` of `count` items start, and where the last one ends."""
    places = np.array([0, count])
    while (long := np.diff(places) > max(size, 1)).any():
        places = np.union1d(places, (places[:-1] + places[1:])[long] // 2)
    return places


def runs(places: Array, cuts: Array) -> Iterator[tuple[int, slice]]:
    """Each tile between two `cuts` that holds some of the sorted `places`, and which of them."""
    ends = places.searchsorted(cuts)
    for tile in np.flatnonzero(np.diff(ends)).tolist():
        yield tile, slice(ends[tile], ends[tile + 1])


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
