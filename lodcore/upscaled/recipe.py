"""The methods of `upscale` by name, and the space that each stands for."""

from __future__ import annotations

from dataclasses import dataclass

from ..fem.forms import Forms
from ..spaces.enrichment import enrich
from ..spaces.nodal import nodal_space
from ..spaces.operators import Interpolation, scott_zhang
from ..spaces.space import Space

NODAL_METHODS = ("interface", "element")
METHODS = (*NODAL_METHODS, "enriched")


@dataclass(frozen=True)
class Recipe:
    """How a basis is made. The method "standard" has no correctors."""

    method: str
    layers: int
    threshold: float

    def operator(self, forms: Forms) -> Interpolation:
        return scott_zhang(forms, self.threshold if self.method == "interface" else None)

    def space(self, forms: Forms) -> Space:
        space = nodal_space(self.operator(forms))
        return enrich(space, forms) if self.method == "enriched" else space
