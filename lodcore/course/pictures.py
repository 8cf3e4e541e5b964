"""The one plotting style of the notebooks, and the drawings that would clutter them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import matplotlib as mpl
import numpy as np
import shapely
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator
from numpy.typing import ArrayLike

from ..fem.forms import Forms
from ..plotting import BLUE, GREEN, ORANGE, PURPLE, SKY, VERMILION, plot_mesh
from ..spaces.operators import Interpolation
from ..support.checks import Array
from .theory import ARC_TRIANGLE, arc

_MARKERS = "os^Dv<"


def use_style() -> None:
    mpl.rcParams.update(
        {
            "font.size": 11,
            "axes.titlesize": 11,
            "legend.fontsize": 9.5,
            "legend.framealpha": 0.9,
            "grid.color": "0.9",
            "axes.prop_cycle": cycler(color=[BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY]),
        }
    )


def panels(*titles: str, columns: int | None = None) -> tuple[Figure, Any]:
    """A figure with one Axes for each title."""
    columns = columns or len(titles)
    rows = -(-len(titles) // columns)
    figure = Figure((4.3 * columns + 0.3, 3.5 * rows + 0.1), layout="constrained")
    axes = [figure.add_subplot(rows, columns, i + 1, title=title) for i, title in enumerate(titles)]
    return figure, axes


def curves(
    ax: Axes,
    x: ArrayLike,
    series: Mapping[str, ArrayLike],
    xlabel: str,
    ylabel: str = "relative energy error",
    order: float | None = None,
) -> None:
    """Curves on a log scale. With `order`, x is logarithmic too and a guide x^order is added."""
    x = np.asarray(x)
    for (label, values), marker in zip(series.items(), _MARKERS, strict=False):
        ax.semilogy(x, values, marker=marker, markersize=5, label=label)
    if order is not None:
        start = 0.6 * min(np.asarray(values)[0] for values in series.values())
        ax.loglog(x, start * (x / x[0]) ** order, "--", color="0.4", label=f"slope {order:g}")
        ax.xaxis.set_minor_locator(NullLocator())
    ax.set_xticks(x, [_tick(value) for value in x])
    low, high = ax.get_ylim()
    if high > 100 * low:
        ax.yaxis.set_minor_locator(NullLocator())
    ax.set(xlabel=xlabel, ylabel=ylabel)
    ax.grid(True)
    ax.legend()


def _tick(value: float) -> str:
    return f"1/{1 / value:g}" if 0 < value < 1 and (1 / value).is_integer() else f"{value:.2g}"


def running_time(ax: Axes, costs: Mapping[str, tuple[float, float]]) -> None:
    steps = np.logspace(0, 4)
    for (label, (setup, step)), style in zip(costs.items(), ["-", "--"], strict=True):
        ax.loglog(steps, setup + step * steps, style, label=label)
    ax.set(xlabel="time steps", ylabel="seconds")
    ax.grid(True)
    ax.legend()


def marked_nodes(operator: Interpolation, ax: Axes) -> None:
    """The coarse mesh, the fractures, and the nodes whose variable integrates over them."""
    mesh = operator.forms.grid.mesh
    plot_mesh(mesh, ax, "0.8")
    _fractures(operator.forms, ax, colors=VERMILION, linewidths=1.3)
    size = float(np.clip(120 / np.sqrt(len(mesh.points)), 3, 7))
    ax.plot(*mesh.points[operator.fracture_nodes].T, "o", ms=size, mfc="none", mec="k", mew=0.8)


def integration_domains(operator: Interpolation, node: int, ax: Axes) -> None:
    """What the nodal variable of `node` integrates over, read off the operator's weights."""
    mesh, segments = operator.forms.grid.mesh, operator.forms.segments
    own = mesh.triangles == node
    used, along = (own & operator.weights.any(2)).any(1), (own & operator.on_fracture).any(1)
    plot_mesh(mesh, ax, "0.6")
    ax.add_collection(
        PolyCollection(mesh.points[mesh.triangles[used & ~along]], color=SKY, alpha=0.5)
    )
    for line in _polylines(operator.forms):
        ax.plot(*line.T, "--", color=VERMILION, linewidth=1.5)
    domains = list(segments.points[along[segments.triangle]])
    ax.add_collection(
        LineCollection(domains, colors=BLUE, linewidths=4, capstyle="round", zorder=3)
    )
    ax.plot(*mesh.points[node], "ko", zorder=4)


def arc_in_triangle(ax: Axes, centre: float, height: float) -> None:
    ax.fill(*ARC_TRIANGLE.T, facecolor="0.95", edgecolor="0.4")
    ax.plot(*arc(centre, height)[0].T, color=BLUE, linewidth=3)
    for index, (x, y) in enumerate(ARC_TRIANGLE):
        ax.plot(x, y, "ko")
        ax.text(x, y + (0.08 if y else -0.2), f"$N_{index + 1}$", ha="center")
    ax.set(xlabel="$x$", ylabel="$y$", aspect="equal", xlim=(-1.2, 1.2), ylim=(-0.3, 1.3))


def sketch(ax: Axes, lines: Mapping[str, ArrayLike], width: float = 0) -> None:
    """The unit square with labelled fractures, as lines or as channels of some `width`."""
    ax.set(xlabel="$x$", ylabel="$y$", aspect="equal", xlim=(0, 1), ylim=(0, 1), facecolor="0.95")
    for label, line in lines.items():
        x, y = np.asarray(line).T
        if width:
            ax.fill_betweenx(y, x - width / 2, x + width / 2, color=VERMILION, alpha=0.6)
        else:
            ax.plot(x, y, color=VERMILION, linewidth=2)
        at = (3 * len(x)) // 4
        ax.text(
            (x[at] + x[at - 1]) / 2 + 0.06 + width / 2,
            (y[at] + y[at - 1]) / 2 - 0.01,
            label,
            size=14,
        )


def _fractures(forms: Forms, ax: Axes, **style: Any) -> None:
    ax.add_collection(LineCollection(list(forms.segments.points), capstyle="round", **style))


def _polylines(forms: Forms) -> list[Array]:
    """The fractures as whole lines, so that a dash pattern runs along them."""
    segments = forms.segments
    scale = np.ptp(forms.grid.mesh.bounds, axis=0).max()
    pieces = shapely.multilinestrings((segments.points[segments.once] / scale).round(9) * scale)
    return [shapely.get_coordinates(line) for line in shapely.get_parts(shapely.line_merge(pieces))]
