"""The corrector problems on a tile of neighbouring patches, with shared elimination.

Neighbouring patches have most of their triangles in common. So take a group of patches, add
up the blocks of the triangles that all of them hold, and eliminate the nodes that no other
triangle touches. Then halve the group, and let both halves go on from that partial result.
A single patch is left with little more than its own outermost triangles.

Rim nodes, multipliers and loads are all *unknowns* here. A load's unknown is set, not solved
for: 1 for the function that it belongs to, and 0 for the others. A *solution* has a row for each
unknown of a front, and a column for each function; it is the sum over a group's patches.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..support.checks import Array
from .condense import packed_pairs
from .fronts import Front
from .rims import Rims
from .tape import Tape
from .tiles import Batch, Shape

# Beyond this, reducing the new triangles on their own first saves more than it costs.
_RIM_NODES_AT_ONCE = 400


class _Step(NamedTuple):
    """A `front`, made from an `earlier` step's, and from `triangles` or from an `inner` step's.

    `counts` says for each unknown that is left how many of its triangles have been added.
    """

    front: Front
    counts: Array
    earlier: _Step | None
    triangles: Array
    inner: _Step | None


def solve_tiles(batches: list[Batch], triangles: Array, blocks: Array) -> Rims:
    """Minus the sum of some tiles' element correctors, given the `blocks` of their `triangles`."""
    parts = []
    for shape, own, functions in batches:
        on, of, values = _Solver(shape).solve(blocks, triangles.searchsorted(own))
        parts.append(Rims(own[:, on].ravel(), functions[:, of].ravel(), values))
    return Rims.joined(parts).summed()


