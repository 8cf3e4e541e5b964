"""The error check of `upscale`: measure, and if the error is large, find out what would help."""

from __future__ import annotations

import numpy as np

from ..fem.doubts import warn_of_overshoot
from ..fem.field import Solution
from ..spaces.space import FREE, Constraints
from ..support.checks import Array, doubt
from .coarse import CoarseModel
from .recipe import automatic

WARN_ABOVE = 0.05


def check(coarse: CoarseModel, constraints: Constraints) -> None:
    load = trial_load(coarse)
    u = coarse.solve_for(load)
    error = coarse.estimate_error(u)
    if not load.any() and error <= WARN_ABOVE:
        warn_of_overshoot(coarse.forms, u.values)
    if error <= WARN_ABOVE:
        return
    # Two errors add up. The one from cutting correctors off is all there is for a coarse load.
    truncation = coarse.estimate_error(on_coarse_load(coarse, constraints)) if load.any() else error
    remedies = []
    if truncation > min(error, WARN_ABOVE) * 0.7:
        remedies.append(truncation_remedy(coarse))
    if truncation < error * 0.7:
        remedies.append(
            "solve(correct_source=True) for the part of the source below the coarse scale"
        )
    case = "this problem" if coarse.forms.has_data else "a uniform source"
    doubt(
        f"the upscaling error is about {error:.1%} for {case}: use {', and '.join(remedies)}; "
        "or let upscale(fine, tolerance=0.01) choose"
    )


def trial_load(coarse: CoarseModel) -> Array:
    """The problem's own source, or a uniform one if nothing else drives any flow."""
    forms = coarse.forms
    if forms.has_data:
        return forms.load()
    # It must raise the pressure by more than the rounding in a constant boundary value.
    uniform = forms.load(1.0, 0.0)
    level = np.abs(forms.boundary.lift).max() or 1.0
    return uniform * level * np.median(forms.scalar_permeability()) / uniform.sum()


def on_coarse_load(coarse: CoarseModel, constraints: Constraints) -> Solution:
    """Solve for the trial load made over into a sum of constraints, which no fine scale feels."""
    amounts = coarse.basis.test(trial_load(coarse)) * (coarse.basis.roles.kind == FREE)
    strengths = np.where(constraints.numbers >= 0, amounts[constraints.numbers], 0)
    return coarse.solve_for(np.einsum("tc,tcn->tn", strengths, constraints.weights))


def truncation_remedy(coarse: CoarseModel) -> str:
    method, best = coarse.method, automatic(coarse.forms)
    more = f"more layers (layers={coarse.layers + 1})"
    same = method == "element" and best == "interface" and not len(coarse.forms.segments)
    if (
        method not in (best, "spectral")
        and not same
        and (method, best) != ("enriched", "interface")
    ):
        return f'method="{best}", which method="auto" would take' + f", with {more}" * (
            coarse.layers < 2
        )
    if coarse.layers < 2 or method == "spectral":
        return more
    return f'method="spectral", or else {more}'
