"""More coarse functions for fractures that cross coarse triangles.

Each piece of fracture in a coarse triangle gets one more constraint, the mean over the piece,
and one more function. On the fractures these functions take over the seeds from the hats. A
pressure that is constant along a fracture then puts no fracture term into any corrector
problem, so the localisation error does not grow with the fracture's permeability.

A very conductive fracture that cuts fine triangles also ties together the slope *across* it,
all along its length: P1 functions cannot be constant on it otherwise. Where that matters, the
piece gets a second constraint and function, for that slope.
"""

from __future__ import annotations

from dataclasses import dataclass, fields, replace

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from .checks import Array
from .forms import Forms
from .space import Space

# A piece has no unknown of its own, but follows a longer one that it touches, if it is shorter
# than this share of its triangle's diameter, or if their means are nearly the same functional.
SHORTEST, MOST_ALIKE = 0.12, 0.999
# A piece gets a slope function if the slope is tied over more than this many diameters.
LONGEST_TIE = 0.8


@dataclass(frozen=True)
class _Contacts:
    """One entry for each segment and each free fine node whose hat it meets."""

    segment: Array
    triangle: Array
    local: Array  # the node on the lattice
    node: Array
    amount: Array  # the integral of the hat over the segment
    offset: Array  # the node's signed distance from the segment's line, in fine diameters

    def where(self, chosen: Array) -> _Contacts:
        return _Contacts(*(getattr(self, field.name)[chosen] for field in fields(self)))


def enrich(space: Space, forms: Forms) -> Space:
    grid, contacts = forms.grid, _contacts(forms)
    if grid.refinements == 0 or not len(contacts.node):
        return space
    piece = _pieces(forms, contacts)
    leader = _leaders(forms, contacts, piece)[piece]
    leads, total = leader == piece, np.bincount(contacts.node, contacts.amount, grid.size)

    space = replace(space, seeds=space.seeds * (total[grid.rims] == 0)[..., None])
    space = _extend(space, forms, contacts, leader, leads, np.ones(len(leads)), total)
    tied = _tied(forms, contacts, piece)[leader]
    if tied.any():
        contacts = contacts.where(tied)
        space = _extend(space, forms, contacts, leader[tied], leads[tied], contacts.offset, total)
    return space


def _extend(
    space: Space,
    forms: Forms,
    contacts: _Contacts,
    leader: Array,
    leads: Array,
    shape: Array,
    total: Array,
) -> Space:
    """Add, for each leading piece, the function with the nodal values `shape` on its pieces.

    Its constraint is the least-squares coefficient of that shape on the leading piece.
    """
    grid, count, rim = forms.grid, len(forms.grid.nodes), forms.grid.lattice.rim
    leaders, function = np.unique(leader, return_inverse=True)
    size, function = space.size + len(leaders), function + space.size
    own, moment = contacts.where(leads), (contacts.amount * shape)[leads]
    moment = moment / np.bincount(function[leads], moment * shape[leads])[function[leads]]
    constraints, place = _places(own.triangle, function[leads], count)
    weights, shares = np.zeros((*constraints.shape, grid.lattice.size)), np.zeros(constraints.shape)
    np.add.at(weights, (own.triangle, place, own.local), moment)
    np.add.at(shares, (own.triangle, place), moment * shape[leads])

    # At a rim node, the seeds are a weighted mean over the pieces that meet there.
    mean = shape * contacts.amount / total[contacts.node]
    on_rims = sp.csr_array((mean, (contacts.node, function)), (grid.size, size))[grid.rims.ravel()]
    on_rims = on_rims.tocoo()
    holder, rim_node = np.divmod(on_rims.row, rim)
    functions, place = _places(
        np.r_[holder, own.triangle], np.r_[on_rims.col, function[leads]], count
    )
    seeds = np.zeros((count, rim, functions.shape[1]))
    seeds[holder, rim_node, place[: len(holder)]] = on_rims.data
    return Space(
        size,
        np.hstack([space.constraints, constraints]),
        np.hstack([space.weights, weights]),
        np.hstack([space.shares, shares]),
        np.hstack([space.functions, functions]),
        np.dstack([space.seeds, seeds]),
    )


