"""Warnings for the cases in which a method is known to lose accuracy."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp
import shapely

from ..fem.forms import Forms
from ..spaces.operators import Interpolation
from ..support.checks import doubt

# Limits on A_Γ / (A H). Above the first a fracture matters; above the second it acts as a wire.
CONDUCTIVE, VERY_CONDUCTIVE = 5.0, 1000.0
BEYOND_PRECISION = 1e10


def warn_if_inaccurate(method: str, operator: Interpolation) -> None:
    forms = operator.forms
    if forms.grid.lattice.n > 1 and (message := _concern(method, operator) or _drained(forms)):
        doubt(message)


def _drained(forms: Forms) -> str | None:
    """Fractures that hold the pressure down leave a solution made of coarse-cell-sized bumps."""
    segments = forms.segments
    nodes = forms.grid.nodes[segments.triangle[:, None], segments.nodes]
    at_outlet = (forms.boundary.fixed[nodes] & segments.ends.any(1)).any(1)
    if (forms.contrast[at_outlet] > VERY_CONDUCTIVE).any() and forms.source.any():
        return (
            "very conductive fractures drain the bulk source to the boundary, so much of the "
            "solution may lie below the coarse scale: use solve(correct_source=True)"
        )
    return None


def _concern(method: str, operator: Interpolation) -> str | None:
    forms, segments = operator.forms, operator.forms.segments
    contrast, length = forms.contrast, segments.share * segments.length
    matters = contrast > CONDUCTIVE
    if not matters.any():
        return None
    if contrast.max() > BEYOND_PRECISION:
        return (
            f"a fracture conducts {contrast.max():.0e} times as much as the rock around it, so "
            "rounding spoils fine and coarse solutions alike: cap the fracture permeability"
        )
    if method == "element":
        return (
            'method="element" ignores the fractures, so its error does not fall with more layers: '
            'use method="auto"'
        )
    if segments.on_coarse_edges:
        return None
    crossing = matters & (segments.side < 0)
    if method == "interface":
        unseen = ~operator.on_fracture[segments.triangle].any(1) | (contrast > VERY_CONDUCTIVE)
        if (share := length[crossing & unseen].sum() / length[matters].sum()) > 0.25:
            return (
                f"{share:.0%} of the fractures' length crosses coarse triangles where "
                'method="interface" cannot follow it, so the error will stall: '
                'use method="enriched", or a mesh from fit_mesh'
            )
    elif crossing.any() and forms.grid.lattice.n == 2:
        return (
            "one refinement leaves too few fine nodes for the enriched functions to decay: "
            "use refinements=2 or more, or a mesh from fit_mesh"
        )
    elif pair := _joined_by_the_mesh(forms):
        return (
            f"the very conductive fractures[{pair[0]}] and fractures[{pair[1]}] do not meet, but "
            "pass within one fine triangle of each other, so fine and coarse solutions are both "
            "in doubt there: use more refinements, or a mesh from fit_mesh"
        )
    return None


def _joined_by_the_mesh(forms: Forms) -> tuple[int, int] | None:
    """Two very conductive fractures that share a fine node and yet do not touch."""
    segments = forms.segments
    strong = forms.contrast > VERY_CONDUCTIVE
    segment, corner = np.nonzero(segments.ends.any(1) & strong[:, None])
    if not len(segment):
        return None
    nodes = forms.grid.nodes[segments.triangle[segment], segments.nodes[segment, corner]]
    incidence = sp.csr_array((np.ones(len(nodes)), (segments.fracture[segment], nodes)))
    first, second = sp.triu(incidence @ incidence.T, 1).nonzero()
    order = np.argsort(segments.fracture, kind="stable")
    lines = np.asarray(
        shapely.multilinestrings(segments.points[order], indices=segments.fracture[order])
    )
    apart = shapely.distance(lines[first], lines[second]) > 100 * forms.grid.mesh.tolerance
    return (int(first[apart][0]), int(second[apart][0])) if apart.any() else None
