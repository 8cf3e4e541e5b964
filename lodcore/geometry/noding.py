"""Turning polylines into a planar graph without gaps or features below a snapping distance."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from itertools import groupby, pairwise

import numpy as np
import shapely

from ..support.checks import Array

NOISE = 1e-6  # of the mesh size: well above rounding in map coordinates, and below any real feature
_TOUCH = 10 * NOISE  # parts of the outline that are this close meet


@dataclass
class Network:
    """Chains of indices into `points`. The first `rings` chains are the outline.

    The outline keeps its shape: its corners never move, and what snaps to it moves onto it.
    """

    points: Array
    chains: list[list[int]]
    rings: int
    corners: int = field(init=False)

    def __post_init__(self) -> None:
        self.corners = max(map(max, self.chains[: self.rings])) + 1

    def edges(self, chains: slice = slice(None)) -> Array:
        """(e, 2) the distinct edges of some chains, the lower index first."""
        pairs = {_key(*pair) for chain in self.chains[chains] for pair in pairwise(chain)}
        return np.array(sorted(pairs), int).reshape(-1, 2)

    def insert(self, additions: dict[tuple[int, int], list[int]]) -> None:
        """Route every chain that uses one of the edges through the points listed for it."""
        for (start, end), added in additions.items():
            direction = self.points[end] - self.points[start]
            added.sort(key=lambda index: (self.points[index] - self.points[start]) @ direction)
        for chain in self.chains:
            routed = chain[:1]
            for start, end in pairwise(chain):
                routed += additions.get(_key(start, end), [])[:: 1 if start < end else -1]
                routed.append(end)
            chain[:] = routed

    def add_points(self, points: Array) -> range:
        self.points = np.vstack([self.points, points])
        return range(len(self.points) - len(points), len(self.points))

    def node(self, snap: float) -> None:
        """Merge close points, bend edges through close points, and add crossings, until stable."""
        for attempt in range(60):
            # In a dense knot the three steps can undo one another, until the distance shrinks.
            distance = snap * 0.7 ** max(attempt - 12, 0)
            if not (self._merge(distance) | self._attach(distance) or self._cross()):
                return
        raise ValueError("fractures could not be snapped into a planar network: try another snap")

    def _on_outline(self) -> Array:
        return np.isin(np.arange(len(self.points)), self.edges(slice(self.rings)))

    def _merge(self, distance: float) -> bool:
        """Move points onto a close one of higher rank: corner, outline, junction, then any."""
        used, degree = np.unique(self.edges(), return_counts=True)
        geometries, outline = shapely.points(self.points[used]), self._on_outline()
        pairs = shapely.STRtree(geometries).query(geometries, "dwithin", distance)
        rank = np.argsort(np.lexsort((used, -degree, ~outline[used], used >= self.corners)))
        pairs = pairs[:, rank[pairs[0]] < rank[pairs[1]]]
        neighbours = set(map(tuple, self.edges(slice(self.rings)).tolist()))
        target, kept = {}, set()
        for stays, moves in used[pairs[:, np.lexsort(rank[pairs][::-1])]].T.tolist():
            # Two points of the outline merge only along it, so that a narrow neck stays open.
            allowed = moves >= self.corners and (
                not outline[moves] or _key(stays, moves) in neighbours
            )
            allowed |= math.dist(self.points[stays], self.points[moves]) < _TOUCH
            if allowed and stays not in target and moves not in target and moves not in kept:
                target[moves] = stays
                kept.add(stays)
        for chain in self.chains:
            chain[:] = [index for index, _ in groupby(target.get(i, i) for i in chain)]
        return bool(target)

    def _attach(self, distance: float) -> bool:
        """Put each point that is close to a foreign edge on that edge."""
        edges, outline = self.edges(), self._on_outline()
        used, lines = np.unique(edges), shapely.linestrings(self.points[edges])
        point, edge = shapely.STRtree(lines).query(
            shapely.points(self.points[used]), "dwithin", distance
        )
        point = used[point]
        start, span = self.points[edges[edge, 0]], np.diff(self.points[edges[edge]], axis=1)[:, 0]
        along = ((self.points[point] - start) * span).sum(1) / (span**2).sum(1)
        foot = start + along[:, None] * span
        gap = np.linalg.norm(foot - self.points[point], axis=1)
        inner = (along > 0) & (along < 1) & (point[:, None] != edges[edge]).all(1)
        rim = set(map(tuple, self.edges(slice(self.rings)).tolist()))
        additions: dict[tuple[int, int], list[int]] = {}
        settled = set()
        for i in sorted(np.flatnonzero(inner), key=lambda i: (gap[i].round(6), point[i], edge[i])):
            key, index = _key(*edges[edge[i]].tolist()), int(point[i])
            if index in settled or (key in rim and outline[index] and gap[i] >= _TOUCH):
                continue
            if key in rim:
                self.points[index] = foot[i]
            settled.add(index)
            additions.setdefault(key, []).append(index)
        self.insert(additions)
        return bool(additions)

    def _cross(self) -> bool:
        edges = self.edges()
        lines = shapely.linestrings(self.points[edges])
        first, second = shapely.STRtree(lines).query(lines, "crosses")
        additions: dict[tuple[int, int], list[int]] = {}
        pairs = np.array(
            sorted(zip(first[first < second], second[first < second], strict=True)), int
        )
        if len(pairs):
            places = shapely.get_coordinates(shapely.intersection(*np.asarray(lines)[pairs.T]))
            for index, pair in zip(self.add_points(places), pairs, strict=True):
                for start, end in edges[pair].tolist():
                    additions.setdefault((start, end), []).append(index)
            self.insert(additions)
        return bool(additions)


def _key(start: int, end: int) -> tuple[int, int]:
    return min(start, end), max(start, end)