def _contacts(forms: Forms) -> _Contacts:
    grid, segments = forms.grid, forms.segments
    amounts = (segments.share * segments.length)[:, None] * segments.ends.mean(1)
    nodes = grid.nodes[segments.triangle[:, None], segments.nodes]
    # The cross product of two points' barycentric coordinates is the equation of their line.
    heights = grid.mesh.areas / grid.mesh.diameters * 2 / grid.lattice.n
    scale = heights[segments.triangle] / segments.length
    offsets = scale[:, None] * np.cross(segments.ends[:, 0], segments.ends[:, 1])
    segment, corner = at = np.nonzero((amounts > 0) & ~forms.boundary.fixed[nodes])
    local = segments.nodes[segment, corner]
    return _Contacts(
        segment, segments.triangle[segment], local, nodes[at], amounts[at], offsets[at]
    )


def _pieces(forms: Forms, contacts: _Contacts) -> Array:
    """Number the pieces: segments in one coarse triangle, or on one edge, that share fine nodes."""
    segments, mesh = forms.segments, forms.grid.mesh
    edge = len(mesh.triangles) + mesh.triangle_edges[segments.triangle, segments.side]
    home = np.where(segments.side >= 0, edge, segments.triangle)[contacts.segment]
    _, key = np.unique(home * forms.grid.size + contacts.node, return_inverse=True)
    incidence = sp.csr_array((np.ones(len(key)), (contacts.segment, key)))
    _, piece = connected_components(incidence @ incidence.T, directed=False)
    return np.unique(piece[contacts.segment], return_inverse=True)[1]


def _leaders(forms: Forms, contacts: _Contacts, piece: Array) -> Array:
    """For each piece, the piece whose unknown it takes: itself, or one that it touches."""
    length = np.bincount(piece, contacts.amount / forms.grid.mesh.diameters[contacts.triangle])
    means = sp.csr_array((contacts.amount, (piece, contacts.node)))
    means = sp.diags_array(1 / np.sqrt(means.power(2).sum(1))) @ means
    cosines = (means @ means.T).tocsr()
    cosines.sort_indices()
    leads = np.zeros(len(length), bool)

    def most_alike(index: int) -> tuple[int, float]:
        row = slice(*cosines.indptr[index : index + 2])
        # Rounded, here and below, so that ties fall the same way after a change of units.
        alike = cosines.data[row].round(5) * leads[cosines.indices[row]]
        return cosines.indices[row][alike.argmax()], alike.max()

    for index in np.argsort(-length.round(5), kind="stable"):
        _, alike = most_alike(index)
        leads[index] = alike == 0 or (length[index] >= SHORTEST and alike < MOST_ALIKE)
    return np.array([most_alike(index)[0] for index in range(len(length))])


def _tied(forms: Forms, contacts: _Contacts, piece: Array) -> Array:
    """Marks the pieces that tie the slope across them over a long distance.

    Varying the slope along the fracture costs about A_Γ offset² h² slope'², and having one
    costs the bulk A h slope²; the two balance over a length of sqrt(A_Γ offset² h / A).
    """
    grid = forms.grid
    contrast = forms.contrast[contacts.segment] / grid.lattice.n
    ties = np.bincount(piece, contacts.amount * contrast * contacts.offset**2)
    return ties > LONGEST_TIE**2 * np.bincount(piece, contacts.amount)


def _places(triangle: Array, function: Array, count: int) -> tuple[Array, Array]:
    """The functions that occur with each triangle, padded with -1, and each entry's place."""
    pairs, pair = np.unique(np.column_stack([triangle, function]), axis=0, return_inverse=True)
    place = np.arange(len(pairs)) - np.searchsorted(pairs[:, 0], pairs[:, 0])
    table = np.full((count, place.max() + 1), -1)
    table[pairs[:, 0], place] = pairs[:, 1]
    return table, place[pair.ravel()]
