"""The methods of `upscale` by name, and the space that each stands for."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..fem.doubts import joined_by_the_mesh
from ..fem.forms import Forms
from ..spaces.enrichment import enrich
from ..spaces.modes import modes_of
from ..spaces.nodal import nodal_space, with_boundary_data
from ..spaces.operators import Interpolation, scott_zhang
from ..spaces.responses import with_pinned_node, with_wells
from ..spaces.space import SOURCE, Space
from ..spaces.spectral import spectral_space
from ..support.parallel import Resources
from .iteration import Iteration

NODAL_METHODS = ("interface", "element")
METHODS = (*NODAL_METHODS, "enriched", "spectral")
# Nodal averages serve up to this ratio of permeabilities around a coarse node. The paper has 9.
MILD = 20.0


@dataclass(frozen=True)
class Recipe:
    """How a basis is made. The method "standard" has no correctors.

    If it was chosen for a `tolerance`, `error` is the estimate that it reached.
    """

    method: str
    layers: int
    threshold: float
    tolerance: float | None = None
    error: float | None = None

    def operator(self, forms: Forms) -> Interpolation:
        return scott_zhang(forms, self.threshold if self.method == "interface" else None)

    def space(self, forms: Forms, resources: Resources, like: Forms | None = None) -> Space:
        """The method's own functions, then the responses. `like` is a similar, known medium."""
        refined = forms.grid.lattice.n > 1  # else the hats are all there is
        if self.method == "spectral" and refined:
            space = spectral_space(forms, modes_of(forms, resources, like))
        else:
            space = nodal_space(self.operator(forms))
            space = enrich(space, forms) if self.method == "enriched" else space
            space = with_boundary_data(space, forms)
        if len(forms.well_rates) and refined:
            space = with_wells(space, forms)
        if forms.boundary.sealed and refined:
            space = with_pinned_node(space, forms)
        if self.tolerance and forms.has_source:
            space = space.with_response(SOURCE, forms.load())
        return space

    def iteration(self, forms: Forms) -> Iteration:
        """Guarded, unless this method's space is known to hold all that is slow."""
        rough = _rock_contrast(forms) > MILD
        trusted = self.method in ("spectral", automatic(forms)) or not (
            rough or len(forms.segments)
        )
        return Iteration(forms, guarded=not trusted, rough=rough)


def automatic(forms: Forms) -> str:
    """The method that "auto" stands for."""
    if forms.grid.lattice.n > 1 and _rock_contrast(forms) > MILD:
        return "spectral"
    if forms.segments.on_coarse_edges:
        return "interface"
    # Enrichment gives fractures that share a fine node one unknown, which is too few for wires.
    return "spectral" if joined_by_the_mesh(forms) else "enriched"


def _rock_contrast(forms: Forms) -> float:
    """The largest ratio of two permeabilities, in any directions, around one coarse node."""
    corners, low = forms.grid.mesh.triangles, forms.permeability
    high = low
    if low.ndim > 1:
        xx, xy, _, yy = low.reshape(-1, 4).T
        high = (xx + yy) / 2 + np.hypot((xx - yy) / 2, xy)
        low = (xx * yy - xy**2) / high
    lowest, highest = np.full(corners.max() + 1, np.inf), np.zeros(corners.max() + 1)
    np.minimum.at(lowest, corners, low.reshape(len(corners), -1).min(1, keepdims=True))
    np.maximum.at(highest, corners, high.reshape(len(corners), -1).max(1, keepdims=True))
    return float((highest / lowest).max())
