"""What the user states: coefficients, fractures and boundary data, free of any mesh."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .checks import Array, point_array, real_array

SIDES = {"left": (0, 0), "right": (1, 0), "bottom": (0, 1), "top": (1, 1)}

Function: TypeAlias = Callable[[Array, Array], ArrayLike]
Coefficient: TypeAlias = "ArrayLike | Function | Raster"
Where: TypeAlias = str | Function
Kind: TypeAlias = Literal["any", "non-negative", "positive", "tensor"]


class Raster:
    """A coefficient that is constant on each cell of a Cartesian grid.

    `values[j, i]` covers row j from the bottom and column i from the left. Values of shape
    (rows, columns, 2, 2) are tensors. The grid spans `extent` = (left, right, bottom, top),
    by default the mesh's bounding box.
    """

    def __init__(self, values: ArrayLike, extent: Sequence[float] | None = None) -> None:
        self.values = real_array("Raster values (a permeability, density or source)", values).copy()
        shape = self.values.shape
        if len(shape) < 2 or shape[2:] not in [(), (2, 2)] or not self.values.size:
            raise ValueError(
                f"Raster values need shape (rows, columns) or (rows, columns, 2, 2), not {shape}"
            )
        self.extent = None if extent is None else real_array("extent", extent).copy()
        if self.extent is not None and not (
            self.extent.shape == (4,) and (self.extent[1::2] > self.extent[::2]).all()
        ):
            raise ValueError(f"extent must be (left, right, bottom, top), not {extent!r}")

    def __repr__(self) -> str:
        rows, columns = self.values.shape[:2]
        return f"{rows} × {columns} raster in [{self.values.min():.3g}, {self.values.max():.3g}]"

    def frame(self, bounds: Array) -> tuple[Array, Array]:
        """The lower left corner and the size of one cell, on a mesh with these `bounds`."""
        low, high = bounds if self.extent is None else self.extent.reshape(2, 2).T
        return low, (high - low) / self.values.shape[1::-1]

    def at(self, name: str, x: Array, y: Array, bounds: Array) -> Array:
        low, cell = self.frame(bounds)
        indices = []
        for axis, coordinate in enumerate((x, y)):
            count = self.values.shape[1 - axis]
            scaled = (coordinate - low[axis]) / cell[axis]
            if scaled.min(initial=0) < -1e-6 or scaled.max(initial=0) > count + 1e-6:
                raise ValueError(f"{name}: the Raster's extent does not cover the mesh")
            # The nudge keeps points on a grid line to one side of it, whatever the rounding.
            indices.append(np.minimum((scaled + 1e-6).astype(np.intp), count - 1))
        return self.values[indices[1], indices[0]]


@dataclass(frozen=True, eq=False, init=False)
class Fracture:
    """A polyline `points` (n, 2) that conducts along itself.

    `permeability` is A_Γ, aperture included; `source` is f_Γ, per length; `density` is the
    wave equation's B_Γ. Each is a number or a vectorised f(x, y).
    """

    points: Array
    permeability: Coefficient
    source: Coefficient
    density: Coefficient

    def __init__(
        self,
        points: ArrayLike,
        permeability: Coefficient = 1.0,
        source: Coefficient = 0.0,
        density: Coefficient = 0.0,
    ) -> None:
        points = point_array("fracture points", points, least=2)
        if not np.ptp(points, axis=0).any():
            raise ValueError("fracture points all coincide: the fracture has no length")
        _check_early("fracture permeability", permeability, "positive")
        _check_early("fracture source", source, "any")
        _check_early("fracture density", density, "non-negative")
        vars(self).update(points=points, permeability=permeability, source=source, density=density)

    @property
    def length(self) -> float:
        return float(np.linalg.norm(np.diff(self.points, axis=0), axis=1).sum())

    def __repr__(self) -> str:
        return (
            f"Fracture: {len(self.points)} points, length {self.length:.4g}, "
            f"permeability {_describe(self.permeability)}, source {_describe(self.source)}"
        )


@dataclass(frozen=True, eq=False)
class _Condition:
    value: Coefficient
    where: Where

    def __post_init__(self) -> None:
        _check_early(f"{type(self).__name__} value", self.value, "any")
        check_where(self.where)

    def __str__(self) -> str:
        place = self.where if isinstance(self.where, str) else "a chosen part"
        return f"{type(self).__name__} {_describe(self.value)} on {place}"


class Dirichlet(_Condition):
    """The pressure is `value`, a number or f(x, y), on a part of the boundary.

    `where` is "left", "right", "bottom" or "top" (sides of the bounding box), or a vectorised
    predicate f(x, y) on the midpoints of the coarse boundary edges.
    """


class Inflow(_Condition):
    """`value` flows in per length of boundary; the arguments are those of `Dirichlet`."""


@dataclass(frozen=True, eq=False)
class Problem:
    """Darcy flow -div(A grad u) = f with conductive fractures, or the wave equation on it.

    `permeability` (A), `source` (f) and `density` (the wave equation's B) are each a number,
    a `Raster` or a vectorised f(x, y); the permeability may be a symmetric 2 × 2 tensor.
    Without `boundary` the pressure is zero all round. With it, unnamed parts have no flow,
    and where conditions overlap the later one holds.
    """

    permeability: Coefficient = 1.0
    fractures: Sequence[Fracture] = ()
    source: Coefficient = 0.0
    boundary: Sequence[Dirichlet | Inflow] | None = None
    density: Coefficient = 1.0

    def __post_init__(self) -> None:
        _check_early("permeability", self.permeability, "tensor")
        _check_early("source", self.source, "any")
        _check_early("density", self.density, "positive")
        vars(self)["fractures"] = listed("fractures", self.fractures, Fracture)
        if self.boundary is not None:
            vars(self)["boundary"] = listed("boundary", self.boundary, Dirichlet, Inflow)
            if not any(isinstance(condition, Dirichlet) for condition in self.boundary):
                raise ValueError(
                    "boundary has no Dirichlet part, so the pressure is not determined: "
                    "add Dirichlet(value, where)"
                )

    def __repr__(self) -> str:
        length = sum(fracture.length for fracture in self.fractures)
        boundary = "; ".join(map(str, self.boundary)) if self.boundary else "zero pressure"
        return (
            f"Problem\n  permeability  {_describe(self.permeability)}\n"
            f"  fractures     {len(self.fractures)}, total length {length:.4g}\n"
            f"  source        {_describe(self.source)}\n  boundary      {boundary}"
        )


def sample(name: str, value: Coefficient, xy: Array, bounds: Array, kind: Kind = "any") -> Array:
    """A coefficient at the points `xy` (2, n): shape (n,), or (n, 2, 2) for a tensor."""
    x, y = xy
    if isinstance(value, Raster):
        return _checked(name, value.at(name, x, y, bounds), kind, len(x))
    if not callable(value):
        return _checked(name, real_array(name, value), kind, len(x))
    try:
        result = value(x, y)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be a function f(x, y) that takes arrays: {error}") from error
    if isinstance(result, list | tuple) and [np.iterable(row) for row in result] == [True, True]:
        entries = [real_array(name, entry) for row in result for entry in row]
        result = np.stack(np.broadcast_arrays(x, *entries)[1:], -1).reshape(len(x), 2, -1)
    values = real_array(name, result)
    if values.shape == (2, 2, len(x)) != (2, 2, 2):
        values = np.moveaxis(values, 2, 0)
    return _checked(name, values, kind, len(x))


def check_where(where: Where) -> None:
    if not callable(where) and not (isinstance(where, str) and where in SIDES):
        raise ValueError(f"where must be one of {list(SIDES)} or a function f(x, y), not {where!r}")


def listed(name: str, items: Any, *types: type) -> tuple[Any, ...]:
    """`items`, or one item alone, as a tuple of the given types."""
    found = tuple(items) if isinstance(items, Iterable) else (items,)
    for index, item in enumerate(found):
        if not isinstance(item, types):
            wanted = " or ".join(kind.__name__ for kind in types)
            raise ValueError(f"{name}[{index}] must be a {wanted}, not {type(item).__name__}")
    return found


def _check_early(name: str, value: Coefficient, kind: Kind) -> None:
    """Check numbers and rasters now; functions are checked when a mesh samples them."""
    if isinstance(value, Raster):
        cells = value.values.reshape(-1, *value.values.shape[2:])
        _checked(name, cells, kind, len(cells))
    elif not callable(value):
        values = real_array(name, value)
        if values.shape not in [(), (2, 2)]:
            raise ValueError(f"{name} must be a number, f(x, y) or a Raster(array), not an array")
        _checked(name, values, kind, 1)


def _checked(name: str, values: Array, kind: Kind, count: int) -> Array:
    if kind == "tensor" and values.shape in [(2, 2), (count, 2, 2)]:
        xx, xy, yx, yy = values.reshape(-1, 4).T
        if (np.abs(xy - yx) > 1e-10 * np.abs(xx + yy)).any():
            raise ValueError(f"{name} must be a symmetric tensor")
        if (xx <= 0).any() or (xx * yy <= xy * yx).any():
            raise ValueError(f"{name} must be a positive definite tensor")
        return np.broadcast_to(values, (count, 2, 2))
    if values.shape not in [(), (count,)]:
        raise ValueError(f"{name} must give one number per point, not shape {values.shape}")
    if kind != "any":
        least = values.min(initial=np.inf)
        if least < 0 or (least == 0 and kind != "non-negative"):
            wanted = "positive" if kind == "tensor" else kind
            raise ValueError(f"{name} must be {wanted}, but takes the value {least:g}")
    return np.broadcast_to(values, count)


def _describe(value: Coefficient) -> str:
    if isinstance(value, Raster):
        return repr(value)
    if callable(value):
        return "f(x, y)"
    values = np.asarray(value, dtype=float)
    return f"tensor {values.tolist()}" if values.ndim else f"{values:.7g}"
