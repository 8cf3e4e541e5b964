"""The corrector problems on a tile of neighbouring patches, with shared elimination.

Neighbouring patches have most of their triangles in common. So take a group of patches, add
up the blocks of the triangles that all of them hold, and eliminate the nodes that no other
triangle touches. Then halve the group, and let both halves go on from that partial result.
A single patch is left with little more than its own outermost triangles.

Rim nodes, multipliers and loads are all *unknowns* here. A load's unknown is set, not solved
for: 1 for the function that it belongs to, and 0 for the others.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import blas

from ..geometry.lattice import summation
from ..support.checks import Array
from ..support.linalg import cholesky, solve_semidefinite
from .condense import unpack


@dataclass(frozen=True, eq=False)
class Tile:
    """All that is needed to solve on p patches, which together hold t triangles.

    Attributes:
        triangles: (t,) their numbers in the mesh.
        members: (p, t) marks the triangles of each patch.
        centres: (p,) the triangle whose loads each patch is solved for.
        blocks: (t, ·) the condensed triangles.
        nodes: (t, rim) their fine nodes, with -1 where the pressure is given.
        valence: (t, rim) how many triangles of the whole mesh hold each node.
        constraints: (t, c) their constraints, padded with -1.
        functions: (p, d) the function that each load of a centre belongs to, padded with -1.
    """

    triangles: Array
    members: Array
    centres: Array
    blocks: Array
    nodes: Array
    valence: Array
    constraints: Array
    functions: Array


class _Front(NamedTuple):
    """A partly eliminated system. Its last row and column are zero: they stand for 'absent'."""

    unknowns: Array
    matrix: Array
    counts: Array  # for each unknown, how many of its triangles are in the system


class _Step(NamedTuple):
    """What back-substitution needs from one elimination."""

    added: Array | list[_Step]  # triangles, or the steps that made a second front
    places: Array  # of the added unknowns
    inherited: Array  # the places of the first front's unknowns
    factor: Array
    coupling: Array


# Beyond this, reducing the new triangles on their own first saves more than it costs.
_RIM_NODES_AT_ONCE = 400
_EMPTY = _Front(np.empty(0, int), np.zeros((1, 1)), np.empty(0, int))


def solve_tile(tile: Tile) -> tuple[Array, Array, Array]:
    """Minus the sum of the tile's element correctors, for each function and triangle.

    Returns the triangles (n,), the functions (n,), and (n, rim + c) the values on the rim
    followed by the multipliers.
    """
    solver = _Solver(tile)
    solver.descend(0, len(tile.centres), _EMPTY, np.zeros(len(tile.blocks), bool))
    triangles, functions = np.nonzero(solver.reached)
    return tile.triangles[triangles], solver.function_numbers[functions], solver.sums


class _Solver:
    def __init__(self, tile: Tile) -> None:
        self.members = tile.members
        self.width = tile.nodes.shape[1] + tile.constraints.shape[1]
        self.handful = max(2, _RIM_NODES_AT_ONCE // tile.nodes.shape[1])
        self.blocks = unpack(tile.blocks, self.width, tile.functions.shape[1])

        # Number the unknowns: nodes, then multipliers, then loads, then one for 'absent'.
        nodes, node_count = _renumber(tile.nodes)
        multipliers, multiplier_count = _renumber(tile.constraints)
        self.first_load = node_count + multiplier_count
        self.absent = self.first_load + tile.functions.size
        own_loads = self.first_load + np.arange(tile.functions.size).reshape(tile.functions.shape)
        loads = np.full((len(nodes), tile.functions.shape[1]), -1)
        loads[tile.centres] = np.where(tile.functions >= 0, own_loads, -1)
        multipliers[multipliers >= 0] += node_count
        self.unknowns = np.hstack([nodes, multipliers, loads])
        self.unknowns[self.unknowns < 0] = self.absent

        # Multipliers and loads are never eliminated: they never count as complete.
        self.valence = np.full(self.absent + 1, self.unknowns.size + 1, np.int32)
        self.valence[nodes[nodes >= 0]] = tile.valence[nodes >= 0]
        incidence = summation(self.unknowns, self.absent + 1).astype(np.float32)
        held = (incidence @ tile.members.T.astype(np.float32)).T
        self.active = np.zeros(held.shape, bool)  # the unknowns of each patch
        self.active[:, :node_count] = held[:, :node_count] == self.valence[:node_count]
        self.active[:, node_count : self.first_load] = held[:, node_count : self.first_load] > 0
        np.put_along_axis(self.active, own_loads, tile.functions >= 0, axis=1)

        self.function_numbers = np.unique(tile.functions[tile.functions >= 0])
        self.function_of_load = np.searchsorted(self.function_numbers, tile.functions.ravel())
        self.serves = (tile.functions[..., None] == self.function_numbers).any(1)
        self.reached = tile.members.T.astype(np.float32) @ self.serves.astype(np.float32) > 0
        self.row_of = self.reached.cumsum().reshape(self.reached.shape) - 1
        self.sums = np.zeros((np.count_nonzero(self.reached), self.width))

    def descend(self, first: int, last: int, front: _Front, added: Array) -> tuple[Array, Array]:
        """Solve the patches `first` to `last` - 1, given a front of triangles that they all hold.

        Returns their functions, and for each the sum of their solutions on that front.
        """
        members = self.members[first:last]
        common, wanted = np.asarray(members.all(0)), self.active[first:last].any(0)
        functions = self.serves[first:last].any(0).nonzero()[0]
        front, steps = self.absorb(front, (common ^ added).nonzero()[0], wanted)
        if last - first == 1 or (members == common).all():
            solution = self.solve_multipliers(front, functions)
        else:
            solution = np.zeros((len(front.matrix), len(functions)))
            middle = (first + last) // 2
            for half in (first, middle), (middle, last):
                theirs, part = self.descend(*half, front, common)
                solution[:, functions.searchsorted(theirs)] += part
        return functions, self.substitute(steps, solution, functions)

    def absorb(self, front: _Front, triangles: Array, wanted: Any) -> tuple[_Front, list[_Step]]:
        """Add `triangles` to the front. Many are first reduced on their own, half by half."""
        if len(triangles) <= self.handful:
            unknowns = self.unknowns[triangles]
            front, step = self.eliminate(front, unknowns, self.blocks[triangles], None, wanted)
            return front, [_Step(triangles, *step)]
        steps: list[_Step] = []
        if not len(front.unknowns):
            half = len(triangles) // 2
            front, steps = self.absorb(front, triangles[:half], wanted)
            triangles = triangles[half:]
        other, inner = self.absorb(_EMPTY, triangles, wanted)
        unknowns, counts = np.append(other.unknowns, self.absent), np.append(other.counts, 0)
        front, step = self.eliminate(front, unknowns[None], other.matrix, counts, wanted)
        return front, [*steps, _Step(inner, *step)]

    def eliminate(
        self, front: _Front, theirs: Array, blocks: Array, counts: Array | None, wanted: Array
    ) -> tuple[_Front, tuple[Array, Array, Array, Array]]:
        """Add `blocks` on the unknowns `theirs`, and eliminate the nodes that are then complete.

        Unknowns that are not `wanted` lie on the rim of every patch concerned, and are dropped.
        """
        total = np.bincount(theirs.ravel(), counts, len(wanted))
        total[front.unknowns] += front.counts
        unknowns = np.logical_and(total, wanted).nonzero()[0]
        complete = total[unknowns] == self.valence[unknowns]
        kept = unknowns[~complete]
        size, done = len(unknowns), len(unknowns) - len(kept)
        place = np.full(len(wanted), size)
        place[unknowns[complete]], place[kept] = np.arange(done), np.arange(done, size)

        inherited = np.concatenate([place[front.unknowns], [size]])
        origin = np.full(size + 1, len(front.unknowns))
        origin[inherited] = np.arange(len(inherited))
        matrix = front.matrix.take(origin, 1).take(origin, 0)
        places = place[theirs]
        entries = (places * (size + 1))[:, :, None] + places[:, None, :]
        np.add.at(matrix.ravel(), entries.ravel(), blocks.ravel())
        matrix[-1] = matrix[:, -1] = 0

        factor = coupling = np.empty((0, 0))
        if done:
            factor = cholesky(matrix[:done, :done].T)
            coupling = blas.dtrsm(1.0, factor, matrix[:done, done:].T, side=1, lower=1, trans_a=1)
            update = coupling @ coupling.T
            matrix = np.subtract(matrix[done:, done:], update, out=update)
        return _Front(kept, matrix, total[kept].astype(int)), (places, inherited, factor, coupling)

    def substitute(self, steps: list[_Step], solution: Array, functions: Array) -> Array:
        """Undo `steps`, and add the solution on each triangle that they brought in to the sums."""
        for step in reversed(steps):
            if len(step.factor):
                rest = blas.dtrsm(-1.0, step.factor, step.coupling.T @ solution, lower=1, trans_a=1)
                solution = np.concatenate([rest, solution])
            if isinstance(step.added, list):
                self.substitute(step.added, solution.take(step.places[0], 0), functions)
            else:
                values = solution.take(step.places[:, : self.width], 0)
                self.sums[self.row_of[step.added[:, None], functions]] += values.transpose(0, 2, 1)
            solution = solution.take(step.inherited, 0)
        return solution

    def solve_multipliers(self, front: _Front, functions: Array) -> Array:
        """Finish a patch: only multipliers and loads are left in its front."""
        count = front.unknowns.searchsorted(self.first_load)
        solution = np.zeros((len(front.matrix), len(functions)))
        owners = self.function_of_load[front.unknowns[count:] - self.first_load]
        solution[count:-1] = owners[:, None] == functions
        loads = front.matrix[:count] @ solution
        solution[:count] = solve_semidefinite(-front.matrix[:count, :count], loads)
        return solution


def _renumber(numbers: Array) -> tuple[Array, int]:
    """The same array numbered 0, 1, 2, ... with -1 kept, and how many numbers it has."""
    distinct, places = np.unique(np.append(numbers, -1), return_inverse=True)
    return places[:-1].reshape(numbers.shape) - 1, len(distinct) - 1
