"""Whether coordinates are lengths, and in which system, as judged by pyproj."""

from __future__ import annotations

import warnings
import zlib
from typing import Any, NamedTuple

import numpy as np

from ..support.checks import Array, notice

DEGREES = (
    "the coordinates are longitude and latitude, which are not lengths: "
    "reproject them to a system in metres, such as UTM"
)
_DISTORTED = 0.02


class System(NamedTuple):
    """`srid` is the EPSG code, a large checksum if there is none, or 0 if nothing is known."""

    srid: int = 0
    name: str = "not stated"
    metre: float = 1.0


def judge(crs: Any, points: Array, name: str) -> System:
    """Refuse degrees, and warn of a projection that stretches lengths where the `points` are."""
    if crs is None:
        return _unstated(points, name)
    import pyproj  # slow to import

    try:
        system = pyproj.CRS.from_user_input(crs).to_2d()
    except pyproj.exceptions.CRSError:
        notice(f"{name}: its coordinate system {str(crs)[:60]!r} is unknown, and taken as lengths")
        return _unstated(points, name)
    system = system.source_crs if system.is_bound and system.source_crs else system
    if system.name.lower().startswith("undefined"):  # a GeoPackage must name something
        return _unstated(points, name)
    if system.is_geographic or system.is_geocentric:
        raise ValueError(f"crs {system.name}: {DEGREES}")
    definition = system.name
    if system.is_projected and len(points):
        try:
            with warnings.catch_warnings(action="ignore"):
                projection = pyproj.Proj(system)
            x, y = points.mean(0)
            factors = projection.get_factors(*projection(x, y, inverse=True))
        except (pyproj.exceptions.ProjError, pyproj.exceptions.CRSError):
            pass  # a few systems have no formula that pyproj can differentiate
        else:
            definition = projection.srs
            scale = max(
                factors.tissot_semimajor, factors.tissot_semiminor, key=lambda s: abs(s - 1)
            )
            if np.isfinite(scale) and abs(scale - 1) > _DISTORTED:
                notice(
                    f"{name}: {system.name} distorts lengths here by a factor of {scale:.3g}: "
                    "reproject to a local system, such as UTM"
                )
    srid = system.to_epsg() or 10**9 + zlib.crc32(definition.encode()) % 10**9
    return System(srid, system.name, 1 / system.axis_info[0].unit_conversion_factor)


def _unstated(points: Array, name: str) -> System:
    """Local coordinates start near zero; degrees are small numbers, and close together."""
    largest = np.abs(points).max(0, initial=0)
    small = (largest <= 180).all() and largest.min() <= 90 and largest.max() > 1
    if small and largest.max() > 10 * np.ptp(points, axis=0).max():
        notice(f"{name}: it looks as if {DEGREES}")
    return System()
