"""Dual bases of the three coarse hats, on a triangle or on a piece of fracture in it."""

from __future__ import annotations

import numpy as np

from ..geometry.lattice import Lattice
from ..support.checks import Array


def dual_basis(hats: Array, weights: Array, noise: float | Array = 1e-12) -> tuple[Array, Array]:
    """The functions ψ_i on a domain σ with ∫_σ ψ_i λ_j = δ_ij, and their norms in L²(σ).

    σ is given by a quadrature rule: `hats` (q, 3) holds the λ_j at its points, known to within
    `noise`, and `weights` (q,) its weights. Returns (3, q) the ψ_i at the points, and (3,) the
    norms. Where ψ_i does not exist, as for a straight σ whose line misses node i, its values
    are zero and its norm is infinite. An axis in front, on all arrays, runs over many domains.
    """
    # The Gram matrix would square the condition number, which is huge for a nearly straight σ.
    root, noise = np.sqrt(weights)[..., None], np.asarray(noise)[..., None]
    left, singular, right = np.linalg.svd(root * hats, full_matrices=False)
    floor = noise * singular[..., :1]
    inverse = 1 / np.where(singular > floor, singular, np.inf)
    reachable = right.mT * (singular > floor)[..., None, :] @ right
    out_of_reach = np.linalg.norm(np.eye(3) - reachable, axis=-1)
    exists = out_of_reach <= np.minimum(floor * inverse.max(-1, keepdims=True), 1e-3)
    scaled = exists[..., None] * right.mT * inverse[..., None, :]
    return scaled @ (left / root).mT, np.where(exists, np.linalg.norm(scaled, axis=-1), np.inf)


def triangle_functionals(lattice: Lattice) -> Array:
    """(3, lattice size) the weights of v ↦ ∫_T ψ_i v, which are the same for every triangle T."""
    dual = (12 * lattice.hats - 3)[lattice.cells]  # |T| ψ_i at the nodes of each cell
    weights = np.zeros((lattice.size, 3))
    np.add.at(weights, lattice.cells, (dual + dual.sum(1, keepdims=True)) / (12 * lattice.n**2))
    return weights.T.copy()
