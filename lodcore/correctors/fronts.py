"""One step of elimination: a dense symmetric matrix, and the Schur complement that it leaves."""

from __future__ import annotations

import numpy as np
from scipy.linalg import blas

from ..support.checks import Array
from ..support.linalg import cholesky, solve_semidefinite
from .tape import Tape


class Front:
    """The matrix [[A, B], [Bᵀ, C]] on the unknowns that are `done` here, and on those `kept`.

    A, B and C lie one after the other in `entries`, so that LAPACK can work on them in place. Only
    the upper triangles of A and C count.

    Attributes:
        done, kept: the unknowns' numbers, each in rising order. The last one kept is the tile's
            last, which stands for 'absent': its row and column are zero.
        place: the row of each of the tile's unknowns.
    """

    def __init__(self, tape: Tape, done: Array, kept: Array, sources: list[Front]) -> None:
        """Start from the sum of the `sources`' Schur complements."""
        self.tape, self.done, self.kept = tape, done, kept
        unknowns = np.concatenate([done, kept])
        self.size = size = len(unknowns)
        self.place = np.empty(kept[-1] + 1, np.intp)
        self.place.fill(size - 1)
        self.place[unknowns] = np.arange(size)
        self.entries = tape.borrow(len(done) ** 2 + size * len(kept))
        self.a, right = self._parts(self.entries)
        self.b, self.c = right[: len(done)], right[len(done) :]

        if not sources:
            tape.do(self.entries.fill, 0)
            return
        tape.take(sources[0].c.ravel(), self._origins(sources[0], unknowns), self.entries)
        for source in sources[1:]:
            more = tape.borrow(len(self.entries))
            tape.take(source.c.ravel(), self._origins(source, unknowns), more)
            tape.do(np.add, self.entries, more, self.entries)
            tape.give_back(more)

    def _parts(self, flat: Array) -> tuple[Array, Array]:
        """A, and B above C, in an array that is laid out like `entries`."""
        done = len(self.done)
        return flat[: done**2].reshape(done, done), flat[done**2 :].reshape(self.size, -1)

    def _origins(self, source: Front, unknowns: Array) -> Array:
        """Where each of our `entries` is in the C of `source`."""
        done, origins = len(self.done), np.empty(len(self.entries), np.intp)
        columns = source.place.take(unknowns) - len(source.done)
        rows, (left, right) = columns * len(source.kept), self._parts(origins)
        np.add(rows[:done, None], columns[:done], out=left)
        np.add(rows[:, None], columns[done:], out=right)
        # Only in B can two unknowns have changed order, which would lead below the diagonal.
        np.minimum(right[:done], columns[:done, None] + rows[done:], out=right[:done])
        return origins

    def add(self, blocks: Array, triangles: Array, unknowns: Array, pairs: Array) -> None:
        """Add the `blocks` of some `triangles` on their `unknowns`, packed as `pairs` says."""
        done, places = len(self.done), self.place.take(unknowns).astype(np.int32)
        rows, columns = places.take(pairs[0], 1), places.take(pairs[1], 1)
        low, high = np.minimum(rows, columns), np.maximum(rows, columns)
        present = (high < self.size - 1).ravel().nonzero()[0]
        low, high = low.take(present), high.take(present)
        in_a, in_b_or_c = low * done, low * len(self.kept) + (done**2 - done)
        targets = high + in_a + (high >= done) * (in_b_or_c - in_a)
        shifts = blocks.shape[1] * triangles - np.arange(0, rows.size, rows.shape[1])
        origins = present + shifts.take(present // rows.shape[1])
        self.tape.add(blocks.ravel(), origins, self.entries, targets.astype(np.intp))

    def eliminate(self) -> None:
        """With A = L Lᵀ, overwrite A with Lᵀ, B with X = L⁻¹ B, and C with C - Xᵀ X."""
        if len(self.done):
            # LAPACK works on the transposes. Keywords would cost more than a small solve.
            self.tape.do(cholesky, self.a.T)
            self.tape.do(blas.dtrsm, 1.0, self.a.T, self.b.T, 1, 1, 1, 0, 1)
            self.tape.do(blas.dsyrk, -1.0, self.b.T, 1.0, self.c.T, 0, 1, 1)

    def finish(self, count: int, loads: Array) -> Array:
        """The solution on the kept unknowns, when they are `count` multipliers and then `loads`."""
        solution = np.zeros((self.size, loads.shape[1]))
        kept = solution[len(self.done) :]
        kept[count:-1] = loads
        if count:
            gram = np.empty((count, count))
            self.tape.do(np.negative, self.c[:count, :count], gram)
            self.tape.do(self.c[:count].dot, kept.copy(), kept[:count])
            self.tape.do(solve_semidefinite, gram, kept[:count])
        return solution

    def substitute(self, solution: Array) -> None:
        """Find the done rows of a `solution` (size, ·) from the kept ones. That ends this front."""
        done, kept = solution[: len(self.done)], solution[len(self.done) :]
        if len(done):
            self.tape.do(self.b.dot, kept, done)
            self.tape.do(blas.dtrsm, -1.0, self.a.T, done.T, 1, 1, 0, 0, 1)  # done ← -L⁻ᵀ done
        self.tape.give_back(self.entries)
