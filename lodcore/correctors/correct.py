"""From a coarse space to its corrected basis: condense, solve on patches, recover."""

from __future__ import annotations

from collections.abc import Callable
from itertools import tee
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..fem.forms import Form, Forms
from ..spaces.space import Space
from ..support.checks import Array
from ..support.parallel import Pool, Resources, Result
from .basis import Basis, Block, add_parts
from .condense import condense, recover
from .patches import solve_tiles
from .plan import Plan
from .rims import Rims
from .tiles import batches


class Correctors:
    """The corrector problems of a `space`. Work that serves any patch size is done once."""

    def __init__(self, forms: Forms, space: Space, resources: Resources) -> None:
        self.forms, self.space, self.resources = forms, space, resources
        self._condensed: dict[int, Array] = {}

    def solve(self, layers: int) -> tuple[Basis, sp.csr_array]:
        """The basis `seed - Σ_T φ_T^layers`, and its stiffness matrix."""
        results = self._run(layers, _recover_and_project)
        basis = Basis(self.forms.grid, self.space.roles, [block for block, _ in results])
        return basis, add_parts([part for _, part in results], basis.size)

    def basis(self, layers: int) -> Basis:
        """The basis alone."""
        return Basis(self.forms.grid, self.space.roles, self._run(layers, _recover))

    def _run(self, layers: int, last_step: Callable[..., Result]) -> list[Result]:
        plan = Plan(self.forms.grid, self.space, layers, self.resources)
        with plan.pool() as pool:
            self._condense(plan, pool)
            rims = self._solve_patches(plan, pool)
            inputs = ((*self._on(chunk), chunk, *rims.on(chunk)) for chunk in plan.chunks)
            return list(pool.map(last_step, inputs))

    def _condense(self, plan: Plan, pool: Pool) -> None:
        """Step 1: reduce every triangle to a small block on its rim."""
        chunks = [chunk for chunk in plan.chunks if not self._condensed.keys() >= set(chunk)]
        results = pool.map(condense, map(self._on, chunks))
        for chunk, blocks in zip(chunks, results, strict=True):
            self._condensed.update(zip(chunk.tolist(), blocks, strict=True))

    def _solve_patches(self, plan: Plan, pool: Pool) -> Rims:
        """Step 2: start from the seeds, and subtract the element corrector of every patch."""
        rims = Rims(self.space, plan.centres, plan.patches)
        sent, awaited = tee(batches(self.forms, self.space, plan))
        results = pool.map(solve_tiles, ((b.shape, *self._blocks(b.triangles)) for b in sent))
        for batch, (on, of, minus_correctors) in zip(awaited, results, strict=True):
            tiles = zip(batch.triangles, batch.functions, minus_correctors, strict=True)
            for triangles, functions, values in tiles:
                rims.add(triangles[on], functions[of], values)
            pool.advance(len(batch.triangles) - 1)
        return rims

    def _on(self, triangles: Array) -> tuple[Form, Space]:
        return self.forms.stiffness.on(triangles), self.space.on(triangles)

    def _blocks(self, tiles: list[Array]) -> tuple[Array, Array]:
        """The blocks that some overlapping tiles need, and where each tile finds its own."""
        triangles, rows = np.unique(tiles, return_inverse=True)
        return np.array([self._condensed[triangle] for triangle in triangles.tolist()]), rows


def _recover(
    stiffness: Form, space: Space, triangles: Array, functions: Array, rims: Array
) -> Block:
    """Step 3: fill in the interiors."""
    return Block(triangles, functions, recover(stiffness, space, functions, rims))


def _recover_and_project(stiffness: Form, *rest: Any) -> tuple[Block, sp.coo_array]:
    block = _recover(stiffness, *rest)
    return block, block.project(stiffness)
