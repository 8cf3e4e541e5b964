"""Fracture traces and outlines from GeoJSON text."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from ..support.checks import Array, point_array
from .tables import DEGREES, Trace

# CRS84, and the EPSG codes of WGS 84, ETRS89, NAD83 and the other geographic 2D systems.
_GEOGRAPHIC = re.compile(r"CRS84|EPSG\D+(\d+\.[\d.]+\D+)?4[0-7]\d\d$", re.IGNORECASE)


def read_traces(text: str) -> list[Trace]:
    """Every line in the file; an empty feature gives a trace without points."""
    traces = []
    for place, lines, properties in _features(text, "LineString"):
        permeability = _permeability(place, properties)
        traces += [Trace(place, _points(place, line), permeability) for line in lines or [[]]]
    return traces


def read_polygon(text: str) -> shapely.Polygon:
    polygons = [(place, rings) for place, parts, _ in _features(text, "Polygon") for rings in parts]
    if len(polygons) != 1:
        raise ValueError(f"an outline is one polygon, but the file holds {len(polygons)}")
    place, rings = polygons[0]
    shell, *holes = (_points(place, ring) for ring in _list(place, rings) or [[]])
    if min(map(len, [shell, *holes])) < 3:
        raise ValueError(f"{place}: a ring has fewer than 3 points")
    return shapely.Polygon(shell, holes)


def _features(text: str, kind: str) -> Iterator[tuple[str, list[Any], dict[str, Any]]]:
    """Each feature's name for messages, the coordinates of its parts, and its properties."""
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        raise ValueError(f"line {error.lineno}: not valid JSON ({error.msg})") from None
    except RecursionError:
        raise ValueError("not GeoJSON: it is nested too deeply") from None
    document = _members("the file", document)
    crs = _members("crs", _members("crs", document.get("crs") or {}).get("properties") or {})
    if _GEOGRAPHIC.search(str(crs.get("name"))):
        raise ValueError(f"crs {crs['name']}: {DEGREES}")
    for index, entry in enumerate(_list("features", document.get("features", [document]))):
        place = f"feature {index}"
        feature = _members(place, entry)
        geometry = feature.get("geometry") if _type(feature) == "feature" else feature
        yield place, _parts(place, geometry, kind), _members(place, feature.get("properties") or {})


def _parts(place: str, geometry: Any, kind: str) -> list[Any]:
    if not geometry:
        return []
    geometry = _members(place, geometry)
    if _type(geometry) == "geometrycollection":
        members = _list(place, geometry.get("geometries", []))
        return [part for member in members for part in _parts(place, member, kind)]
    coordinates = _list(place, geometry.get("coordinates") or [])
    if _type(geometry) == kind.lower():
        return [coordinates] if coordinates else []
    if _type(geometry) == "multi" + kind.lower():
        return coordinates
    raise ValueError(f"{place} must be a {kind} or Multi{kind}, not {geometry.get('type')!r}")


def _points(place: str, positions: Any) -> Array:
    flat = [_list(place, position)[:2] for position in _list(place, positions)]
    return point_array(f"{place}: coordinates", flat) if flat else np.empty((0, 2))


def _permeability(place: str, properties: dict[str, Any]) -> float | None:
    value = properties.get("permeability")
    try:
        return None if value in (None, "") else float(value)
    except (TypeError, ValueError):
        raise ValueError(f"{place}: permeability must be a number, not {value!r:.40}") from None


def _members(place: str, value: Any) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise ValueError(f"{place} must be a GeoJSON object, not {value!r:.40}")
    return {key.strip().lower(): member for key, member in value.items()}


def _list(place: str, value: Any) -> list[Any]:
    if not isinstance(value, list):
        raise ValueError(f"{place}: expected a list, not {value!r:.40}")
    return value


def _type(members: dict[str, Any]) -> str:
    return str(members.get("type")).strip().lower()
