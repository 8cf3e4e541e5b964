"""The input of the patch solver: groups of neighbouring patches, in numbers of their own.

On a regular mesh most such tiles have one and the same shape. They are solved as a batch, so that
Python's work on indices is done once for all of them.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..fem.forms import Forms
from ..geometry.ordering import bisection
from ..spaces.space import Space
from ..support.checks import Array
from .plan import Plan


class Shape(NamedTuple):
    """p patches, which together hold t triangles. All numbers count from 0; -1 is padding.

    Attributes:
        members: (p, t) marks the triangles of each patch.
        centres: (p,) the triangle whose loads each patch is solved for.
        nodes: (t, rim) the triangles' fine nodes, with -1 where the pressure is given.
        valence: (t, rim) how many triangles of the whole mesh hold each node.
        constraints: (t, c) the triangles' constraints.
        functions: (p, d) the function that each load of a centre belongs to.
    """

    members: Array
    centres: Array
    nodes: Array
    valence: Array
    constraints: Array
    functions: Array


class Batch(NamedTuple):
    """b tiles of one `shape`, and the true numbers of their `triangles` and `functions`."""

    shape: Shape
    triangles: list[Array]
    functions: list[Array]


def batches(forms: Forms, space: Space, plan: Plan) -> Iterator[Batch]:
    mesh, rims = forms.grid.mesh, forms.grid.rims
    free_nodes = np.where(forms.boundary.pinned[rims], -1, rims)
    valence, centroids = np.bincount(rims.ravel())[rims], mesh.points[mesh.triangles].mean(1)
    orders: dict[bytes, Array] = {}
    waiting: dict[bytes, Batch] = {}
    for group in plan.groups:
        centres, patches = plan.centres[group], plan.patches[group]
        triangles, column = np.unique(patches.indices, return_inverse=True)
        # Neighbours together, in an order that does not change when the tile is shifted.
        offsets = centroids[triangles] - centroids[triangles[0]]
        offsets = np.rint(offsets * (10_007 / mesh.diameters[triangles[0]])).astype(int)
        if (key := offsets.tobytes()) not in orders:
            orders[key] = np.argsort(bisection(offsets)[0])
        rank = np.argsort(orders[key])
        members = np.zeros((len(centres), len(triangles)), bool)
        members[np.repeat(np.arange(len(centres)), np.diff(patches.indptr)), rank[column]] = True
        places, triangles = rank[triangles.searchsorted(centres)], triangles[orders[key]]

        nodes, _ = _renumber(free_nodes[triangles])
        constraints, _ = _renumber(space.constraints.numbers[triangles])
        functions, function_numbers = _renumber(space.functions[centres])
        shape = Shape(members, places, nodes, valence[triangles], constraints, functions)
        key = b"".join(array.tobytes() for array in shape)
        batch = waiting.setdefault(key, Batch(shape, [], []))
        batch.triangles.append(triangles)
        batch.functions.append(function_numbers)
        if len(batch.triangles) == plan.tiles_per_batch:
            yield waiting.pop(key)
        elif len(waiting) > plan.shapes_waiting:  # on an irregular mesh no shape comes twice
            yield waiting.pop(min(waiting, key=lambda key: len(waiting[key].triangles)))
    yield from sorted(waiting.values(), key=lambda batch: -len(batch.triangles))


def _renumber(numbers: Array) -> tuple[Array, Array]:
    """The same array numbered 0, 1, 2, ... with -1 kept, and the old numbers in that order."""
    distinct, places = np.unique(np.append(numbers, -1), return_inverse=True)
    return places[:-1].reshape(numbers.shape) - 1, distinct[1:]
