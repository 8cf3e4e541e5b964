"""Speed and memory, as ratios within one run. docs/performance.md explains the method.

Usage: python benchmarks/run.py [standard] [shapes] [large] [explorers] [figures]
"""

from __future__ import annotations

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from statistics import median

import psutil

MEASURE = [sys.executable, str(Path(__file__).with_name("measure.py"))]
STANDARD = {"cells": 32, "refinements": 4, "layers": 2}


def measure(job: str, **case: object) -> dict[str, float]:
    """Run one job of measure.py in a new process."""
    return json.loads(subprocess.check_output([*MEASURE, job, json.dumps(case)]))


def watched(command: list[str]) -> tuple[str, float]:
    """The output of `command`, and the peak of the resident memory of all its processes, in GB.

    Pages that workers share with their parent are counted once for each of them.
    """
    peak = 0
    with tempfile.TemporaryFile("w+") as output, psutil.Popen(command, stdout=output) as process:
        while process.poll() is None:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            time.sleep(0.05)
        if process.returncode:
            raise SystemExit(f"{command} failed")
        output.seek(0)
        return output.read(), peak / 1e9


def offline(**case: object) -> dict[str, float]:
    output, memory = watched([*MEASURE, "offline", json.dumps(case)])
    return json.loads(output) | {"memory": memory}


def side_by_side() -> dict[str, float]:
    """Two unrelated one-worker runs at once: shared cores and caches slow even these."""
    with ThreadPoolExecutor(2) as pool:
        runs = pool.map(lambda _: measure("offline", **STANDARD, workers=1), range(2))
        return {"seconds": median(run["seconds"] for run in runs)}


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*titles: str) -> None:
    print()
    row(*titles)
    row(*["---"] * len(titles))


def standard() -> None:
    # Alternate the jobs, so that a slow spell of the machine hits all of them.
    rounds = [
        (
            measure("yardstick", **STANDARD),
            offline(**STANDARD, workers=2),
            offline(**STANDARD, workers=1),
            side_by_side(),
        )
        for _ in range(7)
    ]
    lu, two, one, pair = (
        {key: median(r[key] for r in runs) for key in runs[0]} for runs in zip(*rounds, strict=True)
    )
    online = measure("online", **STANDARD)
    load, back = online["new load"], online["splu back-substitution"]
    header("Standard case", "Measured")
    row("yardstick: one `splu`", f"{lu['seconds']:.2f} s")
    row("`FineModel` + `upscale` + `solve`", f"{two['seconds'] / lu['seconds']:.2f} yardsticks")
    row("peak memory, all processes", f"{two['memory']:.2f} GB")
    row("new load against a `splu` back-substitution", f"{back / load:.1f}× faster")
    row("new load against `fine.solve`", f"{online['fine load'] / load:.1f}× faster")
    row("coarse against fine wave step", f"{online['fine step'] / online['step']:.0f}× faster")
    row("two workers against one", f"{one['seconds'] / two['seconds']:.2f}×")
    row("the machine's own limit for that", f"{2 * one['seconds'] / pair['seconds']:.2f}×")
    header("LOD is cheaper than", "from")
    for name, setup, each, ours in [
        ("`splu` with default options (loads)", lu["seconds"], back, load),
        ("`FineModel.solve` (loads)", online["fine setup"], online["fine load"], load),
    ]:
        row(name, max(1, int((two["seconds"] - setup) / (each - ours)) + 1))
    extra = two["seconds"] + online["wave setup"] - online["fine wave setup"]
    row(
        "`FineModel.wave` (time steps)",
        max(1, int(extra / (online["fine step"] - online["step"])) + 1),
    )


def shapes() -> None:
    header("Other shapes", "Fine nodes", "Yardsticks", "GB")
    cases: dict[str, dict[str, object]] = {
        "unstructured, 1,708 triangles": {"cells": 0},
        "k = 4": {"layers": 4},
        "6 refinements, 8 × 8 cells": {"cells": 8, "refinements": 6},
        "1 refinement, 256 × 256 cells": {"cells": 256, "refinements": 1},
        "enriched": {"method": "enriched"},
    }
    for name, change in cases.items():
        case = STANDARD | change
        lu, ours = measure("yardstick", **case), offline(**case, workers=2)
        row(
            name,
            f"{ours['nodes']:,}",
            f"{ours['seconds'] / lu['seconds']:.2f}",
            f"{ours['memory']:.2f}",
        )


def large() -> None:
    before, big = offline(**STANDARD, workers=2), offline(**STANDARD | {"cells": 128}, workers=2)
    small = (before["seconds"] + offline(**STANDARD, workers=2)["seconds"]) / 2
    ratio = big["seconds"] / big["nodes"] / (small / before["nodes"])
    header("16 times the size", "Measured")
    row("time per fine node, against the standard case", f"{ratio:.2f}×")
    row("peak memory, all processes", f"{big['memory']:.2f} GB")


def explorers() -> None:
    header("Explorer", "Median redraw", "Slowest")
    for name, times in json.loads(subprocess.check_output([*MEASURE, "explorers", "{}"])).items():
        row(name, f"{median(times):.2f} s", f"{max(times):.2f} s")


def figures() -> None:
    yardsticks = [measure("yardstick", **STANDARD)["seconds"] for _ in range(2)]
    with tempfile.TemporaryDirectory() as out:
        start = time.perf_counter()
        _, memory = watched([sys.executable, "-m", "lodcore", "reproduce", "--out", out])
        seconds = time.perf_counter() - start
    yardsticks += [measure("yardstick", **STANDARD)["seconds"] for _ in range(2)]
    header("`make figures`", "Measured")
    row("time", f"{seconds / median(yardsticks):.0f} yardsticks ({seconds:.0f} s)")
    row("peak memory, all processes", f"{memory:.2f} GB")


PARTS: dict[str, Callable[[], None]] = {
    part.__name__: part for part in (standard, shapes, large, explorers, figures)
}

if __name__ == "__main__":
    if not set(sys.argv[1:]) <= set(PARTS):
        raise SystemExit(__doc__)
    for name in sys.argv[1:] or PARTS:
        PARTS[name]()
