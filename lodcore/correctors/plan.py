"""Cutting the work into tasks, and checking that it fits into memory. No result depends on it."""

from __future__ import annotations

from contextlib import AbstractContextManager

import numpy as np

from ..geometry.lattice import FineMesh
from ..geometry.ordering import tiles, triangle_order
from ..spaces.space import Space
from ..support.memory import require_memory
from ..support.parallel import Pool, Resources, start


class Plan:
    """The patches to solve on, and the tasks that they are shared out in.

    Attributes:
        centres: the triangles that hold a seed or a load, neighbours together.
        patches: (centres, triangles) marks the patch of each.
        groups: runs of places in `centres`; each is one tile of patches.
        tiles_per_batch, shapes_waiting: a task solves up to so many tiles of one shape, and so
            many shapes may wait for more of their kind.
        chunks: the triangles in any patch, in runs; a task condenses or recovers one run.
    """

    def __init__(self, grid: FineMesh, space: Space, layers: int, resources: Resources) -> None:
        order = triangle_order(grid.mesh)
        self.centres = order[(space.functions[order] >= 0).any(1)]
        count = len(self.centres)
        self._resources = resources
        self._workers = workers = resources.count(_seconds(grid, count, layers))
        require_memory(
            _bytes(grid, space, count, layers, workers),
            f"upscaling {grid.size:,} fine nodes with layers={layers}",
            "use fewer layers or fewer refinements",
        )
        self.patches = grid.mesh.patches(self.centres, layers)

        covered = order[np.isin(order, self.patches.indices)]
        cached = 1e6 / (grid.lattice.size * grid.lattice.rim)
        self.chunks = tiles(covered, min(len(covered) / (2 * workers), cached, 512))
        # Small tiles fill a batch sooner. Large ones suit wide patches, and cost less to prepare.
        per_tile = np.clip(
            count / (4 * workers), 16, np.clip(200 * layers**3 / grid.lattice.rim, 32, 128)
        )
        self.groups = tiles(np.arange(count), per_tile)
        in_cache = 30_000 // (grid.lattice.rim**2 * (layers + 1))
        self.tiles_per_batch = max(1, min(in_cache, len(self.groups) // (4 * workers), 16 * layers))
        self.shapes_waiting = 32

    def pool(self) -> AbstractContextManager[Pool]:
        return start(self._resources, self._workers, 2 * len(self.chunks) + len(self.groups))


def _patch_size(grid: FineMesh, layers: int) -> int:
    """Triangles in an inner patch of a regular mesh."""
    return min(6 * layers**2 + 6 * layers + 1, len(grid.nodes))


def _seconds(grid: FineMesh, centres: int, layers: int) -> float:
    """The order of magnitude of the work, to decide whether workers are worth starting."""
    front = np.sqrt(_patch_size(grid, layers)) * (grid.lattice.rim + 6)
    return float(centres * (3e-4 + 3e-11 * front**3))


def _bytes(grid: FineMesh, space: Space, centres: int, layers: int, workers: int) -> float:
    lattice, patch = grid.lattice, _patch_size(grid, layers)
    covered = min(centres * patch, len(grid.nodes))
    functions = len(np.unique(space.functions))
    # A triangle is reached by the functions of one patch; a function couples to four times as many.
    width = min((patch / 2 + 3 * np.sqrt(patch)) * space.size / len(grid.mesh.points), functions)
    basis = covered * (width * (lattice.size + lattice.rim) + lattice.rim**2 / 2)
    coupled = min(4 * width, functions)
    matrix = functions * (8 * coupled + np.sqrt(functions * coupled))
    front = np.sqrt(patch) * lattice.rim + patch
    return float(8 * (basis + matrix + workers * 12 * front**2) + 20 * centres * patch)
