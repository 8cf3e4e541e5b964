"""A fine mesh as an image: far quicker to draw than its triangles, and far smaller to store."""

from __future__ import annotations

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ..support.checks import Array
from .lattice import FineMesh


class Pixels(NamedTuple):
    """An image of the bounding box, and for each pixel `inside` the mesh, its fine triangle."""

    inside: Array
    cells: Array
    nodes: Array
    hats: Array

    def of_nodes(self, values: Array) -> Array:
        return self._image((self.hats * values[self.nodes]).sum(1))

    def of_cells(self, values: Array) -> Array:
        return self._image(values[self.cells])

    def _image(self, values: Array) -> Array:
        image = np.full(self.inside.shape, np.nan)
        image[self.inside] = values
        return image


_KNOWN: WeakKeyDictionary[FineMesh, Pixels] = WeakKeyDictionary()


def pixels(grid: FineMesh) -> Pixels:
    from matplotlib.tri import Triangulation

    if grid not in _KNOWN:
        mesh, lattice = grid.mesh, grid.lattice
        extent = np.ptp(mesh.bounds, axis=0)
        counts = np.ceil(extent / extent.max() * (256 if grid.size < 20_000 else 512))
        x, y = np.meshgrid(
            *((np.arange(n) + 0.5) / n * e for n, e in zip(counts, extent, strict=True))
        )
        # The finder refuses doubled points, which a pinched outline has.
        points, number = np.unique(mesh.points - mesh.bounds[0], axis=0, return_inverse=True)
        finder = Triangulation(points[:, 0], points[:, 1], number[mesh.triangles]).get_trifinder()
        found = np.asarray(finder(x, y))
        inside = found >= 0
        triangle = found[inside]
        barycentric = mesh.barycentric(
            triangle, np.column_stack([x[inside], y[inside]]) + mesh.bounds[0]
        )
        cell = lattice.locate(barycentric)
        nodes = grid.nodes[triangle[:, None], lattice.cells[cell]]
        hats = lattice.in_cell(cell, barycentric)
        _KNOWN[grid] = Pixels(inside, triangle * lattice.n**2 + cell, nodes, hats)
    return _KNOWN[grid]
