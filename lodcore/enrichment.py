"""One more coarse function for each piece of fracture in a coarse triangle.

The new constraint is the mean over the piece. On the fractures the new functions also take
over the seeds from the hats: a pressure that is constant along a fracture then puts no
fracture term into any corrector problem, so the localisation error does not grow with the
fracture's permeability.
"""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components, dijkstra

from .checks import Array
from .forms import Forms
from .space import Space

# A piece shorter than this share of its triangle's diameter follows a longer neighbour.
SHORTEST = 0.25


def enrich(space: Space, forms: Forms) -> Space:
    grid, segments, rim = forms.grid, forms.segments, forms.grid.lattice.rim
    # One entry for each segment and each free fine node whose hat it meets.
    amounts = (segments.share * segments.length)[:, None] * segments.ends.mean(1)
    nodes = grid.nodes[segments.triangle[:, None], segments.nodes]
    segment, corner = np.nonzero((amounts > 0) & ~forms.boundary.fixed[nodes])
    if grid.refinements == 0 or not len(segment):
        return space
    amount, node = amounts[segment, corner], nodes[segment, corner]
    triangle, local = segments.triangle[segment], segments.nodes[segment, corner]

    piece = _pieces(forms, segment, node)
    length = np.bincount(piece, amount)
    relative_length = np.bincount(piece, amount / grid.mesh.diameters[triangle])
    leader = _leaders(_links(piece, node), relative_length)
    leaders, function = np.unique(leader[piece], return_inverse=True)
    function += space.size

    leads = leader[piece] == piece
    constraints, place = _places(triangle[leads], function[leads], len(grid.nodes))
    weights = np.zeros((*constraints.shape, grid.lattice.size))
    np.add.at(weights, (triangle[leads], place, local[leads]), (amount / length[piece])[leads])

    # At a rim node on a fracture, the seeds are a weighted mean of the pieces that meet there.
    total = np.bincount(node, amount, grid.size)
    means = sp.csr_array((amount / total[node], (node, function)), (grid.size, function.max() + 1))
    on_rims = means[grid.rims.ravel()].tocoo()
    holder, rim_node = np.divmod(on_rims.row, rim)
    functions, place = _places(
        np.r_[holder, triangle[leads]], np.r_[on_rims.col, function[leads]], len(grid.nodes)
    )
    seeds = np.zeros((len(functions), rim, functions.shape[1]))
    seeds[holder, rim_node, place[: len(holder)]] = on_rims.data
    return Space(
        space.size + len(leaders),
        np.hstack([space.constraints, constraints]),
        np.concatenate([space.weights, weights], 1),
        np.hstack([space.functions, functions]),
        np.concatenate([space.seeds * (total[grid.rims] == 0)[..., None], seeds], 2),
    )


def _pieces(forms: Forms, segment: Array, node: Array) -> Array:
    """Number the pieces: segments in one coarse triangle, or on one edge, that share fine nodes."""
    segments, mesh = forms.segments, forms.grid.mesh
    edge = len(mesh.triangles) + mesh.triangle_edges[segments.triangle, segments.side]
    home = np.where(segments.side >= 0, edge, segments.triangle)[segment]
    _, piece = connected_components(_links(segment, home * forms.grid.size + node), directed=False)
    return np.unique(piece[segment], return_inverse=True)[1]


def _links(item: Array, key: Array) -> sp.csr_array:
    """The graph that joins the items that occur with a common key."""
    incidence = sp.csr_array((np.ones(len(item)), (item, np.unique(key, return_inverse=True)[1])))
    return (incidence @ incidence.T).tocsr()


def _leaders(links: sp.csr_array, length: Array) -> Array:
    """For each piece, the piece whose unknown it takes: itself, or one that it touches."""
    leads = length >= SHORTEST
    covered = links @ leads > 0
    for piece in np.argsort(-length.round(6), kind="stable"):
        if not covered[piece]:
            leads[piece] = True
            covered[links.indices[links.indptr[piece] : links.indptr[piece + 1]]] = True
    *_, nearest = dijkstra(
        links, indices=np.flatnonzero(leads), unweighted=True, min_only=True, return_predecessors=True
    )
    return nearest


def _places(triangle: Array, function: Array, count: int) -> tuple[Array, Array]:
    """The functions that occur with each triangle, padded with -1, and each entry's place."""
    pairs, pair = np.unique(np.column_stack([triangle, function]), axis=0, return_inverse=True)
    place = np.arange(len(pairs)) - np.searchsorted(pairs[:, 0], pairs[:, 0])
    table = np.full((count, place.max() + 1), -1)
    table[pairs[:, 0], place] = pairs[:, 1]
    return table, place[pair.ravel()]
