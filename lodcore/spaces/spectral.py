"""A space for any contrast: one constraint and one function for each slow mode of each triangle.

An average cannot tell a channel from the rock beside it, so correctors run along channels. The
local modes can. The idea is that of CEM-GMsFEM (Chung, Efendiev and Leung, 2018) and of spectral
LOD; see docs/methods.md.
"""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from ..fem.forms import Forms
from ..support.checks import Array
from .modes import Modes
from .nodal import with_boundary_data
from .responses import with_targets_of_last_seed
from .space import FREE, Constraints, Roles, Space, places, seed_table


def spectral_space(forms: Forms, modes: Modes) -> Space:
    """A given function for each Dirichlet coarse node, one for each mode, and the boundary data."""
    grid, boundary, rim = forms.grid, forms.boundary, forms.grid.lattice.rim
    given = np.flatnonzero(boundary.fixed[: len(grid.mesh.points)])
    constants = np.diff(modes.triangle, prepend=-1) > 0
    roles = Roles.at_nodes(given, boundary.fixed, boundary.lift).plus(
        len(constants), FREE, constants
    )
    function = len(given) + np.arange(len(modes.triangle))

    # A constraint is the coefficient of a mode, in the inner product that makes them orthonormal.
    diagonal = forms.stiffness.diagonal()
    inner = diagonal / diagonal.sum(1, keepdims=True)
    numbers, place = places(modes.triangle, function, len(grid.nodes))
    weights = np.zeros((*numbers.shape, grid.lattice.size))
    weights[modes.triangle, place] = inner[modes.triangle] * modes.values

    on_rims = joined(forms, Modes(modes.triangle, modes.values[:, :rim]))
    nodal = sp.hstack([_hats_on_dirichlet_edges(forms, given), on_rims], "csr")
    functions, seeds = seed_table(grid, nodal, (modes.triangle, function))
    # Functions keep the constraints of their seeds. Asking for 1 and 0 instead would make them
    # huge where a fracture on an edge gives two triangles nearly the same constraint.
    inside = np.einsum("icn,in->ic", weights[modes.triangle, :, rim:], modes.values[:, rim:])
    own_place = (functions[modes.triangle] == function[:, None]).argmax(1)
    targets = weights[..., :rim] @ seeds
    targets[modes.triangle, :, own_place] += inside

    space = Space(roles, Constraints(numbers, weights), functions, seeds, targets, weights[:, :0])
    return with_targets_of_last_seed(with_boundary_data(space, forms))


def joined(forms: Forms, modes: Modes) -> sp.csr_array:
    """(fine nodes, modes) the modes made continuous, and zero where the pressure is given.

    Triangles share a node in proportion to their stiffness there, so a channel keeps its value
    against the rock beside it, and the constants add up to 1. The modes may end after the rim.
    """
    grid, diagonal, size = forms.grid, forms.stiffness.diagonal(), modes.values.shape[1]
    nodes = grid.nodes[modes.triangle, :size]
    share = diagonal[modes.triangle, :size] * (~forms.boundary.fixed / grid.add_up(diagonal))[nodes]
    values, starts = share * modes.values, np.arange(0, nodes.size + 1, size)
    matrix = sp.csc_array((values.ravel(), nodes.ravel(), starts), (grid.size, len(values))).tocsr()
    matrix.eliminate_zeros()
    return matrix


def _hats_on_dirichlet_edges(forms: Forms, given: Array) -> sp.csr_array:
    """(fine nodes, given) the coarse hats at the fixed fine nodes, and zero elsewhere."""
    grid, edges = forms.grid, forms.boundary.nodes[forms.boundary.dirichlet]
    inner, along = edges[:, 1:-1], np.arange(1, grid.lattice.n) / grid.lattice.n
    first, last = (np.searchsorted(given, edges[:, end]).repeat(len(along)) for end in (0, -1))
    along = np.tile(along, len(edges))
    rows, columns = np.r_[given, inner.ravel(), inner.ravel()], np.r_[: len(given), first, last]
    values = np.r_[np.ones(len(given)), 1 - along, along]
    return sp.csr_array((values, (rows, columns)), (grid.size, len(given)))
