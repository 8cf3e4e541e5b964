"""Files for ParaView, through meshio."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from .checks import Array
from .files import PathLike, replacing


def write(
    path: PathLike,
    points: Array,
    triangles: Array,
    lines: Array,
    point_data: dict[str, Array],
    cell_data: dict[str, tuple[Array, Array]],
) -> None:
    """One VTU file. Each of `cell_data` is given on the triangles, and on the lines."""
    import meshio  # slow to import

    if Path(path).suffix.lower() != ".vtu":
        raise ValueError(f"path must end in .vtu, not {str(path)!r}")
    kinds = 2 if len(lines) else 1
    content = meshio.Mesh(
        _in_space(points),
        [("triangle", triangles), ("line", lines)][:kinds],
        point_data=dict(point_data),
        cell_data={name: list(map(_in_space, both[:kinds])) for name, both in cell_data.items()},
    )
    with replacing(path) as temporary:
        meshio.vtu.write(temporary, content)


def _in_space(values: Array) -> Array:
    """ParaView's vectors have three components."""
    return np.pad(values, [(0, 0), (0, 1)]) if values.shape[1:] == (2,) else np.array(values)
