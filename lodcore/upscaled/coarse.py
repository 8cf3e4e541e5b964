"""The coarse model: the Galerkin method in a corrected basis."""

from __future__ import annotations

from concurrent.futures import Executor
from copy import copy
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from ..correctors.basis import Basis
from ..correctors.correct import Correctors
from ..fem.field import Field, Solution
from ..fem.fine import FineModel
from ..fem.forms import Form
from ..fem.model import Model
from ..geometry.coefficients import Coefficient
from ..spaces.space import BOUNDARY, FREE, SOURCE
from ..support.arrays import frozen
from ..support.checks import Array, doubt, fraction, index_below, real_array
from ..support.files import PathLike
from ..support.linalg import Solver, banded_solver
from ..support.parallel import Resources
from . import storage
from .iteration import Iteration
from .recipe import Recipe


class CoarseModel(Model):
    """What `upscale` returns. It answers the same calls as its `fine` model.

    The `basis` says which of its functions are free and which are given. `products` is the
    stiffness matrix of all of them.
    """

    def __init__(
        self, fine: FineModel, recipe: Recipe, basis: Basis, products: sp.csr_array
    ) -> None:
        self.fine, self.forms = fine, fine.forms
        self.recipe, self.basis, self._products = recipe, basis, products
        self._free = np.flatnonzero(basis.roles.kind == FREE)
        self._given = np.where(basis.roles.kind == BOUNDARY, basis.roles.value, 0.0)

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"fine": copy(self.fine)}

    @property
    def method(self) -> str:
        """The method used, with "auto" resolved."""
        return self.recipe.method

    @property
    def layers(self) -> int:
        return self.recipe.layers

    @property
    def dimension(self) -> int:
        return len(self._free)

    @cached_property
    def fracture_nodes(self) -> Array:
        """The free coarse nodes whose nodal variable integrates over a fracture."""
        return frozen(self.recipe.operator(self.forms).fracture_nodes)

    def solve(
        self,
        source: Coefficient | None = None,
        fracture_source: Coefficient | None = None,
        *,
        correct_source: bool = False,
        tolerance: float | None = None,
        workers: int | None = None,
        executor: Executor | None = None,
    ) -> Solution:
        """The pressure on the fine mesh, for the sources as in `FineModel.solve`.

        With `correct_source`, the fine-scale response to the source is added, and only the
        localisation error remains. That takes one patch problem for each coarse triangle that
        the source touches; `workers` and `executor` are as in `upscale`.

        With `tolerance`, the solution is improved by iteration until it is that close to the
        fine one, relatively and in energy. An `AccuracyWarning` says if rounding prevents that.
        """
        tolerance = None if tolerance is None else fraction("tolerance", tolerance)
        forms, load = self.forms, self.forms.load(source, fracture_source)
        if not correct_source:
            u = self.solve_for(load)
        elif self.method == "standard":
            raise ValueError("correct_source needs correctors: use upscale, not coarse_fem")
        else:
            resources = Resources(workers, executor)
            space = self.recipe.space(forms, resources).bare().with_response(SOURCE, load)
            basis, _ = Correctors(forms, space, resources).solve(self.layers)
            u = self._galerkin(load, self._given, basis.combine(np.ones(space.size)))
        return u if tolerance is None else self._improved(u, tolerance)

    def solve_for(self, load: Array) -> Solution:
        """The solution for a local load. A response to the problem's source serves that alone."""
        responds = self.basis.roles.kind == SOURCE
        own = responds.any() and np.array_equal(load, self.forms.load())
        return self._galerkin(load, self._given + own * responds)

    def estimate_error(self, u: Solution) -> float:
        """About `relative_error(u, fine.solve(...))`, without the fine solution.

        `u` is what `solve` returned, for any sources. The estimate approaches the error from
        below, and is usually within a few per cent of it.
        """
        if not isinstance(u, Solution):
            raise ValueError(
                f"u must be a result of solve, which knows its load, not {type(u).__name__}"
            )
        forms, boundary = self.forms, self.forms.boundary
        if not forms.grid.same_as(u.forms.grid) or not np.array_equal(
            boundary.lift, u.forms.boundary.lift
        ):
            raise ValueError("u must be a solution on this model's meshes, with its boundary data")
        result = self._iteration.correction(Field(forms, u.values), u.load, self._coarse_step)
        if not result.settled:
            doubt(f"the error estimate did not settle: the error is at least {result.error:.1%}")
        return float(result.error)

    def expand(self, coefficients: ArrayLike) -> Field:
        """The field with these (dimension,) coarse unknowns; the free coarse nodes come first."""
        coefficients = real_array("coefficients", coefficients)
        if coefficients.shape != (self.dimension,):
            raise ValueError(f"coefficients must have shape ({self.dimension},)")
        return Field(self.forms, self._expand(coefficients))

    def basis_function(self, node: int) -> Field:
        """The corrected hat function of a coarse node.

        The spectral space has no hats. There it is the function nearest to the hat in energy,
        which is the same thing but for localisation.
        """
        own = self.basis.roles.node == index_below("node", node, len(self.mesh.points))
        if self.method != "spectral":
            return Field(self.forms, self.basis.combine(own.astype(float)))
        hat = (self.mesh.triangles == node) @ self.forms.grid.lattice.hats.T
        load = self.forms.stiffness.apply(hat) - self.forms.boundary.load
        return Field(self.forms, self._galerkin(load, own.astype(float)).values)

    def save(self, path: PathLike) -> None:
        """Write the model to one file, which `lodcore.load` reads."""
        storage.write(path, storage.Parts(self.forms, self.recipe, self.basis, self._products))

    def __repr__(self) -> str:
        method = f"{self.method}, {self.layers} layers" if self.method != "standard" else "plain P1"
        if self.method == "interface":
            method += f", threshold {self.recipe.threshold:g}"
        reached, tolerance, error = "", self.recipe.tolerance, self.recipe.error
        if tolerance and error is not None:
            reached = (
                f"\n  error   about {100 * error:.2g}%, for a tolerance of {100 * tolerance:g}%"
            )
        return (
            f"CoarseModel: {self.dimension:,} unknowns in place of {self.fine.dimension:,}\n"
            f"  method  {method}\n"
            f"  basis   {8e-6 * self.basis.numbers:.1f} MB{reached}"
        )

    def _matrix(self, form: Form) -> sp.csr_array:
        matrix = self._products if form is self.forms.stiffness else self.basis.project(form)
        matrix = matrix[self._free][:, self._free]
        return ((matrix + matrix.T) / 2).tocsr()

    def _restrict(self, load: Array) -> Array:
        return self.basis.test(load)[self._free]

    def _expand(self, coefficients: Array) -> Array:
        everything = self._given.copy()
        everything[self._free] = coefficients
        return self.basis.combine(everything)

    @cached_property
    def _iteration(self) -> Iteration:
        return self.recipe.iteration(self.forms)

    def _coarse_step(self, residual: Array) -> Array:
        coefficients = np.zeros(self.basis.size)
        coefficients[self._free] = self._solver(self._restrict(self.forms.grid.share_out(residual)))
        return self.basis.combine(coefficients)

    def _improved(self, u: Solution, tolerance: float) -> Solution:
        """Each run starts from the true residual, so it also checks the one before it."""
        before = np.inf
        while True:
            run = self._iteration.correction(u, u.load, self._coarse_step, tolerance / 4)
            # A last coarse solve makes the boundary flows balance.
            u = self._galerkin(u.load, 0 * self._given, run.improved.values)
            if run.settled and run.error <= tolerance / 2:  # near rounding, fine.solve errs as much
                return u
            if not run.error < before / 2:
                doubt(
                    f"tolerance={tolerance:g} may not be met: the iteration stalls at an error "
                    f"of about {run.error:.0e}, which is rounding's doing if the contrast is high"
                )
                return u
            before = run.error

    def _galerkin(self, load: Array, given: Array, start: Array | None = None) -> Solution:
        """The best solution with these `given` coefficients, added to a fine function `start`."""
        forms, coefficients = self.forms, given.copy()
        rest = load + forms.boundary.load if forms.boundary.inflow.any() else load
        if start is not None:
            rest = rest - forms.stiffness.apply(start[forms.grid.nodes])
        tested = self.basis.test(rest)
        coefficients[self._free] = self._solver(
            (tested - self._products @ coefficients)[self._free]
        )
        values, node = self.basis.combine(coefficients), self.basis.roles.node
        reactions = np.bincount(node + 1, tested - self._products @ coefficients)[1:]
        return Solution(forms, values if start is None else values + start, load, reactions)

    def _factorise(self, matrix: sp.csr_array) -> Solver:
        # Sweeping along the longer side of the domain gives a narrow band.
        axis = np.ptp(self.mesh.bounds, axis=0)[::-1].argmin()
        centres = self.mesh.points[self.mesh.triangles, axis].mean(1)
        total, count = np.zeros((2, self.basis.size + 1))
        for triangles, functions, _ in self.basis.blocks:
            np.add.at(total, functions, centres[triangles, None])
            np.add.at(count, functions, 1)
        position = total / np.maximum(count, 1)
        node = self.basis.roles.node
        position = np.where(node >= 0, self.mesh.points[node, axis], position[:-1])
        return banded_solver(matrix, np.argsort(position[self._free], kind="stable"))


def load(path: PathLike) -> CoarseModel:
    """The model that `CoarseModel.save` wrote, ready for new loads and waves."""
    forms, recipe, basis, products = storage.read(path)
    return CoarseModel(FineModel.from_forms(forms), recipe, basis, products)
