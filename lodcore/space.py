"""A coarse space before correction: its constraints, and a first guess at each function."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .checks import Array
from .forms import Forms
from .operators import Interpolation


@dataclass(frozen=True, eq=False)
class Space:
    """Coarse functions numbered from 0 to `size` - 1, described triangle by triangle.

    Function i is the one whose constraint i is 1 and whose other constraints are 0. The first
    functions belong to the coarse nodes; nodes with a given pressure have no constraint.
    A *seed* is a continuous function that stands in for it until the correctors are added.
    Correctors replace its interior values anyway, so only the rim is kept.

    Attributes:
        constraints: (m, c) the constraints that integrate over each triangle, padded with -1.
        weights: (m, c, lattice size) the triangle's share of each.
        shares: (m, c) what that share should come to, for the constraint's own function.
        functions: (m, d) the functions whose seeds reach each triangle, padded with -1.
        seeds: (m, rim, d) those seeds.
        load: a local load that the function in the last of the d places responds to, if any.
    """

    size: int
    constraints: Array
    weights: Array
    shares: Array
    functions: Array
    seeds: Array
    load: Array | None = None

    def on(self, triangles: Array) -> Space:
        arrays = self.constraints, self.weights, self.shares, self.functions, self.seeds
        load = None if self.load is None else self.load[triangles]
        constraints, weights, shares, functions, seeds = (array[triangles] for array in arrays)
        return Space(self.size, constraints, weights, shares, functions, seeds, load)

    def targets(self) -> Array:
        """(m, c, d) each triangle's share of the value that a function's constraints must have.

        Shared out like this, the corrector problems of a constant have no load at all, so
        constants are reproduced exactly whatever the patch size.
        """
        own = self.constraints[:, :, None] == self.functions[:, None, :]
        return own * self.shares[..., None]

    def with_response(self, seed: Array, load: Array) -> Space:
        """Add a function with the rim values `seed`, all constraints 0, and a local `load`."""
        reached = seed.any(1) | load.any(1)
        return replace(
            self,
            size=self.size + 1,
            functions=np.column_stack([self.functions, np.where(reached, self.size, -1)]),
            seeds=np.concatenate([self.seeds, seed[..., None]], 2),
            load=load,
        )

    def response_only(self, load: Array) -> Space:
        """The same constraints, and no function but the fine-scale response to `load`."""
        bare = replace(self, functions=self.functions[:, :0], seeds=self.seeds[..., :0])
        return bare.with_response(np.zeros(self.seeds.shape[:2]), load)


def nodal_space(operator: Interpolation) -> Space:
    """The paper's space: one function per coarse node, seeded by its hat."""
    grid = operator.forms.grid
    corners, hats = grid.mesh.triangles, grid.lattice.hats[: grid.lattice.rim]
    constraints = np.where(operator.weights.any(2), corners, -1)
    seeds = np.broadcast_to(hats, (len(corners), *hats.shape))
    shares = operator.weights.sum(2)
    return Space(len(grid.mesh.points), constraints, operator.weights, shares, corners, seeds)


def boundary_remainder(forms: Forms) -> Array:
    """Locally, the part of the given pressure that the coarse hats miss."""
    grid, boundary = forms.grid, forms.boundary
    missed = boundary.lift[grid.nodes] - boundary.lift[grid.mesh.triangles] @ grid.lattice.hats.T
    return np.where(boundary.fixed[grid.nodes], missed, 0.0)
