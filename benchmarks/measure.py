"""The jobs that run.py times, each in a process of its own. Prints its result as JSON."""

from __future__ import annotations

import json
import sys
import time
import warnings
from collections.abc import Callable
from statistics import median
from typing import Any

import numpy as np
from scipy.sparse.linalg import splu

import lodcore as lod
from lodcore.course import DATA, costs


def problem(network: str = "five") -> lod.Problem:
    rough = lod.Raster(np.random.RandomState(0).uniform(0.1, 0.9, (128, 128)))
    return lod.Problem(rough, lod.read_fractures(DATA / f"{network}.csv", 2.0, 10.0, 0.1), 2.0)


def fine_model(cells: int, refinements: int) -> lod.FineModel:
    if cells:
        return lod.FineModel(problem(), lod.Mesh.rectangle(cells, cells), refinements)
    mesh = lod.read_mesh(DATA / "layered.msh").refined()
    return lod.FineModel(problem("layered"), mesh, refinements)


def factors(fine: lod.FineModel) -> tuple[Any, float]:
    """`splu` with default options, on the matrix numbered row by row: its quicker order."""
    rows = np.lexsort(fine.points[~fine.forms.boundary.fixed].T)
    return costs.timed(splu, fine.stiffness[rows][:, rows].tocsc())


def yardstick(cells: int, refinements: int, **_: Any) -> dict[str, float]:
    return {"seconds": factors(fine_model(cells, refinements))[1]}


def offline(
    cells: int, refinements: int, method: str = "interface", **options: Any
) -> dict[str, float]:
    start = time.perf_counter()
    u = lod.upscale(fine_model(cells, refinements), method=method, **options).solve()
    return {"seconds": time.perf_counter() - start, "nodes": len(u.values)}


def online(cells: int, refinements: int, layers: int) -> dict[str, float]:
    fine = fine_model(cells, refinements)
    coarse, (lu, _) = lod.upscale(fine, layers, "interface"), factors(fine)
    coarse.solve()
    fine.solve()
    ones = np.ones(fine.dimension)
    jobs: dict[str, Callable[[], Any]] = {
        "new load": lambda: coarse.solve(source=lambda x, y: x * y).values,
        "fine load": lambda: fine.solve(source=lambda x, y: x * y).values,
        "splu back-substitution": lambda: lu.solve(ones),
    }
    rounds = [[costs.timed(job)[1] for job in jobs.values()] for _ in range(25)]
    ours, theirs = costs.of_wave(coarse, 0.005), costs.of_wave(fine, 0.005)
    return dict(zip(jobs, map(median, zip(*rounds, strict=True)), strict=True)) | {
        "fine setup": costs.timed(lambda: fine_model(cells, refinements).solve())[1],
        "step": ours.step,
        "fine step": theirs.step,
        "wave setup": ours.setup,
        "fine wave setup": theirs.setup,
    }


def explorers() -> dict[str, list[float]]:
    """The time to redraw as each control in turn goes to its two ends and back."""
    from lodcore.course import explorers

    small, frames = fine_model(16, 3), np.arange(41) * 0.025
    waves = (model.wave(frames, 0.005) for model in (small, lod.upscale(small, 3, "interface")))
    shown = {
        "method": explorers.method(problem("oblique")),
        "corrector": explorers.corrector(problem("cross")),
        "dual basis": explorers.dual_basis(),
        "convergence": explorers.convergence(problem()),
        "wave": explorers.wave(*waves),
        "straight fracture": explorers.straight_fracture(problem()),
    }
    times: dict[str, list[float]] = {name: [] for name in shown}
    for name, explorer in shown.items():
        for control in explorer.controls.values():
            options = getattr(control, "options", None) or [control.min, control.max]
            for value in options[0], options[-1], control.value:
                if value != control.value:
                    times[name].append(costs.timed(setattr, control, "value", value)[1])
    return times


if __name__ == "__main__":
    warnings.simplefilter("ignore", lod.AccuracyWarning)
    print(json.dumps(globals()[sys.argv[1]](**json.loads(sys.argv[2]))))
