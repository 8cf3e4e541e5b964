"""Direct solvers for symmetric positive definite systems."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import TypeAlias

import numpy as np
import scipy.sparse as sp
from scipy.linalg import lapack
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import splu

from .checks import Array
from .threads import one_blas_thread

Solver: TypeAlias = Callable[[Array], Array]


def cholesky(matrix: Array, banded: bool = False) -> Array:
    """The lower Cholesky factor, dense or in LAPACK's band storage; may overwrite `matrix`."""
    if banded:
        factor, info = lapack.dpbtrf(matrix, lower=1, overwrite_ab=1)
    else:
        factor, info = lapack.dpotrf(matrix, lower=1, overwrite_a=1, clean=0)
    if info:
        raise np.linalg.LinAlgError(
            "a stiffness matrix is singular to rounding: the permeability contrast is too large "
            "for double precision"
        )
    return factor


def solve_semidefinite(matrix: Array, loads: Array) -> Array:
    """Solve with a Gram matrix, leaving out the equations that are empty or dependent."""
    solution = np.zeros_like(loads)
    diagonal = matrix.diagonal()
    if diagonal.max(initial=0) > 0:
        scale = 1 / np.sqrt(np.where(diagonal > 0, diagonal, np.inf))[:, None]
        factor, pivots, rank, _ = lapack.dpstrf(scale * matrix * scale.T, tol=1e-11, lower=1)
        kept = pivots[:rank] - 1
        scaled, _ = lapack.dpotrs(factor[:rank, :rank], (scale * loads)[kept], lower=1)
        solution[kept] = scale[kept] * scaled
    return solution


def sparse_solver(matrix: sp.csr_array, order: Array) -> Solver:
    """SuperLU without pivoting, eliminating the unknowns in the given `order`."""
    if not len(order):
        return np.copy
    with one_blas_thread():
        factors = splu(
            matrix[order][:, order].tocsc(),
            permc_spec="NATURAL",
            diag_pivot_thresh=0,
            options={"SymmetricMode": True},
        )
    return _in_order(factors.solve, order)


def banded_solver(matrix: sp.csr_array, order: Array) -> Solver:
    """Band Cholesky, in the given `order` or in reverse Cuthill-McKee's if that is narrower.

    Coarse matrices have a hundred entries a row, so their band is well filled.
    """
    if not len(order):
        return np.copy
    entries = sp.tril(matrix, format="coo")

    def offsets(order: Array) -> tuple[Array, Array]:
        rank = np.argsort(order)
        rows, columns = rank[entries.row], rank[entries.col]
        return np.abs(rows - columns), np.minimum(rows, columns)

    candidates = [order, reverse_cuthill_mckee(matrix, symmetric_mode=True)]
    order = min(candidates, key=lambda order: offsets(order)[0].max())
    below, column = offsets(order)
    band = np.zeros((below.max() + 1, len(order)), order="F")
    band[below, column] = entries.data
    factor = _shifted_cholesky(band)
    return _in_order(lambda load: lapack.dpbtrs(factor, load, lower=1)[0], order)


def _shifted_cholesky(band: Array) -> Array:
    """Enriched functions can depend on one another when the fine mesh is hardly finer.

    The Galerkin solution is still unique, and the least shift that works picks its coefficients.
    """
    diagonal = np.where(band[0] > 0, band[0], band[0].max())
    with one_blas_thread():
        for shift in 1e-15, 1e-12:
            band[0] = (1 + shift) * diagonal
            with suppress(np.linalg.LinAlgError):
                return cholesky(band.copy("F"), banded=True)
        band[0] = (1 + 1e-9) * diagonal
        return cholesky(band, banded=True)


def _in_order(solve: Solver, order: Array) -> Solver:
    rank = np.argsort(order)
    return lambda load: solve(load[order])[rank]
