"""Functions that every method adds to its own: for wells, and for a sealed reservoir."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..fem.forms import Forms
from .space import FREE, Space, places


def with_wells(space: Space, forms: Forms) -> Space:
    """Add each well's fine-scale response: the peak of its pressure, which no coarse function has.

    Its coefficient is an unknown. It comes out near the rate, and lags behind it in time.
    """
    wells, (count, size) = forms.wells, forms.grid.nodes.shape
    functions, place = places(wells.triangle, space.size + np.arange(len(wells.triangle)), count)
    loads = np.zeros((*functions.shape, size))
    loads[wells.triangle[:, None], place[:, None], wells.nodes] = wells.hats
    return space.with_responses(space.roles.plus(len(place), FREE), functions, loads)


def with_pinned_node(space: Space, forms: Forms) -> Space:
    """Add the hat of the fine node that correctors leave alone in a sealed reservoir.

    Without such a node, a patch that covers the mesh would have a singular stiffness matrix.
    """
    seed = forms.boundary.pinned[forms.grid.rims].astype(float)
    space = space.with_response(FREE, np.zeros(forms.grid.nodes.shape), seed)
    return with_targets_of_last_seed(space)


def with_targets_of_last_seed(space: Space) -> Space:
    """Let the last function keep the constraints that its seed has, with a zero interior."""
    targets = space.targets.copy()
    targets[..., -1:] = (
        space.constraints.weights[..., : space.seeds.shape[1]] @ space.seeds[..., -1:]
    )
    return replace(space, targets=targets)
