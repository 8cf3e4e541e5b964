"""A fracture as the user states it, free of any mesh."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..support.checks import Array, point_array
from .coefficients import Coefficient, accepted, describe


@dataclass(frozen=True, eq=False, init=False)
class Fracture:
    """A polyline `points` (n, 2) that conducts along itself.

    `permeability` is A_Γ, aperture included; `source` is f_Γ, per length; `density` is the
    wave equation's B_Γ. Each is a number or a vectorised f(x, y).
    """

    points: Array
    permeability: Coefficient
    source: Coefficient
    density: Coefficient

    def __init__(
        self,
        points: ArrayLike,
        permeability: Coefficient = 1.0,
        source: Coefficient = 0.0,
        density: Coefficient = 0.0,
    ) -> None:
        points = point_array("fracture points", points, least=2)
        if not np.ptp(points, axis=0).any():
            raise ValueError("fracture points all coincide: the fracture has no length")
        vars(self).update(
            points=points,
            permeability=accepted("fracture permeability", permeability, "positive"),
            source=accepted("fracture source", source, "any"),
            density=accepted("fracture density", density, "non-negative"),
        )

    @property
    def length(self) -> float:
        return float(np.linalg.norm(np.diff(self.points, axis=0), axis=1).sum())

    def __repr__(self) -> str:
        return (
            f"Fracture: {len(self.points)} points, length {self.length:.4g}, "
            f"permeability {describe(self.permeability)}, source {describe(self.source)}"
        )
