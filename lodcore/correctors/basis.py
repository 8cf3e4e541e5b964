"""A coarse basis, stored as its values on the lattice of each coarse triangle."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..fem.forms import Form
from ..geometry.lattice import FineMesh
from ..spaces.space import Roles
from ..support.checks import Array
from ..support.threads import sweep


class Block(NamedTuple):
    """The basis on t `triangles`: (t, w) `functions` padded with -1, (t, w, lattice) `values`."""

    triangles: Array
    functions: Array
    values: Array

    def project(self, form: Form) -> sp.coo_array:
        """This block's part of the coarse matrix of `form`, which is given on its triangles."""
        present, local = np.unique(self.functions, return_inverse=True)
        local = local.reshape(self.functions.shape)
        entries = (local * len(present))[:, :, None] + local[:, None, :]
        sums = np.bincount(entries.ravel(), form.products(self.values).ravel())
        filled = sums.nonzero()[0]  # padding has zero values, so it drops out here
        rows, columns = present.astype(np.int32)[np.array(np.divmod(filled, len(present)))]
        return sp.coo_array((sums[filled], (rows, columns)), (present[-1] + 1,) * 2)


@dataclass(frozen=True, eq=False)
class Basis:
    """Fine functions on `grid`, with their `roles`. Triangles in no block have none of them."""

    grid: FineMesh
    roles: Roles
    blocks: list[Block]

    @property
    def size(self) -> int:
        return len(self.roles.kind)

    @property
    def numbers(self) -> int:
        return sum(block.values.size for block in self.blocks)

    def combine(self, coefficients: Array) -> Array:
        """The fine values of Σ c_i φ_i."""
        grid, rim = self.grid, self.grid.lattice.rim
        fine, rims = np.zeros(grid.size), np.zeros(grid.rims.shape)
        interiors = fine[grid.rim_count :].reshape(len(rims), -1)

        def fill(block: Block) -> None:
            local = (coefficients[block.functions][:, None] @ block.values)[:, 0]
            rims[block.triangles], interiors[block.triangles] = local[:, :rim], local[:, rim:]

        sweep(fill, self.blocks, self.numbers)
        fine[grid.rims] = rims
        return fine

    def test(self, load: Array) -> Array:
        """A local load applied to every φ_i."""
        parts = sweep(
            lambda b: (b.values @ load[b.triangles, :, None]).ravel(), self.blocks, self.numbers
        )
        functions = np.concatenate([block.functions.ravel() for block in self.blocks])
        return np.bincount(functions + 1, np.concatenate(parts), self.size + 1)[1:]

    def project(self, form: Form) -> sp.csr_array:
        """The coarse matrix of `form`."""
        parts = sweep(lambda b: b.project(form.on(b.triangles)), self.blocks, self.numbers)
        return add_parts(parts, self.size)


def add_parts(parts: list[sp.coo_array], size: int) -> sp.csr_array:
    if not parts:
        return sp.csr_array((size, size))
    data, rows, columns = (
        np.concatenate(x) for x in zip(*((p.data, *p.coords) for p in parts), strict=True)
    )
    return sp.csr_array((data, (rows, columns)), (size, size))
