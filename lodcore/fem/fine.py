"""The fine model: the reference that upscaling is measured against."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import scipy.sparse as sp

from ..geometry.mesh import Mesh
from ..geometry.ordering import dissection
from ..support.checks import Array
from ..support.linalg import Solver, sparse_solver
from ..support.memory import require_memory
from .field import Solution
from .forms import Form, Forms
from .model import Model
from .problem import Problem
from .sampling import discretise


class FineModel(Model):
    """P1 finite elements for `problem` on `mesh` after uniform `refinements`.

    Fractures may cut through the fine triangles; parts outside the mesh are left out.
    Nothing is assembled or factorised until it is needed.
    """

    def __init__(self, problem: Problem, mesh: Mesh, refinements: int = 0) -> None:
        self.forms = discretise(problem, mesh, refinements)

    @classmethod
    def from_forms(cls, forms: Forms) -> FineModel:
        """The model of a problem that is sampled already."""
        model = cls.__new__(cls)
        model.forms = forms
        return model

    @property
    def refinements(self) -> int:
        return self.forms.grid.lattice.n.bit_length() - 1

    @property
    def points(self) -> Array:
        """(fine nodes, 2), free and fixed."""
        return self.forms.grid.points

    @property
    def dimension(self) -> int:
        return len(self._free)

    def __repr__(self) -> str:
        grid, segments = self.forms.grid, self.forms.segments
        place = "on coarse edges" if segments.on_coarse_edges else "cutting coarse triangles"
        count = len(np.unique(segments.fracture))
        return (
            f"FineModel: {grid.size:,} nodes, {self.dimension:,} unknowns\n"
            f"  mesh       {len(grid.nodes):,} coarse triangles, {self.refinements} refinements\n"
            f"  fractures  {f'{count}, {place}' if count else 'none'}"
        )

    @cached_property
    def _free(self) -> Array:
        return np.flatnonzero(~self.forms.boundary.fixed)

    def _matrix(self, form: Form) -> sp.csr_array:
        return form.matrix(self.forms.grid.nodes)[self._free][:, self._free]

    def _restrict(self, load: Array) -> Array:
        return self.forms.grid.add_up(load)[self._free]

    def _expand(self, coefficients: Array) -> Array:
        values = self.forms.boundary.lift.copy()
        values[self._free] = coefficients
        return values

    def _galerkin(self, load: Array) -> Solution:
        values = self._expand(self._solver(self._restrict(load) + self._boundary_load))
        return Solution(self.forms, values, load, None)

    @cached_property
    def _solver(self) -> Solver:
        self._require_memory()  # before the matrix is assembled
        return self._factorise(self._stiffness)

    def _factorise(self, matrix: sp.csr_array) -> Solver:
        self._require_memory()
        return sparse_solver(matrix, dissection(self.forms.grid, self._free))

    def _require_memory(self) -> None:
        # Nested dissection leaves about 5 n log2(n) entries of 12 bytes in the two factors.
        require_memory(
            self.dimension * (500 + 60 * np.log2(self.dimension + 1)),
            f"factorising the fine model ({self.dimension:,} unknowns)",
            "use fewer refinements, or solve the upscaled model only",
        )
