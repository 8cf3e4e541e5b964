"""Meshes in and fields out, through meshio."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from .field import Field
from .files import PathLike, existing, replacing
from .mesh import Mesh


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


def write_field(field: Field, path: PathLike) -> None:
    """One VTU file: the fine triangles, then the fracture segments as lines."""
    import meshio

    if Path(path).suffix.lower() != ".vtu":
        raise ValueError(f"path must end in .vtu, not {str(path)!r}")
    forms, segments = field.forms, field.forms.segments
    bulk, once = forms.permeability, segments.once
    ends, flow = field.fracture_flux()
    along = forms.fracture_permeability[once]
    if bulk.ndim > 1:
        bulk, along = bulk.reshape(-1, 4), np.outer(along, [1, 0, 0, 1])
    lines = len(field.values) + np.arange(2 * len(ends)).reshape(-1, 2)
    in_space = [(0, 0), (0, 1)]
    cell_data = {
        "flux": [np.pad(field.flux(), in_space), np.pad(flow, in_space)],
        "permeability": [np.array(bulk), along],
        "fracture": [np.full(len(bulk), -1), segments.fracture[once]],
    }
    kinds = 2 if len(lines) else 1
    content = meshio.Mesh(
        np.pad(np.vstack([field.points, ends.reshape(-1, 2)]), in_space),
        [("triangle", field.triangles), ("line", lines)][:kinds],
        point_data={
            "pressure": np.r_[field.values, segments.end_values(field.values)[once].ravel()]
        },
        cell_data={name: values[:kinds] for name, values in cell_data.items()},
    )
    with replacing(path) as temporary:
        meshio.vtu.write(temporary, content)