class _Solver:
    tape: Tape
    blocks: Array

    def __init__(self, tile: Shape) -> None:
        self.tile, self.rim = tile, tile.nodes.shape[1]
        self.pairs = packed_pairs(self.rim + tile.constraints.shape[1], tile.functions.shape[1])
        self.unloaded_pairs = packed_pairs(self.rim + tile.constraints.shape[1], 0)

        # Number the unknowns: nodes, then multipliers, then loads, then one for 'absent'.
        node_count = tile.nodes.max() + 1
        self.first_load = node_count + tile.constraints.max() + 1
        absent = self.first_load + tile.functions.size
        self.multipliers = np.where(tile.constraints >= 0, tile.constraints + node_count, absent)
        own_loads = np.arange(self.first_load, absent).reshape(tile.functions.shape)
        loads = np.full((len(tile.nodes), tile.functions.shape[1]), absent)
        loads[tile.centres] = np.where(tile.functions >= 0, own_loads, absent)
        self.loaded = (loads < absent).any(1)
        self.unknowns = np.hstack([tile.nodes % (absent + 1), self.multipliers, loads])

        # Multipliers and loads are never eliminated: they never count as complete.
        self.valence = np.full(absent + 1, self.unknowns.size + 1)
        self.valence[tile.nodes[tile.nodes >= 0]] = tile.valence[tile.nodes >= 0]
        held = np.array([self.counts(patch) for patch in tile.members])
        self.active = held == self.valence  # the unknowns of each patch
        self.active[:, node_count : self.first_load] = held[:, node_count : self.first_load] > 0
        np.put_along_axis(self.active, own_loads, tile.functions >= 0, axis=1)
        self.serves = (tile.functions[..., None] == np.arange(tile.functions.max() + 1)).any(1)

        # A triangle needs the multipliers of just the patches that hold it, so each has its own
        # rows in the sums, after those of the nodes. The last row stays zero.
        self.own_rows = node_count + np.arange(self.multipliers.size).reshape(len(loads), -1)
        self.row_count = node_count + self.own_rows.size + 1
        self.terms: list[Array] = []
        self.term_places: list[Array] = []

    def solve(self, blocks: Array, rows: Array) -> tuple[Array, Array, Array]:
        """Solve b tiles, whose blocks are in the `rows` (b, t) of `blocks`.

        Returns n pairs of a triangle and a function, and tile by tile their (b n, rim + c) values.
        """
        triangles, functions = np.nonzero(self.tile.members.T @ self.serves)
        wanted = np.hstack([self.tile.nodes % self.row_count, self.own_rows])[triangles]
        wanted = wanted * self.serves.shape[1] + functions[:, None]
        values = np.empty((len(rows), *wanted.shape))
        self.tape, self.blocks = (
            Tape(recording=len(rows) > 1),
            np.empty((rows.shape[1], blocks.shape[1])),
        )
        for index, own in enumerate(rows):
            blocks.take(own, 0, self.blocks, "wrap")
            if index:
                self.tape.replay()
            else:
                self.descend(0, len(self.serves), None, np.zeros(len(own), bool))
                places = np.concatenate(self.term_places)
            sums = np.zeros(self.row_count * self.serves.shape[1])
            np.add.at(sums, places, np.concatenate(self.terms))
            sums.take(wanted, None, values[index], "wrap")
        return triangles, functions, values.reshape(-1, wanted.shape[1])

    def counts(self, triangles: Array) -> Array:
        """How many of the `triangles` hold each unknown."""
        return np.bincount(self.unknowns[triangles].ravel(), minlength=len(self.valence))

    def descend(
        self, first: int, last: int, shared: _Step | None, added: Array
    ) -> tuple[Array, Front, Array]:
        """Solve the patches `first` to `last` - 1, after a step that `added` what they all hold.

        Returns their functions, the first front that they have to themselves, and its solution.
        """
        members = self.tile.members[first:last]
        common, wanted = np.asarray(members.all(0)), self.active[first:last].any(0)
        functions = self.serves[first:last].any(0).nonzero()[0]
        step = self.absorb(shared, (common ^ added).nonzero()[0], wanted)
        front = step.front
        if last - first == 1 or (members == common).all():
            count = front.kept.searchsorted(self.first_load)
            owners = self.tile.functions.take(front.kept[count:-1] - self.first_load)
            solution = front.finish(count, owners[:, None] == functions)
        else:
            middle, solution = (first + last) // 2, np.empty((front.size, len(functions)))
            sums = solution[len(front.done) :]
            other = np.empty(sums.shape)
            for half, share in ((first, middle), sums), ((middle, last), other):
                theirs, later, part = self.descend(*half, step, common)
                # A function that the half lacks is sent to the last entry, which is zero.
                columns = np.full(len(functions), part.size)
                columns[functions.searchsorted(theirs)] = np.arange(len(theirs))
                entries = len(theirs) * later.place.take(front.kept)[:, None] + columns
                self.tape.take(part.ravel(), np.minimum(entries, part.size - 1), share)
            self.tape.do(np.add, sums, other, sums)
        return functions, *self.substitute(step, shared, solution, functions)

    def absorb(self, earlier: _Step | None, triangles: Array, wanted: Array) -> _Step:
        """Add `triangles`. Many are first reduced on their own, half by half."""
        if len(triangles) <= max(2, _RIM_NODES_AT_ONCE // self.rim):
            return self.step(earlier, triangles, None, wanted)
        if earlier is None or earlier.front.size == 1:
            centroids = self.tile.centroids[triangles]
            triangles = triangles[centroids[:, np.ptp(centroids, 0).argmax()].argsort()]
            half = len(triangles) // 2
            earlier, triangles = self.absorb(earlier, triangles[:half], wanted), triangles[half:]
        return self.step(earlier, triangles[:0], self.absorb(None, triangles, wanted), wanted)

    def step(
        self, earlier: _Step | None, triangles: Array, inner: _Step | None, wanted: Array
    ) -> _Step:
        """Add up the parts of a new front, and eliminate the nodes that are then complete.

        Unknowns that are not `wanted` lie on the rim of every patch concerned, and are dropped.
        """
        sources = [step for step in (earlier, inner) if step is not None and step.front.size > 1]
        counts = sum((source.counts for source in sources), self.counts(triangles)) * wanted
        complete = counts == self.valence
        counts[complete], counts[-1] = 0, 1
        done, kept = complete.nonzero()[0], (counts > 0).nonzero()[0]
        front = Front(self.tape, done, kept, [source.front for source in sources])
        if len(triangles):
            pairs = self.pairs if self.loaded[triangles].any() else self.unloaded_pairs
            front.add(self.blocks, triangles, self.unknowns[triangles], pairs)
        front.eliminate()
        return _Step(front, counts, earlier, triangles, inner)

    def substitute(
        self, step: _Step, shared: _Step | None, solution: Array, functions: Array
    ) -> tuple[Front, Array]:
        """Undo the steps from this one back to the `shared` one, and add to the sums as we go."""
        front, _, earlier, triangles, inner = step
        front.substitute(solution)
        found = np.concatenate([front.done, self.multipliers[triangles].ravel()])
        rows = np.concatenate([front.done, self.own_rows[triangles].ravel()])
        values = np.empty((len(found), len(functions)))
        self.tape.take(solution, front.place.take(found), values)
        self.terms.append(values.ravel())
        self.term_places.append((self.serves.shape[1] * rows[:, None] + functions).ravel())

        def undo(source: _Step, until: _Step | None) -> tuple[Front, Array]:
            theirs = np.empty((source.front.size, len(functions)))
            kept = front.place.take(source.front.kept)
            self.tape.take(solution, kept, theirs[len(source.front.done) :])
            return self.substitute(source, until, theirs, functions)

        if inner is not None:
            undo(inner, None)
        return (front, solution) if earlier is None or earlier is shared else undo(earlier, shared)
