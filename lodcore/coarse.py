"""The coarse model: the Galerkin method in a corrected basis."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cached_property
from os import PathLike

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from .basis import Basis
from .checks import Array, real_array, whole_number
from .correctors import correct
from .enrichment import enrich
from .field import Field, Solution
from .fine import FineModel
from .forms import Forms
from .linalg import Solver, banded_solver
from .model import Model
from .operators import Interpolation, scott_zhang
from .parallel import Resources
from .problem import Coefficient
from .space import Space, nodal_space


@dataclass(frozen=True)
class Recipe:
    """How a basis is made. The method "standard" has no correctors."""

    method: str
    layers: int
    threshold: float

    def operator(self, forms: Forms) -> Interpolation:
        return scott_zhang(forms, self.threshold if self.method == "interface" else None)

    def space(self, operator: Interpolation) -> Space:
        space = nodal_space(operator)
        return enrich(space, operator.forms) if self.method == "enriched" else space


class CoarseModel(Model):
    """What `upscale` returns. It answers the same calls as its `fine` model.

    The basis holds one function per coarse node, then any that enrichment added, and last the
    response to the boundary data. `products` is the stiffness matrix of all of them.
    """

    def __init__(
        self, fine: FineModel, recipe: Recipe, basis: Basis, products: sp.csr_array
    ) -> None:
        self.fine, self.forms = fine, fine.forms
        self._recipe, self._basis, self._products = recipe, basis, products
        nodes, boundary = len(self.mesh.points), self.forms.boundary
        self._free = np.r_[np.flatnonzero(~boundary.fixed[:nodes]), nodes : basis.size - 1]
        self._given = np.r_[boundary.lift[:nodes], np.zeros(basis.size - nodes - 1), 1.0]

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
        return self._recipe.operator(self.forms).fracture_nodes

    @cached_property
    def stiffness(self) -> sp.csr_array:
        return self._among_free(self._products)

    @cached_property
    def mass(self) -> sp.csr_array:
        return self._among_free(self._basis.project(self.forms.mass))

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
        space = self._recipe.space(self._recipe.operator(forms)).response_only(load)
        basis, _ = correct(forms, space, self.layers, Resources(workers, executor))
        response = basis.combine(np.ones(space.size))
        rest = self._galerkin(load - forms.stiffness.apply(response[forms.grid.nodes]))
        return Solution(forms, response + rest, load, self._reactions)

    def expand(self, coefficients: ArrayLike) -> Field:
        """The field with these (dimension,) coarse unknowns; the free coarse nodes come first."""
        coefficients = real_array("coefficients", coefficients)
        if coefficients.shape != (self.dimension,):
            raise ValueError(f"coefficients must have shape ({self.dimension},)")
        return Field(self.forms, self._expand(coefficients))

    def basis_function(self, node: int) -> Field:
        """The corrected hat function of a coarse node."""
        coefficients = np.zeros(self._basis.size)
        coefficients[check_index("node", node, len(self.mesh.points))] = 1
        return Field(self.forms, self._basis.combine(coefficients))

    def save(self, path: str | PathLike[str]) -> None:
        """Write the model to one file, which `lodcore.load` reads."""
        from .storage import save

        save(self, path)

    def __repr__(self) -> str:
        method = f"{self.method}, {self.layers} layers" if self.method != "standard" else "plain P1"
        if self.method == "interface":
            method += f", threshold {self._recipe.threshold:g}"
        return (
            f"CoarseModel: {self.dimension:,} unknowns in place of {self.fine.dimension:,}\n"
            f"  method  {method}\n"
            f"  basis   {8e-6 * self._basis.numbers:.1f} MB"
        )

    def _among_free(self, matrix: sp.csr_array) -> sp.csr_array:
        matrix = matrix[self._free][:, self._free]
        return ((matrix + matrix.T) / 2).tocsr()

    def _restrict(self, load: Array) -> Array:
        return self._basis.test(load)[self._free]

    def _expand(self, coefficients: Array) -> Array:
        everything = self._given.copy()
        everything[self._free] = coefficients
        return self._basis.combine(everything)

    def _reactions(self, load: Array) -> Array:
        return self._basis.test(load)

    def _factorise(self, matrix: sp.csr_array) -> Solver:
        # Sweeping along the longer side of the domain gives a narrow band.
        axis = np.ptp(self.mesh.bounds, axis=0)[::-1].argmin()
        centres = self.mesh.points[self.mesh.triangles, axis].mean(1)
        total, count = np.zeros((2, self._basis.size + 1))
        for triangles, functions, _ in self._basis.blocks:
            np.add.at(total, functions, centres[triangles, None])
            np.add.at(count, functions, 1)
        position = total / np.maximum(count, 1)
        position[: len(self.mesh.points)] = self.mesh.points[:, axis]
        return banded_solver(matrix, np.argsort(position[self._free], kind="stable"))


def check_index(name: str, index: int, count: int) -> int:
    if whole_number(name, index) >= count:
        raise ValueError(f"{name} must be below {count}, not {index}")
    return int(index)
