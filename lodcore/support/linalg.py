"""Direct solvers for symmetric positive definite systems."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import TypeAlias

import numpy as np
import scipy.sparse as sp
from scipy.linalg import blas, lapack
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import splu

from .checks import Array
from .threads import one_blas_thread

Solver: TypeAlias = Callable[[Array], Array]

_TOGETHER_UP_TO, _DENSE_UP_TO = 6, 250


def cholesky(matrix: Array, banded: bool = False) -> Array:
    """The lower Cholesky factor, dense or in LAPACK's band storage; may overwrite `matrix`."""
    if banded:
        factor, info = lapack.dpbtrf(matrix, lower=1, overwrite_ab=1)
    else:
        factor, info = lapack.dpotrf(
            matrix, 1, 0, 1
        )  # keywords would cost more than a small factor
    if info:
        raise np.linalg.LinAlgError(
            "a stiffness matrix is singular to rounding: the permeability contrast is too large "
            "for double precision"
        )
    return factor


def gram_solver(minus_gram: Array, loads: Array) -> Callable[[], None]:
    """A call that solves in place, with what `loads` and the upper triangle then hold.

    Equations that are empty or depend on others are left out. Most systems have none, and are so
    small that every view and copy counts.
    """
    upper = np.empty(minus_gram.shape)  # LAPACK factorises it in place, which fills `pivots`
    lower, pivots, minus_diagonal = upper.T, upper.diagonal(), minus_gram.diagonal()

    def solve() -> None:
        if minus_diagonal[minus_diagonal.argmax()] >= 0:
            empty = (minus_diagonal >= 0).nonzero()[0]
            minus_gram[empty, empty], loads[empty] = -1, 0
        np.negative(minus_gram, upper)
        _, solution, failed = lapack.dposv(lower, loads, 1, 1)
        if failed or not minus_diagonal.dot(pivots**-2.0) > -1e6:  # some pivot has lost its digits
            _solve_with_pivoting(-minus_gram, loads)
        else:
            loads[...] = solution

    return solve


def _solve_with_pivoting(gram: Array, loads: Array) -> None:
    # Earlier equations weigh a little more, or rounding would choose between equal pivots.
    scale = (np.linspace(1, 0.999, len(gram)) / np.sqrt(gram.diagonal()))[:, None]
    factor, pivots, rank, _ = lapack.dpstrf((scale * gram * scale.T).T, 1e-11, 1)
    kept = pivots[:rank] - 1
    solution, _ = lapack.dpotrs(factor[:rank, :rank], (scale * loads)[kept], 1)
    loads[:], loads[kept] = 0, scale[kept] * solution


def triangular_solvers(bands: Array) -> Iterator[tuple[int | slice, Callable[..., Array]]]:
    """For the matrices L Lᵀ in `bands` (t, size, width): which, and a solver for their L or Lᵀ.

    It takes and returns (..., columns, size), and may overwrite it. LAPACK's band solver treats one
    column at a time, so small factors are first laid out as dense matrices. The very smallest cost
    less than a call, and are all solved together.
    """
    _, size, width = bands.shape
    factors = cholesky(bands.reshape(-1, width).T, banded=True).T.reshape(bands.shape)
    if size <= _TOGETHER_UP_TO:
        yield slice(None), partial(_solve_together, factors)
        return
    # Rows one entry longer than the matrix is wide: read as a square, the band is then in place.
    sheared = np.zeros((size, size + 1)) if size <= _DENSE_UP_TO else None
    for index, factor in enumerate(factors):
        if sheared is None:
            yield index, partial(_solve_band, factor.T)
        else:
            sheared[:, :width] = factor
            yield index, partial(_solve_dense, sheared.ravel()[: size**2].reshape(size, size).T)


def _solve_together(factors: Array, rows: Array, transposed: bool = False) -> Array:
    _, size, width = factors.shape
    unknowns, entries = rows.T.copy(), factors.T  # the last axis runs over the matrices
    for j in reversed(range(size)) if transposed else range(size):
        below = slice(j + 1, min(j + width, size))
        column = entries[1 : below.stop - j, j, None]
        if transposed:
            unknowns[j] -= (column * unknowns[below]).sum(0)
        unknowns[j] /= entries[0, j]
        if not transposed:
            unknowns[below] -= column * unknowns[j]
    return unknowns.T.copy()


def _solve_band(factor: Array, rows: Array, transposed: bool = False) -> Array:
    return lapack.dtbtrs(factor, rows.T, uplo="L", trans="NT"[transposed], overwrite_b=1)[0].T


def _solve_dense(factor: Array, rows: Array, transposed: bool = False) -> Array:
    return blas.dtrsm(1.0, factor, rows, side=1, lower=1, trans_a=not transposed)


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


def narrowest(matrix: sp.csr_array, order: Array) -> Array:
    """The given `order`, or reverse Cuthill-McKee's if its band is narrower."""
    if not len(order):
        return order
    candidates = [order, reverse_cuthill_mckee(matrix, symmetric_mode=True)]
    return min(candidates, key=lambda order: _below(matrix, order)[0].max(initial=0))


def _below(matrix: sp.csr_array, order: Array) -> tuple[Array, Array]:
    """How far each entry lies below the diagonal in this `order`, and its column."""
    rank = np.argsort(order)
    column = rank[matrix.indices]
    return np.repeat(rank, np.diff(matrix.indptr)) - column, column


def banded_solver(matrix: sp.csr_array, order: Array) -> Solver:
    """Band Cholesky. Coarse matrices have a hundred entries a row, so their band is well filled."""
    if not len(order):
        return np.copy
    below, column = _below(matrix, order)
    lower = below >= 0
    below, column, entries = below[lower], column[lower], matrix.data[lower]

    def factor(shift: float) -> Array:
        band = np.zeros((below.max(initial=0) + 1, len(order)), order="F")
        band[below, column] = entries
        band[0] = (1 + shift) * np.where(band[0] > 0, band[0], band[0].max())
        with one_blas_thread():
            return cholesky(band, banded=True)

    # Enriched functions can depend on one another when the fine mesh is hardly finer. The Galerkin
    # solution is still unique, and the least shift that works picks its coefficients.
    for shift in 1e-15, 1e-12:
        with suppress(np.linalg.LinAlgError):
            return _in_order(partial(_solve_both_bands, factor(shift)), order)
    return _in_order(partial(_solve_both_bands, factor(1e-9)), order)


def _solve_both_bands(factor: Array, load: Array) -> Array:
    return lapack.dpbtrs(factor, load, lower=1)[0]


def _in_order(solve: Solver, order: Array) -> Solver:
    rank = np.argsort(order)
    return lambda load: solve(load[order])[rank]


def semidefinite_solver(matrix: sp.csr_array) -> Solver:
    """SuperLU for a small Gram matrix whose functions may be zero, or depend on one another."""
    diagonal = matrix.diagonal()
    scale = 1 / np.sqrt(np.where(diagonal > 0, diagonal, np.inf))
    scaled = matrix * scale * scale[:, None] + 1e-13 * sp.eye_array(len(diagonal))
    factors = splu(scaled.tocsc(), diag_pivot_thresh=0, options={"SymmetricMode": True})
    return lambda load: scale * factors.solve(scale * load)
