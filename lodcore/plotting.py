"""Maps of meshes, coefficients and fields. Each takes `ax=` and returns the Axes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm, Normalize
from matplotlib.tri import Triangulation

from .checks import Array
from .field import Field
from .forms import Forms
from .lattice import FineMesh
from .mesh import Mesh
from .model import Model
from .problem import Fracture

__all__ = ["plot_field", "plot_flux", "plot_fractures", "plot_mesh", "plot_permeability"]

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
SKY, PURPLE = "#56B4E9", "#CC79A7"


def plot_mesh(mesh: Mesh, ax: Axes | None = None, color: str = "0.7") -> Axes:
    ax = _map_axes(ax, mesh.bounds)
    width = float(np.clip(12 / np.sqrt(len(mesh.triangles)), 0.2, 0.8))
    ax.add_collection(_lines(mesh.points[mesh.edges], colors=color, linewidths=width, zorder=1))
    return ax


def plot_fractures(fractures: Sequence[Fracture], ax: Axes | None = None, **style: Any) -> Axes:
    """Draw the polylines; `style` goes to Matplotlib's LineCollection."""
    lines = [fracture.points for fracture in fractures]
    ax = _map_axes(ax)
    ax.add_collection(_lines(lines, **{"colors": VERMILION, "linewidths": 1.2, **style}))
    ax.autoscale_view()
    return ax


def plot_field(
    field: Field,
    ax: Axes | None = None,
    *,
    label: str | None = "pressure",
    decades: float | None = None,
    limits: tuple[float, float] | None = None,
    cmap: str | None = None,
) -> Axes:
    """Draw `field` with a colour bar called `label`, or none if that is None.

    With `decades`, draw its magnitude on a log scale that reaches so far down from the top.
    `limits` fixes the two ends of the scale.
    """
    pixels = _pixels(field.forms.grid)
    values = (pixels.hats * field.values[pixels.nodes]).sum(1)
    norm = Normalize(*limits or ())
    if decades is not None:
        values, norm = _logarithmic(values, decades, limits)
    return _paint(field.forms, ax, values, label, norm, cmap or "viridis", "white")


def plot_permeability(model: Model, ax: Axes | None = None) -> Axes:
    """Draw the bulk permeability as the fine mesh sees it (for a tensor, its mean eigenvalue)."""
    values = model.forms.scalar_permeability()[_pixels(model.forms.grid).cells]
    norm = LogNorm() if values.max() > 30 * values.min() else Normalize()
    return _paint(model.forms, ax, values, "permeability $A$", norm, "cividis", "white", 1.4)


def plot_flux(field: Field, ax: Axes | None = None) -> Axes:
    """Draw the bulk flux on a log scale, and each fracture as wide as the flow in it."""
    speed = np.linalg.norm(field.flux(), axis=1)[_pixels(field.forms.grid).cells]
    top = float(np.quantile(speed, 0.999)) or 1.0
    speed, norm = _logarithmic(speed, 2, (top / 100, top))
    ax = _paint(field.forms, ax, speed, "bulk flux", norm, "Blues", None)
    ends, flow = field.fracture_flux()
    amounts = np.linalg.norm(flow, axis=1)
    widths = 0.2 + 3 * amounts / (amounts.max(initial=0) or 1)
    ax.add_collection(_lines(ends, colors=VERMILION, linewidths=widths, capstyle="round"))
    return ax


class _Pixels(NamedTuple):
    """An image of the bounding box, and for each pixel `inside` the mesh, its fine triangle."""

    inside: Array
    cells: Array
    nodes: Array
    hats: Array


_PIXELS: WeakKeyDictionary[FineMesh, _Pixels] = WeakKeyDictionary()


def _pixels(grid: FineMesh) -> _Pixels:
    """Images are far quicker to draw than half a million triangles, and far smaller to store."""
    if grid not in _PIXELS:
        mesh, lattice = grid.mesh, grid.lattice
        extent = np.ptp(mesh.bounds, axis=0)
        counts = np.ceil(extent / extent.max() * (256 if grid.size < 20_000 else 512))
        x, y = np.meshgrid(
            *((np.arange(n) + 0.5) / n * e for n, e in zip(counts, extent, strict=True))
        )
        shifted = mesh.points - mesh.bounds[0]
        finder = Triangulation(shifted[:, 0], shifted[:, 1], mesh.triangles).get_trifinder()
        found = np.asarray(finder(x, y))
        inside = found >= 0
        triangle = found[inside]
        barycentric = mesh.barycentric(
            triangle, np.column_stack([x[inside], y[inside]]) + mesh.bounds[0]
        )
        cell = lattice.locate(barycentric)
        nodes = grid.nodes[triangle[:, None], lattice.cells[cell]]
        hats = lattice.in_cell(cell, barycentric)
        _PIXELS[grid] = _Pixels(inside, triangle * lattice.n**2 + cell, nodes, hats)
    return _PIXELS[grid]


def _logarithmic(
    values: Array, decades: float, limits: tuple[float, float] | None
) -> tuple[Array, Normalize]:
    top = float(np.abs(values).max()) or 1.0
    low, high = limits or (top / 10**decades, top)
    return np.maximum(np.abs(values), low), LogNorm(low, high)


def _paint(
    forms: Forms,
    ax: Axes | None,
    values: Array,
    label: str | None,
    norm: Normalize,
    cmap: str,
    fracture_colour: str | None,
    width: float = 0.6,
) -> Axes:
    bounds, inside = forms.grid.mesh.bounds, _pixels(forms.grid).inside
    ax, image = _map_axes(ax, bounds), np.full(inside.shape, np.nan)
    image[inside] = values
    (left, bottom), (right, top) = bounds
    shown = ax.imshow(
        image,
        cmap,
        norm,
        origin="lower",
        extent=(left, right, bottom, top),
        interpolation="nearest",
    )
    if label is not None:
        bar = ax.figure.colorbar(shown, cax=ax.inset_axes((1.04, 0, 0.05, 1)), label=label)
        bar.minorticks_off()
    if fracture_colour:
        # One line with gaps draws much faster than thousands of short ones.
        ends = forms.segments.points[forms.segments.once]
        x, y = np.pad(ends, [(0, 0), (0, 1), (0, 0)], constant_values=np.nan).reshape(-1, 2).T
        ax.plot(x, y, color=fracture_colour, linewidth=width, solid_capstyle="round")
    return ax


def _lines(lines: Any, **style: Any) -> LineCollection:
    return LineCollection(list(lines), **style)


def _map_axes(ax: Axes | None, bounds: Array | None = None) -> Axes:
    if ax is None:
        ax = plt.subplots(layout="constrained")[1]
    ax.set(xlabel="$x$", ylabel="$y$", aspect="equal")
    ax.grid(False)
    if bounds is not None:
        ax.set(xlim=bounds[:, 0], ylim=bounds[:, 1])
    return ax
