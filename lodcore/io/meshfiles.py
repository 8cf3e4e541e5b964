"""Meshes from files, through meshio."""

from __future__ import annotations

import numpy as np

from ..geometry.mesh import Mesh
from ..support.files import PathLike, existing


def read_mesh(path: PathLike) -> Mesh:
    """The triangles of a flat mesh in a Gmsh file, or in any other format that meshio reads."""
    import meshio

    path = existing(path)
    try:
        content = meshio.gmsh.read(path) if path.suffix.lower() == ".msh" else meshio.read(path)
    except (Exception, SystemExit) as error:  # meshio exits on some files, and raises anything
        raise ValueError(f"{path} cannot be read as a mesh: {error!r}") from error
    kinds = {block.type for block in content.cells} - {"vertex", "line"}
    if kinds != {"triangle"}:
        raise ValueError(
            f"{path} must hold 3-node triangles only, but has {sorted(kinds) or 'none'}"
        )
    extent = np.ptp(content.points, axis=0)
    if (extent[2:] > 1e-9 * extent.max()).any():
        raise ValueError(f"{path} is not flat: its z coordinates vary")
    triangles = content.get_cells_type("triangle")
    # Gmsh 2 lists a triangle once for every physical group that it is in.
    _, first = np.unique(np.sort(triangles), axis=0, return_index=True)
    try:
        return Mesh(content.points[:, :2], triangles[np.sort(first)])
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
