"""A picture that is redrawn whenever a control moves."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import Any

import ipywidgets
from IPython.display import display
from matplotlib.figure import Figure

from ..support.checks import AccuracyWarning, InputWarning
from ..support.threads import one_blas_thread
from .report import png

WIDGET_VIEW = "application/vnd.jupyter.widget-view+json"

# A widget dies with its kernel, and JupyterLab then shows "model not found" in its place. The first
# style lives inside the widget, and hides the picture. The second is saved, and hides that message.
_HINT = "This is a still picture. Run the notebook to make it live."
_WHILE_LIVE = (
    "<style>.jp-OutputArea-child:has(.lodcore-live) ~ .jp-OutputArea-child {display: none}</style>"
)
_OTHERWISE = (
    "<style>.jp-OutputArea-child:has(+ * + * .lodcore-hint):not(:has(.lodcore-live))"
    f' {{display: none}}</style><p class="lodcore-hint"><em>{_HINT}</em></p>'
)


class Explorer:
    """Shows `draw(**values of the controls)`. Ending a cell with it displays it.

    Its first picture is kept as a plain image, for readers without a kernel.
    """

    def __init__(self, draw: Callable[..., Figure], *extras: Any, **controls: Any) -> None:
        self.controls, self._draw = controls, draw
        self.picture = ipywidgets.Image(format="png", layout={"max_width": "100%"})
        self.picture.add_class("lodcore-picture")
        self.message = ipywidgets.Label()
        wrapping = {"flex_flow": "row wrap"}
        bar = ipywidgets.HBox([*extras, *controls.values()], layout=wrapping)
        self.widget = ipywidgets.VBox([bar, self.picture, self.message])
        self._redraw()
        for control in controls.values():
            control.style.description_width = "initial"
            control.observe(self._changed, "value")

    def _redraw(self) -> None:
        with warnings.catch_warnings(), one_blas_thread():
            # Showing where a method fails is the point here, so its warnings are noise.
            warnings.simplefilter("ignore", AccuracyWarning)
            warnings.simplefilter("ignore", InputWarning)
            figure = self._draw(**{name: c.value for name, c in self.controls.items()})
            # Fixed margins draw in half the time, and the picture does not jump about.
            figure.set_layout_engine(None)
            figure.subplots_adjust(left=0.08, right=0.87, bottom=0.16, top=0.91, wspace=0.65)
            self.picture.value = png(figure, 80)

    def _changed(self, _: Any) -> None:
        self.message.value = "computing…"
        try:
            self._redraw()
            self.message.value = ""
        except ValueError as error:  # a callback has no cell to show its traceback in
            self.message.value = str(error)

    def _ipython_display_(self) -> None:
        show(self.widget, bytes(self.picture.value))


def show(widget: Any, still: bytes) -> None:
    """Display a live `widget`, and for as long as it is not live a `still` picture and a hint."""
    live = ipywidgets.VBox([ipywidgets.HTML(_WHILE_LIVE), widget])
    live.add_class("lodcore-live")
    display({WIDGET_VIEW: live._repr_mimebundle_()[WIDGET_VIEW]}, raw=True)
    display({"image/png": still, "text/plain": "<explorer>"}, raw=True)
    display({"text/html": _OTHERWISE, "text/plain": _HINT}, raw=True)


def slider(label: str, options: Any, value: Any) -> Any:
    """A slider over a list of values, which reports only when it is let go."""
    return ipywidgets.SelectionSlider(
        description=label, options=list(options), value=value, continuous_update=False
    )


def choice(label: str, options: Any) -> Any:
    return ipywidgets.Dropdown(description=label, options=list(options))
