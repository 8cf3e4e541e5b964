"""Functions on the fine mesh: what every model returns."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import flow
from .checks import Array, point_array
from .forms import Forms
from .lattice import matching
from .problem import Where


class Field:
    """A continuous, piecewise linear function, with `values` (fine nodes,) at `points`.

    Fields on one fine mesh can be added, subtracted, and multiplied by a number.
    """

    def __init__(self, forms: Forms, values: Array) -> None:
        self.forms, self.values = forms, values

    @property
    def points(self) -> Array:
        """(fine nodes, 2)"""
        return self.forms.grid.points

    @property
    def triangles(self) -> Array:
        """(fine triangles, 3)"""
        return self.forms.grid.triangles

    def __call__(self, points: ArrayLike) -> Array:
        """The values (n,) at `points` (n, 2)."""
        points, grid = point_array("points", points), self.forms.grid
        triangle = grid.mesh.locate(points)
        if (triangle < 0).any():
            index = triangle.argmin()
            raise ValueError(f"points[{index}] = {points[index].tolist()} lies outside the mesh")
        barycentric = grid.mesh.barycentric(triangle, points)
        cell = grid.lattice.locate(barycentric)
        nodes = grid.nodes[triangle[:, None], grid.lattice.cells[cell]]
        return (grid.lattice.in_cell(cell, barycentric) * self.values[nodes]).sum(1)

    def energies(self) -> Array:
        """(coarse triangles,) the energy a_T(u, u) in each coarse triangle."""
        local = self.values[self.forms.grid.nodes]
        return np.maximum(self.forms.stiffness.products(local[:, None]).ravel(), 0)

    def energy_norm(self) -> float:
        """The square root of a(u, u), fractures included."""
        return float(np.sqrt(self.energies().sum()))

    def flux(self) -> Array:
        """(fine triangles, 2) the Darcy flux -A ∇u in the bulk."""
        return flow.bulk_flux(self.forms, self.values)

    def fracture_flux(self) -> tuple[Array, Array]:
        """The ends (s, 2, 2) of the fracture segments, and the flow -A_Γ ∇_τ u (s, 2) in them."""
        segments = self.forms.segments
        flux = flow.fracture_flux(self.forms, self.values)
        return segments.points[segments.once], flux[segments.once]

    def plot(self, ax: Any = None, **options: Any) -> Any:
        """Draw the field and the fractures, and return the Matplotlib Axes.

        The `options` are those of `lodcore.plotting.plot_field`.
        """
        from .plotting import plot_field

        return plot_field(self, ax, **options)

    def write(self, path: str | PathLike[str]) -> None:
        """Write pressure, flux and permeability, fractures included, to a VTU file."""
        from .meshfiles import write_field

        write_field(self, path)

    def __add__(self, other: Field) -> Field:
        return Field(self.forms, self.values + values_on(self.forms, other))

    def __sub__(self, other: Field) -> Field:
        return Field(self.forms, self.values - values_on(self.forms, other))

    def __mul__(self, factor: float) -> Field:
        return Field(self.forms, float(factor) * self.values)

    __rmul__ = __mul__

    def __repr__(self) -> str:
        low, high = self.values.min(), self.values.max()
        return (
            f"Field: {len(self.values):,} fine nodes, values in [{low:.4g}, {high:.4g}], "
            f"energy norm {self.energy_norm():.4g}"
        )


class Solution(Field):
    """The `Field` that `solve` returns. It knows its load, and so its flow through the boundary."""

    def __init__(
        self, forms: Forms, values: Array, load: Array, reactions: Callable[[Array], Array]
    ) -> None:
        super().__init__(forms, values)
        self._load, self._reactions = load, reactions

    @cached_property
    def _outflow(self) -> Array:
        imbalance = flow.residual(self.forms, self.values, self._load)
        return flow.boundary_outflow(self.forms, self.values, imbalance, self._reactions(imbalance))

    def outflow(self, where: Where | None = None) -> float:
        """The flow out through a part of the boundary, or all of it; inflow is negative.

        Bulk and fractures both count, and `where` is as in `Dirichlet`.
        """
        chosen = slice(None) if where is None else self.forms.boundary.select(where)
        return float(self._outflow[chosen].sum())

    def effective_permeability(self, direction: str = "x") -> float:
        """Mean flux over mean pressure gradient along "x" or "y", both read off the boundary.

        For a pressure drop Δp across a block of length L and width W this is Q L / (W Δp).
        """
        if direction not in ("x", "y"):
            raise ValueError(f'direction must be "x" or "y", not {direction!r}')
        if self._load.any():
            raise ValueError("effective_permeability needs a problem without any source")
        axis, boundary, mesh = "xy".index(direction), self.forms.boundary, self.forms.grid.mesh
        positions = (mesh.points - mesh.bounds.mean(0))[boundary.nodes[:, [0, -1]], axis]
        pressure = self.values[boundary.nodes]
        means = (pressure[:, 1:] + pressure[:, :-1]).mean(1) / 2
        normals = (mesh.sides[boundary.sides][:, ::-1] * [1, -1])[:, axis]
        if abs(means @ normals) <= 1e-8 * np.abs(means) @ np.abs(normals):
            raise ValueError(f"the pressure does not drop along direction={direction!r}")
        return float(-(positions * self._outflow).sum() / (means @ normals))


def values_on(forms: Forms, field: Field) -> Array:
    """The values of `field`, which must live on the same fine mesh as `forms`."""
    if not isinstance(field, Field):
        raise ValueError(f"expected a Field, not {type(field).__name__}")
    return field.values[matching(forms.grid, field.forms.grid)]


def relative_error(u: Field, reference: Field) -> float:
    """The energy norm of `u - reference` over that of `reference`."""
    if not isinstance(reference, Field):
        raise ValueError(f"reference must be a Field, not {type(reference).__name__}")
    error, norm = (reference - u).energy_norm(), reference.energy_norm()
    if norm == 0:
        raise ValueError("reference has no energy, so a relative error is not defined")
    return error / norm
