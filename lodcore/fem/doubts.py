"""Cases in which the fine model itself is in doubt, whatever is done with it afterwards."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp
import shapely

from ..support.checks import doubt
from .forms import Forms

# Limits on A_Γ / (A H). Above the first a fracture acts as a wire.
VERY_CONDUCTIVE, BEYOND_PRECISION = 1000.0, 1e10


def warn_of_fine_model(forms: Forms) -> None:
    if (contrast := forms.contrast.max(initial=0)) > BEYOND_PRECISION:
        doubt(
            f"a fracture conducts {contrast:.0e} times as much as the rock around it, so "
            "rounding spoils fine and coarse solutions alike: cap the fracture permeability"
        )
    elif pair := joined_by_the_mesh(forms):
        doubt(
            f"the very conductive fractures[{pair[0]}] and fractures[{pair[1]}] do not meet, but "
            "pass within one fine triangle of each other, so fine and coarse solutions are both "
            "in doubt there: use more refinements, or a mesh from fit_mesh"
        )


def joined_by_the_mesh(forms: Forms) -> tuple[int, int] | None:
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
