"""The corrector problems on a tile of neighbouring patches, with shared elimination.

Neighbouring patches have most of their triangles in common. So take a group of patches, add
up the blocks of the triangles that all of them hold, and eliminate the nodes that no other
triangle touches. Then halve the group, and let both halves go on from that partial result.
A single patch is left with little more than its own outermost triangles.

Rim nodes, multipliers and loads are all *unknowns* here. A load's unknown is set, not solved
for: 1 for the function that it belongs to, and 0 for the others.

Matrices and solutions have one more axis in front, for the tiles of a batch. A
symmetric matrix is stored by *halves*: an entry off the diagonal is the sum of its two places, so
it may be added to either.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import blas

from ..geometry.lattice import summation
from ..support.checks import Array
from ..support.linalg import cholesky, solve_semidefinite
from .condense import packed_pairs
from .tiles import Shape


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
    factors: Array
    couplings: Array


_Adder = Callable[[Array, Array], None]

# Beyond this, reducing the new triangles on their own first saves more than it costs.
_RIM_NODES_AT_ONCE = 300


def solve_tiles(tile: Shape, blocks: Array, rows: Array) -> tuple[Array, Array, Array]:
    """Minus the sum of each tile's element correctors, given its `rows` (b, t) of `blocks`.

    Returns triangles (n,) and functions (n,) in the tile's numbers, and (b, n, rim + c) the
    values on the rim followed by the multipliers.
    """
    solver = _Solver(tile, blocks, rows)
    solver.descend(0, len(tile.centres), solver.empty, np.zeros(len(tile.nodes), bool))
    triangles, functions = np.nonzero(solver.reached)
    return triangles, functions, solver.sums.transpose(1, 0, 2)


class _Solver:
    def __init__(self, tile: Shape, blocks: Array, rows: Array) -> None:
        self.members, self.rows, self.batch = tile.members, rows, len(rows)
        self.width = tile.nodes.shape[1] + tile.constraints.shape[1]
        self.handful = max(2, _RIM_NODES_AT_ONCE // tile.nodes.shape[1])
        # An unpickled array has a dtype object of its own, which makes np.add.at 20 times slower.
        self.blocks, self.pairs = (
            blocks.view(float),
            packed_pairs(self.width, tile.functions.shape[1]),
        )
        self.empty = _Front(np.empty(0, int), np.zeros((self.batch, 1, 1)), np.empty(0, int))

        # Number the unknowns: nodes, then multipliers, then loads, then one for 'absent'.
        nodes, node_count = tile.nodes, tile.nodes.max() + 1
        multipliers = np.where(tile.constraints >= 0, tile.constraints + node_count, -1)
        self.first_load = node_count + tile.constraints.max() + 1
        self.absent = self.first_load + tile.functions.size
        own_loads = self.first_load + np.arange(tile.functions.size).reshape(tile.functions.shape)
        loads = np.full((len(nodes), tile.functions.shape[1]), -1)
        loads[tile.centres] = np.where(tile.functions >= 0, own_loads, -1)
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

        self.function_of_load = tile.functions.ravel()
        self.serves = (tile.functions[..., None] == np.arange(tile.functions.max() + 1)).any(1)
        self.reached = tile.members.T.astype(np.float32) @ self.serves.astype(np.float32) > 0
        self.row_of = self.reached.cumsum().reshape(self.reached.shape) - 1
        self.sums = np.zeros((np.count_nonzero(self.reached), self.batch, self.width))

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
            solution = np.zeros((self.batch, len(functions), len(front.unknowns) + 1))
            middle = (first + last) // 2
            for half in (first, middle), (middle, last):
                theirs, part = self.descend(*half, front, common)
                solution[:, functions.searchsorted(theirs)] += part
        return functions, self.substitute(steps, solution, functions)

    def absorb(self, front: _Front, triangles: Array, wanted: Any) -> tuple[_Front, list[_Step]]:
        """Add `triangles` to the front. Many are first reduced on their own, half by half."""
        if len(triangles) <= self.handful:
            add = partial(self.add_triangles, triangles)
            front, step = self.eliminate(front, self.unknowns[triangles], None, add, wanted)
            return front, [_Step(triangles, *step)]
        steps: list[_Step] = []
        if not len(front.unknowns):
            half = len(triangles) // 2
            front, steps = self.absorb(front, triangles[:half], wanted)
            triangles = triangles[half:]
        other, inner = self.absorb(self.empty, triangles, wanted)
        unknowns, counts = np.append(other.unknowns, self.absent), np.append(other.counts, 0)
        front, step = self.eliminate(
            front, unknowns[None], counts, partial(_add_front, other), wanted
        )
        return front, [*steps, _Step(inner, *step)]

    def eliminate(
        self, front: _Front, theirs: Array, counts: Array | None, add: _Adder, wanted: Array
    ) -> tuple[_Front, tuple[Array, Array, Array, Array]]:
        """`add` something on the unknowns `theirs`, and eliminate the nodes that are then complete.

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
        # Moving columns is the slow part, so it is done for the surviving rows only.
        survivors = np.append((inherited < size).nonzero()[0], len(front.unknowns))
        origin = np.full(size + 1, len(survivors) - 1)
        origin[inherited[survivors]] = np.arange(len(survivors))
        rows = front.matrix.take(survivors, 1).take(survivors[origin], 2, mode="clip")
        matrix = rows.take(origin, 1)
        places = place[theirs]
        add(matrix, places)
        matrix[:, -1] = matrix[:, :, -1] = 0
        factors, couplings, matrix = _schur_complements(matrix, done)
        return _Front(kept, matrix, total[kept].astype(int)), (
            places,
            inherited,
            factors,
            couplings,
        )

    def add_triangles(self, triangles: Array, matrices: Array, places: Array) -> None:
        """Add the blocks of `triangles` in the rows and columns `places`, less what is absent."""
        size = matrices.shape[1]
        here = np.where(
            places < size - 1, places, -(size**2)
        )  # so that an absent entry is negative
        entries = ((here * size).take(self.pairs[0], 1) + here.take(self.pairs[1], 1)).ravel()
        present = (entries >= 0).nonzero()[0]
        entries = entries.take(present) + size**2 * np.arange(self.batch)[:, None]
        blocks = self.blocks.take(self.rows[:, triangles], 0).reshape(self.batch, -1)
        values = blocks.take(present, 1, mode="clip")
        np.add.at(matrices.ravel(), entries.ravel(), values.ravel())

    def substitute(self, steps: list[_Step], solution: Array, functions: Array) -> Array:
        """Undo `steps`, and add the solution on each triangle that they brought in to the sums."""
        for step in reversed(steps):
            if step.factors.size:
                rest = solution @ step.couplings.mT
                for factor, values in zip(step.factors, rest, strict=True):
                    blas.dtrsm(-1.0, factor.T, values.T, 0, 1, 1, 0, 1)  # values ← -L⁻ᵀ values
                solution = np.concatenate([rest, solution], 2)
            if isinstance(step.added, list):
                self.substitute(step.added, solution.take(step.places[0], 2), functions)
            else:
                values = solution.take(step.places[:, : self.width], 2).transpose(2, 1, 0, 3)
                self.sums[self.row_of[step.added[:, None], functions]] += values
            solution = solution.take(step.inherited, 2)
        return solution

    def solve_multipliers(self, front: _Front, functions: Array) -> Array:
        """Finish a patch: only multipliers and loads are left in its front."""
        count = front.unknowns.searchsorted(self.first_load)
        solution = np.zeros((self.batch, len(functions), len(front.unknowns) + 1))
        owners = self.function_of_load[front.unknowns[count:] - self.first_load]
        solution[..., count:-1] = owners == functions[:, None]
        rows = _rows(front.matrix, count, slice(None))
        solution[..., :count] = solve_semidefinite(-rows[..., :count], rows @ solution.mT).mT
        return solution


