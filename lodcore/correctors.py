"""From a coarse space to its corrected basis: condense, solve on patches, recover."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from .basis import Basis, Block, add_parts
from .checks import Array, require_memory
from .condense import condense, recover
from .forms import Form, Forms
from .ordering import tiles, triangle_order
from .parallel import Pool, Resources, start
from .patches import Tile, solve_tile
from .space import Space

PATCHES_PER_TILE = 128


def correct(
    forms: Forms, space: Space, layers: int, resources: Resources
) -> tuple[Basis, sp.csr_array]:
    """The basis `seed - Σ_T φ_T^layers` of `space`, and its stiffness matrix."""
    grid, mesh = forms.grid, forms.grid.mesh
    order = triangle_order(mesh)
    centres = order[(space.functions[order] >= 0).any(1)]
    workers = resources.count(_seconds(forms, centres, layers))
    _require_memory(forms, space, centres, layers, workers)
    patches = mesh.patches(centres, layers)

    # The functions that reach each triangle: those seeded in a centre whose patch holds it.
    centre, place = np.nonzero(space.functions[centres] >= 0)
    seeded = (np.ones(len(centre), bool), (centre, space.functions[centres[centre], place]))
    reach = (patches.T @ sp.csr_array(seeded, (len(centres), space.size))).tocsr()
    reach.sort_indices()
    covered = order[np.diff(reach.indptr)[order] > 0]

    per_task = min(len(covered) / (2 * workers), 1e6 / (grid.lattice.size * grid.lattice.rim), 512)
    chunks = tiles(covered, per_task)
    per_tile = np.clip(len(centres) / (4 * workers), 16, PATCHES_PER_TILE)
    groups = tiles(np.arange(len(centres)), per_tile)
    if workers > 1 and len(groups) > 4 * workers:  # short tasks last, so that all finish together
        groups[-workers:] = tiles(np.concatenate(groups[-workers:]), per_tile / 4)
    stiffness = forms.stiffness
    with start(resources, workers, 2 * len(chunks) + len(groups)) as pool:
        outer = _solve_patches(pool, forms, space, chunks, groups, centres, patches, reach)
        inputs = (
            (stiffness.on(chunk), space.on(chunk), chunk, *_padded(reach, outer, chunk))
            for chunk in chunks
        )
        results = list(pool.map(_finish, inputs))
    blocks, parts = [block for block, _ in results], [part for _, part in results]
    return Basis(grid, space.size, blocks), add_parts(parts, space.size)


def _solve_patches(
    pool: Pool,
    forms: Forms,
    space: Space,
    chunks: list[Array],
    groups: list[Array],
    centres: Array,
    patches: sp.csr_array,
    reach: sp.csr_array,
) -> Array:
    """Rim values and multipliers, in one row for each entry (triangle, function) of `reach`."""
    grid, rim = forms.grid, forms.grid.lattice.rim
    inputs = ((forms.stiffness.on(chunk), space.on(chunk)) for chunk in chunks)
    blocks = [block for result in pool.map(condense, inputs) for block in result]
    covered = np.concatenate([np.empty(0, int), *chunks])
    rank = np.zeros(len(grid.nodes), int)
    rank[covered] = np.arange(len(covered))
    nodes = np.where(forms.boundary.fixed[grid.rims], -1, grid.rims)
    valence = np.bincount(grid.rims.ravel())
    held = [covered[np.unique(rank[patches[group].indices])] for group in groups]

    def tile_inputs() -> Iterator[tuple[Tile]]:
        for group, triangles in zip(groups, held, strict=True):
            tile = Tile(
                members=patches[group][:, triangles].toarray(),
                centres=np.searchsorted(rank[triangles], rank[centres[group]]),
                blocks=np.array([blocks[index] for index in rank[triangles]]),
                nodes=nodes[triangles],
                valence=valence[grid.rims[triangles]],
                constraints=space.constraints[triangles],
                functions=space.functions[centres[group]],
            )
            yield (tile,)

    keys = np.repeat(np.arange(reach.shape[0]), np.diff(reach.indptr)) * space.size + reach.indices
    outer = np.zeros((len(keys), rim + space.constraints.shape[1]))
    triangle, place = np.nonzero(space.functions >= 0)
    rows = keys.searchsorted(triangle * space.size + space.functions[triangle, place])
    outer[rows, :rim] = space.seeds[triangle, :, place]
    results = pool.map(solve_tile, tile_inputs())
    for triangles, (local, functions, sums) in zip(held, results, strict=True):
        outer[keys.searchsorted(triangles[local] * space.size + functions)] += sums
    return outer


def _padded(reach: sp.csr_array, outer: Array, triangles: Array) -> tuple[Array, Array]:
    """The functions (t, w) that reach `triangles`, padded with -1, and their rows of `outer`."""
    first, last = reach.indptr[triangles, None], reach.indptr[triangles + 1, None]
    rows = first + np.arange((last - first).max())
    values = outer.take(rows, 0, mode="clip")
    values[rows >= last] = 0
    return np.where(rows < last, reach.indices.take(rows, mode="clip"), -1), values


def _finish(
    stiffness: Form, space: Space, triangles: Array, functions: Array, outer: Array
) -> tuple[Block, sp.coo_array]:
    block = Block(triangles, functions, recover(stiffness, space, functions, outer))
    return block, block.project(stiffness, space.size)


def _patch_size(forms: Forms, layers: int) -> int:
    """Triangles in an inner patch of a regular mesh."""
    return min(6 * layers**2 + 6 * layers + 1, len(forms.grid.nodes))


def _seconds(forms: Forms, centres: Array, layers: int) -> float:
    """The order of magnitude of the work, to decide whether workers are worth starting."""
    front = np.sqrt(_patch_size(forms, layers)) * (forms.grid.lattice.rim + 6)
    return float(len(centres) * (3e-4 + 3e-11 * front**3))


def _require_memory(forms: Forms, space: Space, centres: Array, layers: int, workers: int) -> None:
    lattice, patch = forms.grid.lattice, _patch_size(forms, layers)
    covered = min(len(centres) * patch, len(forms.grid.nodes))
    functions = len(np.unique(space.functions))
    # A triangle is reached by the functions of one patch; a function couples to four times as many.
    width = min(
        (patch / 2 + 3 * np.sqrt(patch)) * space.size / len(forms.grid.mesh.points), functions
    )
    basis = covered * (width * (lattice.size + lattice.rim) + lattice.rim**2 / 2)
    coupled = min(4 * width, functions)
    matrix = functions * (8 * coupled + np.sqrt(functions * coupled))
    front = np.sqrt(patch) * lattice.rim + patch
    fronts = workers * 12 * front**2
    require_memory(
        8 * (basis + matrix + fronts) + 20 * len(centres) * patch,
        f"upscaling with layers={layers} and {forms.grid.refinements} refinements",
        "use fewer layers or fewer refinements",
    )
