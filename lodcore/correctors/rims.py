"""The coarse functions on the rims of the triangles, while their correctors are added up."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from ..spaces.space import Space
from ..support.checks import Array


class Rims:
    """One row of rim values and multipliers for each triangle and each function that reaches it.

    A function reaches the patches of the `centres` in which it is seeded. The rows start as the
    seeds.
    """

    def __init__(self, space: Space, centres: Array, patches: sp.csr_array) -> None:
        centre, place = np.nonzero(space.functions[centres] >= 0)
        triangle = centres[centre]
        function = space.functions[triangle, place]
        shape = len(centres), space.size
        seeded = sp.csr_array((np.ones(len(centre), bool), (centre, function)), shape)
        self._reach = reach = (patches.T @ seeded).tocsr()
        reach.sort_indices()
        self._keys = self._key(*reach.nonzero())

        rim = space.seeds.shape[1]
        self._rows = np.zeros((reach.nnz, rim + space.constraints.numbers.shape[1]))
        self._rows[self._row(triangle, function), :rim] = space.seeds[triangle, :, place]

    def add(self, triangles: Array, functions: Array, values: Array) -> None:
        """Add `values[i]` to the row of `functions[i]` on `triangles[i]`."""
        rows = self._row(triangles, functions)
        self._rows[rows] = self._rows.take(rows, 0) + values

    def on(self, triangles: Array) -> tuple[Array, Array]:
        """The functions (t, w) that reach `triangles`, padded with -1, and their rows (t, w, ·)."""
        first, last = self._reach.indptr[triangles, None], self._reach.indptr[triangles + 1, None]
        rows = first + np.arange((last - first).max())
        padding = rows >= last
        values = self._rows.take(rows, 0, mode="clip")
        values[padding] = 0
        return np.where(padding, -1, self._reach.indices.take(rows, mode="clip")), values

    def _key(self, triangles: Array, functions: Array) -> Array:
        return triangles.astype(np.int64) * self._reach.shape[1] + functions

    def _row(self, triangles: Array, functions: Array) -> Array:
        return self._keys.searchsorted(self._key(triangles, functions))
