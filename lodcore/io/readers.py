"""Fractures and outlines from CSV and GeoJSON files. docs/files.md lists the layouts."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import shapely

from ..geometry.coefficients import Coefficient
from ..geometry.fitting import as_polygon
from ..geometry.fracture import Fracture
from ..support.checks import Array, notice
from ..support.files import PathLike, read_text
from . import geojson, tables


def read_fractures(
    path: PathLike,
    permeability: Coefficient = 1.0,
    source: Coefficient = 0.0,
    density: Coefficient = 0.0,
) -> list[Fracture]:
    """The fractures in a CSV or GeoJSON file, in the file's order.

    `permeability` is for those that have none in the file; `source` and `density` are for all.
    Entries without length are left out, with an `InputWarning` that names them.
    """
    Fracture([(0, 0), (1, 1)], permeability, source, density)  # blame the arguments, not the file
    text, fractures, empty = read_text(path), [], []
    with _naming(path):
        for place, points, own in (geojson if _is_json(text) else tables).read_traces(text):
            if len(points) < 2 or (points == points[0]).all():
                empty.append(place)
                continue
            with _naming(place):
                fractures.append(
                    Fracture(points, permeability if own is None else own, source, density)
                )
        if not fractures:
            raise ValueError("it holds no fracture with any length")
    if empty:
        more = ", ..." if len(empty) > 10 else ""
        message = (
            f"{path}: left out {len(empty)} empty or zero-length: {', '.join(empty[:10])}{more}"
        )
        notice(message)
    _warn_if_degrees(path, np.vstack([fracture.points for fracture in fractures]))
    return fractures


def read_outline(path: PathLike) -> shapely.Polygon:
    """The one polygon in a GeoJSON file, holes included, or the corners x, y in a CSV file."""
    text = read_text(path)
    with _naming(path):
        outline = as_polygon(
            geojson.read_polygon(text) if _is_json(text) else tables.read_ring(text)
        )
    _warn_if_degrees(path, shapely.get_coordinates(outline))
    return outline


def _is_json(text: str) -> bool:
    return text.lstrip().startswith("{")


@contextmanager
def _naming(place: PathLike) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{place}: {error}") from None


def _warn_if_degrees(path: PathLike, points: Array) -> None:
    """Local coordinates start near zero; degrees are small numbers, and close together."""
    largest = np.abs(points).max(0)
    if (
        (largest <= 180).all()
        and largest.min() <= 90
        and largest.max() > max(1, 10 * np.ptp(points, axis=0).max())
    ):
        notice(f"{path}: it looks as if {tables.DEGREES}")
