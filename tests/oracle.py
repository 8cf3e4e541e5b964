"""The textbook LOD, written for clarity: one saddle-point problem per patch on the whole fine mesh.

It takes the fine element matrices and the operator from the package, and nothing else.
"""

import numpy as np
import scipy.linalg
import scipy.sparse as sp


def element_matrices(fine):
    grid, form = fine.forms.grid, fine.forms.stiffness
    for triangle, nodes in enumerate(grid.nodes):
        local = form.on([triangle]).matrix(np.arange(len(nodes))[None]).tocoo()
        yield sp.csr_array((local.data, (nodes[local.row], nodes[local.col])), (grid.size,) * 2)


def coarse_hats(fine):
    grid = fine.forms.grid
    hats = np.zeros((grid.size, len(fine.mesh.points)))
    for nodes, corners in zip(grid.nodes, fine.mesh.triangles, strict=True):
        hats[np.ix_(nodes, corners)] = grid.lattice.hats
    return hats


def patch(mesh, triangle, layers):
    inside = np.arange(len(mesh.triangles)) == triangle
    for _ in range(layers):
        inside = np.isin(mesh.triangles, mesh.triangles[inside]).any(1)
    return inside


def corrected_hats(fine, constraints, layers):
    """(fine nodes, coarse nodes) the functions λ - Q_k λ."""
    grid, hats = fine.forms.grid, coarse_hats(fine)
    elements = list(element_matrices(fine))
    stiffness, basis = sum(elements), hats.copy()
    for triangle, element in enumerate(elements):
        free = ~fine.forms.boundary.fixed
        free[grid.nodes[~patch(fine.mesh, triangle, layers)]] = False
        if not free.any():
            continue
        rows = scipy.linalg.orth(constraints[:, free].toarray().T, rcond=1e-9).T
        saddle = sp.block_array([[stiffness[free][:, free], rows.T], [rows, None]], format="csc")
        corners = fine.mesh.triangles[triangle]
        load = np.vstack([(element @ hats[:, corners])[free], np.zeros((len(rows), 3))])
        basis[np.ix_(free, corners)] -= sp.linalg.splu(saddle).solve(load)[: free.sum()]
    return basis


def solve(fine, constraints, layers):
    """The LOD solution at the fine nodes, for zero pressure on the boundary."""
    forms = fine.forms
    free = ~forms.boundary.fixed[: len(fine.mesh.points)]
    basis = corrected_hats(fine, constraints, layers)[:, free]
    matrix = basis.T @ (sum(element_matrices(fine)) @ basis)
    return basis @ np.linalg.solve(matrix, basis.T @ forms.grid.add_up(forms.load()))
