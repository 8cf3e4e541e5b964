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
from ..support.checks import Array, index_below, real_array
from ..support.files import PathLike
from ..support.linalg import Solver, banded_solver
from ..support.parallel import Resources
from . import storage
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
        self._recipe, self._basis, self._products = recipe, basis, products
        self._free = np.flatnonzero(basis.roles.kind == FREE)
        self._given = np.where(basis.roles.kind == BOUNDARY, basis.roles.value, 0.0)

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"fine": copy(self.fine)}

    @property
    def method(self) -> str:
        """The method used, with "auto" resolved."""
        return self._recipe.method

    @property
    def layers(self) -> int:
        return self._recipe.layers

    @property
    def dimension(self) -> int:
        return len(self._free)

    @cached_property
    def fracture_nodes(self) -> Array:
        """The free coarse nodes whose nodal variable integrates over a fracture."""
        return frozen(self._recipe.operator(self.forms).fracture_nodes)

    def solve(
        self,
        source: Coefficient | None = None,
        fracture_source: Coefficient | None = None,
        *,
        correct_source: bool = False,
        workers: int | None = None,
        executor: Executor | None = None,
    ) -> Solution:
        """The pressure on the fine mesh, for the sources as in `FineModel.solve`.

        With `correct_source`, the fine-scale response to the source is added, and only the
        localisation error remains. That takes one patch problem for each coarse triangle that
        the source touches, so it suits wells; `workers` and `executor` are as in `upscale`.
        """
        if not correct_source:
            return super().solve(source, fracture_source)
        if self.method == "standard":
            raise ValueError("correct_source needs correctors: use upscale, not coarse_fem")
        forms, load = self.forms, self.forms.load(source, fracture_source)
        space = self._recipe.space(forms).bare().with_response(SOURCE, load)
        basis, _ = Correctors(forms, space, Resources(workers, executor)).solve(self.layers)
        return self._galerkin(load, basis.combine(np.ones(space.size)))

    def expand(self, coefficients: ArrayLike) -> Field:
        """The field with these (dimension,) coarse unknowns; the free coarse nodes come first."""
        coefficients = real_array("coefficients", coefficients)
        if coefficients.shape != (self.dimension,):
            raise ValueError(f"coefficients must have shape ({self.dimension},)")
        return Field(self.forms, self._expand(coefficients))

    def basis_function(self, node: int) -> Field:
        """The corrected hat function of a coarse node."""
        own = self._basis.roles.node == index_below("node", node, len(self.mesh.points))
        return Field(self.forms, self._basis.combine(own.astype(float)))

    def save(self, path: PathLike) -> None:
        """Write the model to one file, which `lodcore.load` reads."""
        storage.write(path, storage.Parts(self.forms, self._recipe, self._basis, self._products))

    def __repr__(self) -> str:
        method = f"{self.method}, {self.layers} layers" if self.method != "standard" else "plain P1"
        if self.method == "interface":
            method += f", threshold {self._recipe.threshold:g}"
        return (
            f"CoarseModel: {self.dimension:,} unknowns in place of {self.fine.dimension:,}\n"
            f"  method  {method}\n"
            f"  basis   {8e-6 * self._basis.numbers:.1f} MB"
        )

    def _matrix(self, form: Form) -> sp.csr_array:
        matrix = self._products if form is self.forms.stiffness else self._basis.project(form)
        matrix = matrix[self._free][:, self._free]
        return ((matrix + matrix.T) / 2).tocsr()

    def _restrict(self, load: Array) -> Array:
        return self._basis.test(load)[self._free]

    def _expand(self, coefficients: Array) -> Array:
        everything = self._given.copy()
        everything[self._free] = coefficients
        return self._basis.combine(everything)

    def _galerkin(self, load: Array, start: Array | None = None) -> Solution:
        """The best solution in the coarse space, shifted by the fine function `start` if given."""
        forms, coefficients = self.forms, self._given.copy()
        rest = load + forms.boundary.load if forms.boundary.inflow.any() else load
        if start is not None:
            rest = rest - forms.stiffness.apply(start[forms.grid.nodes])
        tested = self._basis.test(rest)
        coefficients[self._free] = self._solver(
            (tested - self._products @ coefficients)[self._free]
        )
        values, node = self._basis.combine(coefficients), self._basis.roles.node
        reactions = np.bincount(node + 1, tested - self._products @ coefficients)[1:]
        return Solution(forms, values if start is None else values + start, load, reactions)

    def _factorise(self, matrix: sp.csr_array) -> Solver:
        # Sweeping along the longer side of the domain gives a narrow band.
        axis = np.ptp(self.mesh.bounds, axis=0)[::-1].argmin()
        centres = self.mesh.points[self.mesh.triangles, axis].mean(1)
        total, count = np.zeros((2, self._basis.size + 1))
        for triangles, functions, _ in self._basis.blocks:
            np.add.at(total, functions, centres[triangles, None])
            np.add.at(count, functions, 1)
        position = total / np.maximum(count, 1)
        node = self._basis.roles.node
        position = np.where(node >= 0, self.mesh.points[node, axis], position[:-1])
        return banded_solver(matrix, np.argsort(position[self._free], kind="stable"))


def load(path: PathLike) -> CoarseModel:
    """The model that `CoarseModel.save` wrote, ready for new loads and waves."""
    forms, recipe, basis, products = storage.read(path)
    return CoarseModel(FineModel.from_forms(forms), recipe, basis, products)
