"""Triangulating a planar network, in units of the mesh size."""

from __future__ import annotations

import numpy as np
import pythoncdt
import scipy.sparse as sp
import shapely
from scipy.sparse.csgraph import connected_components

from ..support.checks import Array
from .mesh import LAST, NEXT
from .noding import NOISE, Network


def _subdivide(network: Network) -> None:
    additions = {}
    added: list[Array] = []
    for start, end in network.edges().tolist():
        ends = network.points[[start, end]]
        parts = max(int(np.ceil(np.linalg.norm(ends[1] - ends[0]) - 10 * NOISE)), 1)
        first = len(network.points) + len(added)
        additions[start, end] = list(range(first, first + parts - 1))
        added += list(np.linspace(ends[0], ends[1], parts + 1)[1:-1])
    network.add_points(np.reshape(added, (-1, 2)))
    network.insert(additions)


def triangulate(network: Network, polygon: shapely.Polygon) -> Array:
    """Fill the open areas with an equilateral lattice, and triangulate with every edge kept."""
    _subdivide(network)
    edges, (*_, width, height) = network.edges(), polygon.bounds
    x, y = np.meshgrid(np.arange(0.0137, width + 1), np.arange(0.8137, height, np.sqrt(0.75)))
    x[::2] += 0.5
    fill = np.column_stack([x.ravel(), y.ravel()])
    fill = fill[shapely.contains_xy(polygon, *fill.T)]
    tree = shapely.STRtree(shapely.linestrings(network.points[edges]))
    crowded = tree.query(shapely.points(fill), "dwithin", 0.5)[0]
    used = np.r_[np.unique(edges), network.add_points(np.delete(fill, crowded, 0))].astype(int)

    # A fixed jitter decides between equally good triangulations, so rounding does not.
    jitter = np.random.RandomState(0).uniform(-NOISE, NOISE, (len(used), 2))
    cdt = pythoncdt.Triangulation(
        pythoncdt.VertexInsertionOrder.AUTO, pythoncdt.IntersectingConstraintEdges.NOT_ALLOWED, 0.0
    )
    try:
        cdt.insert_vertices(network.points[used] + jitter)
        cdt.insert_edges([pythoncdt.Edge(*edge) for edge in np.searchsorted(used, edges).tolist()])
    except RuntimeError as error:
        raise ValueError(
            "the outline or the fractures have lines too close together to mesh: "
            "simplify the outline, or try another size or snap"
        ) from error
    cdt.erase_outer_triangles()
    triangles = used[np.array([triangle.vertices for triangle in cdt.triangles_iter()])]
    triangles = np.unique(np.sort(triangles), axis=0)
    return triangles[shapely.contains_xy(polygon, *network.points[triangles].mean(1).T)]


def unpinched(points: Array, triangles: Array, fractures: list[list[int]]) -> tuple[Array, Array]:
    """Give each side of a point where the outline touches itself a node of its own.

    No water passes through a point, but it would through a shared node. Only where fractures
    meet there is the node left whole.
    """
    # Two corners at one point are on the same side if an edge from it leads from one to the other.
    here, there = (
        np.tile(triangles.ravel(), 2),
        np.r_[triangles[:, NEXT], triangles[:, LAST]].ravel(),
    )
    junctions = np.bincount([i for chain in fractures for i in chain + chain[1:-1]] or [0]) > 1
    there = np.where(np.isin(here, np.flatnonzero(junctions)), here, there)
    _, spoke = np.unique(here * len(points) + there, return_inverse=True)
    links = sp.csr_array((np.ones(len(spoke)), (np.tile(np.arange(triangles.size), 2), spoke)))
    sides, side = connected_components(links @ links.T, directed=False)
    nodes, corners = np.unique(triangles.ravel() * sides + side, return_inverse=True)
    return points[nodes // sides], corners.reshape(-1, 3)
