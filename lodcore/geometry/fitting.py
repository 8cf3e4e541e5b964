"""Coarse meshes that have the fractures on their edges."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby, pairwise

import numpy as np
import shapely
from numpy.typing import ArrayLike

from ..support.checks import Array, listed, notice, point_array, positive_number
from ..support.memory import require_memory
from .fracture import Fracture
from .mesh import Mesh
from .meshing import triangulate, unpinched
from .noding import NOISE, Network


@dataclass
class FitReport:
    """What `fit_mesh` changed. Numbers are positions in the list that it was given.

    Attributes:
        outside, too_short, duplicates: left out, for lying outside the outline, collapsing
            under the snapping distance, or repeating an earlier fracture.
        clipped: cut at the outline.
        retraced: ran along themselves; such a stretch counts once.
        joined: pairs that did not touch, and do now.
        overlapping: pairs that share edges, where their permeabilities and sources add.
        origins: for each fracture returned, the one that it came from.
        largest_shift: the furthest that a returned vertex lies from its original trace.
    """

    outside: list[int] = field(default_factory=list)
    too_short: list[int] = field(default_factory=list)
    duplicates: list[int] = field(default_factory=list)
    clipped: list[int] = field(default_factory=list)
    retraced: list[int] = field(default_factory=list)
    joined: list[tuple[int, int]] = field(default_factory=list)
    overlapping: list[tuple[int, int]] = field(default_factory=list)
    origins: list[int] = field(default_factory=list)
    largest_shift: float = 0.0

    def changes(self) -> list[str]:
        kinds: dict[str, Sequence[object]] = {
            "left out, outside the outline": self.outside,
            "left out, too short": self.too_short,
            "left out as duplicates": self.duplicates,
            "clipped at the outline": self.clipped,
            "retrace themselves, and count once there": self.retraced,
            "pairs joined across a gap": self.joined,
            "pairs that overlap and conduct in parallel": self.overlapping,
        }
        return [
            f"{len(items)} {kind}: {', '.join(map(str, items[:6]))}{', ...' * (len(items) > 6)}"
            for kind, items in kinds.items()
            if items
        ]

    def __repr__(self) -> str:
        summary = f"{len(self.origins)} fractures, shifted by at most {self.largest_shift:.2g}"
        return "\n  ".join([summary, *self.changes()])


class FittedFractures(list[Fracture]):
    """A list of fractures with the `report` of how they were fitted."""

    report: FitReport


def fit_mesh(
    outline: ArrayLike | shapely.Polygon,
    fractures: Sequence[Fracture],
    size: float,
    snap: float | None = None,
) -> tuple[Mesh, FittedFractures]:
    """A mesh of `outline` with edges about `size` long, and the fractures that lie on them.

    Fractures are clipped at the outline and cut at their crossings. Points and lines closer
    than `snap` (by default `size` / 100) are joined; the outline keeps its shape. Changes raise
    an `InputWarning`, and the returned list carries them in full as `.report`.
    """
    polygon, fractures = as_polygon(outline), listed("fractures", fractures, Fracture)
    size = positive_number("size", size)
    reach = 0.01 if snap is None else positive_number("snap", snap) / size
    if not 1e-4 <= reach <= 0.5:
        raise ValueError(f"snap must lie between size / 10000 and size / 2, not {snap!r}")
    left, bottom, right, top = polygon.bounds
    cells = (right - left) / size * (top - bottom) / size + polygon.length / size
    require_memory(4e3 * cells, f"a mesh with size={size:g}", "is size in the outline's units?")

    # From here on, lengths are in units of `size`, from the outline's lower left corner.
    origin, reach = np.array([left, bottom]), reach * (1 + 10 * NOISE)
    rings = [shapely.get_coordinates(ring)[:-1] for ring in shapely.get_rings(polygon)]
    polygon = shapely.transform(polygon, lambda points: (points - origin) / size)
    traces = np.array([shapely.LineString((f.points - origin) / size) for f in fractures], object)
    report = FitReport()
    lines, origins = _clip(polygon, traces, fractures, reach, report)
    network = _network([(ring - origin) / size for ring in rings], lines)
    network.node(reach)
    triangles = triangulate(network, polygon)

    points = origin + size * network.points
    corners = np.vstack(rings)  # as given, without the rounding of scaling there and back
    unmoved = np.flatnonzero((network.points[: len(corners)] == (corners - origin) / size).all(1))
    points[unmoved] = corners[unmoved]
    fitted = FittedFractures()
    chains = _chains_on_mesh(network, triangles, origins, report)
    for index, chain in zip(report.origins, chains, strict=True):
        fitted.append(replace(fractures[index], points=points[chain]))
        shift = shapely.distance(shapely.points(network.points[chain]), traces[index]).max()
        report.largest_shift = max(report.largest_shift, float(size * shift))
    _find_contacts(chains, traces, report)
    fitted.report = report
    if changes := report.changes():
        notice("fit_mesh changed the fractures: " + "; ".join(changes))
    return Mesh(*unpinched(points, triangles, chains)), fitted


def as_polygon(outline: ArrayLike | shapely.Polygon) -> shapely.Polygon:
    if isinstance(outline, shapely.MultiPolygon) and len(outline.geoms) == 1:
        outline = outline.geoms[0]
    if not isinstance(outline, shapely.Geometry):
        outline = shapely.Polygon(point_array("outline", outline, least=3))
    if not isinstance(outline, shapely.Polygon) or outline.is_empty:
        raise ValueError(f"outline must be one polygon, not {outline.wkt[:40]}")
    if not outline.is_valid:
        raise ValueError(f"outline is not a valid polygon: {shapely.is_valid_reason(outline)}")
    return shapely.remove_repeated_points(shapely.force_2d(outline), 1e-8 * outline.length)


def _clip(
    polygon: shapely.Polygon,
    traces: Array,
    fractures: Sequence[Fracture],
    reach: float,
    report: FitReport,
) -> tuple[list[Array], list[int]]:
    """The simplified parts of the traces inside the polygon, and the trace that each is from."""
    # The margin keeps a trace that runs along the outline, whatever the rounding.
    region = polygon.buffer(10 * NOISE, join_style="mitre")
    shapely.prepare(region)
    lines, origins, seen = [], [], set()
    for index, (trace, fracture) in enumerate(zip(traces, fractures, strict=True)):
        shape = shapely.normalize(shapely.simplify(trace, 0)).wkb
        data = (fracture.permeability, fracture.source, fracture.density)
        key = (shape, *(float(v) if isinstance(v, int | float) else id(v) for v in data))
        if key in seen:
            report.duplicates.append(index)
            continue
        seen.add(key)
        parts = [trace]
        if not region.covers(trace):
            inside = shapely.line_merge(shapely.intersection(trace, region), directed=True)
            parts = [part for part in shapely.get_parts(inside) if part.length > 100 * NOISE]
            (report.clipped if parts else report.outside).append(index)
        for part in parts:
            lines.append(shapely.get_coordinates(shapely.simplify(part, reach / 2)))
            origins.append(index)
    return lines, origins


def _network(rings: list[Array], lines: list[Array]) -> Network:
    starts = np.cumsum([0, *map(len, rings + lines)]).tolist()
    chains = [list(range(start, end)) for start, end in pairwise(starts)]
    for ring in chains[: len(rings)]:
        ring.append(ring[0])
    return Network(np.vstack(rings + lines), chains, len(rings))


def _chains_on_mesh(
    network: Network, triangles: Array, origins: list[int], report: FitReport
) -> list[list[int]]:
    """The fractures' chains, less any edge that snapping moved out or made them run twice."""
    on_mesh = set(map(frozenset, triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2).tolist()))
    chains, taken = [], set()
    for index, chain in zip(origins, network.chains[network.rings :], strict=True):
        usable = []
        for edge in map(frozenset, pairwise(chain)):
            usable.append(edge in on_mesh and (index, edge) not in taken)
            if (index, edge) in taken and index not in report.retraced:
                report.retraced.append(index)
            taken.add((index, edge))
            if edge not in on_mesh and index not in report.clipped:
                report.clipped.append(index)
        for kept, run in groupby(range(len(usable)), usable.__getitem__):
            if kept:
                steps = list(run)
                chains.append(chain[steps[0] : steps[-1] + 2])
                report.origins.append(index)
    report.too_short = sorted(set(origins) - set(report.origins))
    return chains


def _find_contacts(chains: list[list[int]], traces: Array, report: FitReport) -> None:
    at_point, on_edge = defaultdict(set), defaultdict(set)
    for index, chain in zip(report.origins, chains, strict=True):
        for point in chain:
            at_point[point].add(index)
        for edge in pairwise(chain):
            on_edge[frozenset(edge)].add(index)
    touching, report.overlapping = (
        sorted({(a, b) for users in places.values() for a in users for b in users if a < b})
        for places in (at_point, on_edge)
    )
    report.joined = [(a, b) for a, b in touching if traces[a].distance(traces[b]) > NOISE]
