"""Saving and loading a coarse model. docs/files.md describes the format."""

from __future__ import annotations

import json
import zipfile
from dataclasses import asdict, fields
from typing import Any

import numpy as np
import scipy.sparse as sp

from .basis import Basis, Block
from .boundary import Boundary
from .checks import Array, require_memory, whole_number
from .coarse import CoarseModel, Recipe
from .cutting import Segments
from .files import PathLike, existing, replacing
from .fine import FineModel
from .forms import Forms
from .lattice import FineMesh
from .mesh import Mesh

FORMAT, VERSION = "lodcore coarse model", 1

_PARTS = {"segments": Segments, "boundary": Boundary, "forms": Forms}


def save(model: CoarseModel, path: PathLike) -> None:
    forms, basis, products = model.forms, model._basis, model._products
    header = {
        "format": FORMAT,
        "version": VERSION,
        "refinements": forms.grid.refinements,
        "recipe": asdict(model._recipe),
        "functions": basis.size,
        "blocks": len(basis.blocks),
    }
    arrays: dict[str, Any] = {
        "header": np.array(json.dumps(header)),
        "mesh.points": model.mesh.points,
        "mesh.triangles": model.mesh.triangles,
        **{f"products.{name}": getattr(products, name) for name in ("data", "indices", "indptr")},
    }
    for part, source in zip(_PARTS, (forms.segments, forms.boundary, forms), strict=True):
        arrays |= {f"{part}.{name}": getattr(source, name) for name in _array_names(part)}
    for index, block in enumerate(basis.blocks):
        arrays |= {f"block{index}.{name}": array for name, array in block._asdict().items()}
    with replacing(path) as temporary, temporary.open("wb") as file:
        np.savez(file, allow_pickle=False, **arrays)


def load(path: PathLike) -> CoarseModel:
    """The model that `CoarseModel.save` wrote, ready for new loads and waves."""
    with existing(path).open("rb") as file:
        if file.read(4) != b"PK\x03\x04":
            raise ValueError(f"{path} is not a lodcore model file")
        file.seek(0)
        try:
            with np.load(file, allow_pickle=False) as archive:
                header = _header(archive)
                if header is not None and header["version"] <= VERSION:
                    size = sum(entry.file_size for entry in archive.zip.infolist())
                    require_memory(size, "its content", "load it on a larger machine")
                    return _model(archive, header)
        except (zipfile.BadZipFile, EOFError, OSError, RuntimeError) as error:
            raise ValueError(f"{path} is truncated or damaged: {error}") from error
        except (KeyError, IndexError, TypeError, ValueError) as error:
            raise ValueError(f"{path} cannot be read as a lodcore model: {error}") from error
    if header is None:
        raise ValueError(f"{path} is not a lodcore model file")
    raise ValueError(
        f"{path} has format version {header['version']}, newer than this lodcore reads "
        f"(version {VERSION}): upgrade lodcore"
    )


def _header(archive: Any) -> dict[str, Any] | None:
    try:
        header = json.loads(str(archive["header"]))
        return header if header["format"] == FORMAT else None
    except (KeyError, TypeError, ValueError):
        return None


def _model(archive: Any, header: dict[str, Any]) -> CoarseModel:
    def arrays(part: str) -> dict[str, Array]:
        return {name: archive[f"{part}.{name}"] for name in _array_names(part)}

    mesh = Mesh(archive["mesh.points"], archive["mesh.triangles"])
    refinements, coefficients = whole_number("refinements", header["refinements"]), arrays("forms")
    if len(coefficients["permeability"]) != len(mesh.triangles) << 2 * min(refinements, 32):
        raise ValueError("its coefficients do not fit its mesh")
    grid = FineMesh(mesh, refinements)
    segments, boundary = Segments(grid, **arrays("segments")), Boundary(grid, **arrays("boundary"))
    forms = Forms(grid, segments, boundary, **coefficients)
    blocks = [
        Block(*(archive[f"block{index}.{name}"] for name in Block._fields))
        for index in range(header["blocks"])
    ]
    size = header["functions"]
    products = sp.csr_array(
        tuple(archive[f"products.{name}"] for name in ("data", "indices", "indptr")), (size, size)
    )
    products.check_format()
    basis = Basis(grid, size, blocks)
    return CoarseModel(FineModel._of(forms), Recipe(**header["recipe"]), basis, products)


def _array_names(part: str) -> list[str]:
    return [field.name for field in fields(_PARTS[part]) if field.type == "Array"]
