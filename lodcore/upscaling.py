"""The entry points that build coarse models, operators and single correctors."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from .advice import warn_if_inaccurate
from .basis import Basis, Block
from .checks import whole_number
from .coarse import CoarseModel, Recipe, check_index
from .correctors import correct
from .field import Field
from .fine import FineModel
from .operators import Interpolation, check_threshold
from .ordering import tiles, triangle_order
from .parallel import Resources
from .space import boundary_remainder, nodal_space

NODAL_METHODS = ("interface", "element")


def upscale(
    fine: FineModel,
    layers: int = 2,
    method: str = "auto",
    threshold: float = 500,
    *,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool = True,
) -> CoarseModel:
    """The LOD model of `fine`, with correctors on patches of `layers` layers.

    Args:
        method: "element" is plain Scott-Zhang interpolation. "interface" is the paper's
            operator. "enriched" adds an unknown for each piece of fracture in a coarse
            triangle. "auto" is "interface" if all fractures lie on coarse edges, else "enriched".
        threshold: the paper's Σ, for "interface".
        workers: at most this many processes; by default all cores, if the job is worth it.
            With `executor`, how many workers it has (8 if not given).
        executor: any `concurrent.futures.Executor` to run the tasks on. It is left running.
        progress: show a bar in a terminal or notebook.
    """
    recipe = _recipe(fine, method, layers, threshold, ("auto", *NODAL_METHODS, "enriched"))
    resources, forms = Resources(workers, executor, progress), fine.forms
    operator = recipe.operator(forms)
    warn_if_inaccurate(recipe.method, operator)
    remainder = boundary_remainder(forms)[:, : forms.grid.lattice.rim]
    space = recipe.space(operator).with_response(remainder, forms.boundary.load)
    return CoarseModel(fine, recipe, *correct(forms, space, recipe.layers, resources))


def coarse_fem(fine: FineModel) -> CoarseModel:
    """The standard P1 method on the coarse mesh, with the integrals taken on the fine one."""
    recipe = _recipe(fine, "standard", 0, 1, ("standard",))
    grid, mesh = fine.forms.grid, fine.mesh
    remainder, last = boundary_remainder(fine.forms), len(mesh.points)
    blocks = []
    for tile in tiles(triangle_order(mesh), 512):
        hats = np.broadcast_to(grid.lattice.hats.T, (len(tile), 3, grid.lattice.size))
        functions = np.column_stack([mesh.triangles[tile], np.full(len(tile), last)])
        blocks.append(Block(tile, functions, np.concatenate([hats, remainder[tile, None]], 1)))
    basis = Basis(grid, last + 1, blocks)
    return CoarseModel(fine, recipe, basis, basis.project(fine.forms.stiffness))


def interpolation(
    fine: FineModel, method: str = "interface", threshold: float = 500
) -> Interpolation:
    """The operator I_H of the method "interface" or "element"."""
    return _recipe(fine, method, 0, threshold, NODAL_METHODS).operator(fine.forms)


def corrector(
    fine: FineModel,
    node: int,
    layers: int | None = None,
    method: str = "interface",
    threshold: float = 500,
    *,
    triangle: int | None = None,
) -> Field:
    """The corrector Q_k λ of the hat λ at a coarse `node`; without `layers`, the global Q λ.

    With `triangle`, only the element corrector φ_T of that triangle around the node.
    """
    space = nodal_space(interpolation(fine, method, threshold))
    grid, corners = fine.forms.grid, fine.mesh.triangles
    layers = len(corners) if layers is None else whole_number("layers", layers)
    own = corners == check_index("node", node, space.size)
    if triangle is not None:
        own[np.arange(len(corners)) != check_index("triangle", triangle, len(corners))] = False
        if not own.any():
            raise ValueError(f"triangle {triangle} does not have node {node} as a corner")
    space = replace(space, functions=np.where(own, node, -1))
    basis, _ = correct(fine.forms, space, layers, Resources(workers=1))
    local = own @ grid.lattice.hats.T
    for triangles, _, values in basis.blocks:
        local[triangles] -= values[:, 0]
    return Field(fine.forms, grid.join(local))


def _recipe(
    fine: FineModel, method: str, layers: int, threshold: float, methods: tuple[str, ...]
) -> Recipe:
    if not isinstance(fine, FineModel):
        raise ValueError(f"fine must be a FineModel, not {type(fine).__name__}")
    if method not in methods:
        raise ValueError(f"method must be one of {list(methods)}, not {method!r}")
    if method == "auto":
        method = "interface" if fine.forms.segments.on_coarse_edges else "enriched"
    return Recipe(method, whole_number("layers", layers), check_threshold(threshold))