def _add_front(front: _Front, matrices: Array, places: Array) -> None:
    entries = (places.T * matrices.shape[1] + places).ravel()
    for matrix, theirs in zip(matrices, front.matrix, strict=True):
        np.add.at(matrix.ravel(), entries, theirs.ravel())


def _rows(halves: Array, count: int, columns: slice) -> Array:
    """The first `count` rows of the symmetric matrices, in some `columns`."""
    rows = np.add(halves[:, :count, columns], halves[:, columns, :count].mT, order="C")
    if not columns.start:  # the diagonal has only one place
        rows.reshape(len(rows), -1)[:, :: rows.shape[2] + 1] *= 0.5
    return rows


def _schur_complements(halves: Array, done: int) -> tuple[Array, Array, Array]:
    """For [[L Lᵀ, B], [Bᵀ, C]] with L of size `done`: Lᵀ, X = L⁻¹ B, and C - Xᵀ X."""
    factors, couplings = _rows(halves, done, slice(done)), _rows(halves, done, slice(done, None))
    if not done:
        return factors, couplings, halves
    rest = halves[:, done:, done:].copy()
    for factor, coupling, schur in zip(factors.mT, couplings.mT, rest.mT, strict=True):
        # LAPACK works in place on the transposes. Keywords would cost more than a small solve.
        blas.dtrsm(1.0, cholesky(factor), coupling, 1, 1, 1, 0, 1)
        blas.dsyrk(-1.0, coupling, 1.0, schur, 0, 1, 1)
    return factors, couplings, rest
