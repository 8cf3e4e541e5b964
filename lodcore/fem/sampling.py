"""From a `Problem` and a coarse mesh to the arrays of the fine discretisation."""

from __future__ import annotations

import numpy as np

from ..geometry.coefficients import Kind, Raster, sample
from ..geometry.cutting import cut
from ..geometry.lattice import FineMesh
from ..geometry.mesh import Mesh
from ..support.checks import Array, doubt, whole_number
from ..support.memory import require_memory
from .boundary import place
from .forms import Forms
from .problem import Problem

_BYTES_PER_FINE_TRIANGLE = 120


def discretise(problem: Problem, mesh: Mesh, refinements: int) -> Forms:
    if not isinstance(problem, Problem):
        raise ValueError(f"problem must be a Problem, not {type(problem).__name__}")
    if not isinstance(mesh, Mesh):
        raise ValueError(f"mesh must be a Mesh, not {type(mesh).__name__}")
    refinements = whole_number("refinements", refinements)
    cells = len(mesh.triangles) * 4.0 ** min(refinements, 99)
    require_memory(
        _BYTES_PER_FINE_TRIANGLE * cells,
        f"refinements={refinements} ({cells:.3g} fine triangles)",
        "use fewer refinements or a coarser mesh",
    )
    grid = FineMesh(mesh, 2**refinements)
    segments = cut([fracture.points for fracture in problem.fractures], grid)
    midpoints = segments.points.mean(1).T
    order = np.argsort(segments.fracture, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(segments.fracture[order])) + 1)

    def in_bulk(name: str, kind: Kind) -> Array:
        value = getattr(problem, name)
        if isinstance(value, Raster):
            _check_resolution(name, value, grid)
        return sample(name, value, grid.centroids, mesh.bounds, kind)

    def on_fractures(name: str, kind: Kind) -> Array:
        values = np.empty(len(segments))
        for index, (fracture, own) in enumerate(zip(problem.fractures, groups, strict=False)):
            label, value = f"fractures[{index}] {name}", getattr(fracture, name)
            values[own] = sample(label, value, midpoints[:, own], mesh.bounds, kind)
        return values

    return Forms(
        grid,
        segments,
        place(problem.boundary, grid),
        permeability=in_bulk("permeability", "tensor"),
        source=in_bulk("source", "any"),
        density=in_bulk("density", "positive"),
        fracture_permeability=on_fractures("permeability", "positive"),
        fracture_source=on_fractures("source", "any"),
        fracture_density=on_fractures("density", "non-negative"),
    )


def _check_resolution(name: str, raster: Raster, grid: FineMesh) -> None:
    mesh = grid.mesh
    widths = np.median(np.abs(mesh.sides).max(1), axis=0) / grid.lattice.n
    varies = np.array(raster.values.shape[1::-1]) > 1
    ratio = (varies * widths / raster.frame(mesh.bounds)[1]).max()
    if ratio > 1.001:
        needed = int(np.ceil(np.log2(grid.lattice.n * ratio / 1.001)))
        doubt(
            f"the fine mesh is too coarse for the {name} Raster: its triangles are {ratio:.3g} "
            f"times as wide as the raster's cells, so values are missed; use refinements={needed}",
        )
