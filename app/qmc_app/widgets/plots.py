"""A place for a plot that changes."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Any

import holoviews as hv
import panel as pn

from qmc_app.widgets.text import Text
from qmc_core.errors import InputError


class LivePlot(pn.viewable.Viewer):
    """Shows one HoloViews plot after another, or a line of text while there is none.

    A plot with the same layers as the last only replaces its data, which is several times faster than drawing
    anew. With ``rescale=False`` the axes then stay as they are, so a zoom survives. ``on_tap(x, y)`` hears
    clicks.
    """

    def __init__(
        self,
        placeholder: str = "",
        *,
        height: int = 260,
        rescale: bool = True,
        on_tap: Callable[[float, float], object] | None = None,
        on_zoom: Callable[[tuple[float, float, float, float]], object] | None = None,
    ) -> None:
        super().__init__()
        self.plot: Any = None
        self._height, self._rescale, self._on_tap, self._on_zoom = height, rescale, on_tap, on_zoom
        self._shape: Hashable = None
        self._pipe = hv.streams.Pipe()
        self._text = Text(
            placeholder, "help", styles={"margin": "auto", "text-align": "center", "flex": "none"}
        )
        self._pane = pn.pane.HoloViews(
            margin=0, sizing_mode="stretch_width", height=height, linked_axes=False, visible=False
        )
        self.layout = pn.Column(self._text, self._pane, margin=0, sizing_mode="stretch_width", height=height)

    def __panel__(self) -> pn.Column:
        return self.layout

    def clear(self, text: str) -> None:
        self.plot = None
        self._pane.visible = False
        self._text.show(text)

    def refuse(self, error: InputError) -> None:
        self.clear(f"Not shown: {error.reason}.")

    def fade(self, faded: bool) -> None:
        """Mark the plot as out of date, after a moment, so that a quick update does not flicker."""
        self.layout.styles = (
            {"opacity": "0.35", "transition": "opacity 0.3s 0.5s"}
            if faded
            else {"opacity": "1", "transition": "none"}
        )

    def show(self, plot: Any, frame: Hashable = None) -> None:
        """A new ``frame`` forces a new drawing: pass what cannot change in place, such as a log scale."""
        layers = plot.traverse(lambda layer: layer, [hv.Element])
        shape = (frame, *((type(layer), layer.label, *layer.dimensions(label="name")) for layer in layers))
        for layer in layers:
            layer.opts(backend="bokeh", framewise=self._rescale)
        self.plot = plot.opts(backend="bokeh", height=self._height)
        if shape == self._shape:
            self._pipe.send(self.plot)
        else:
            self._shape, self._pipe = shape, hv.streams.Pipe(data=self.plot)
            dynamic = hv.DynamicMap(lambda data: data, streams=[self._pipe])
            if self._on_tap:
                self._taps = hv.streams.Tap(source=dynamic, transient=True)
                self._taps.add_subscriber(self._tapped)
            if self._on_zoom:
                self._ranges = hv.streams.RangeXY(source=dynamic)
                self._ranges.add_subscriber(self._zoomed)
            self._pane.object = dynamic
        self._text.show("")
        self._pane.visible = True

    def _zoomed(self, x_range: Any, y_range: Any) -> None:
        if self._on_zoom and x_range and y_range:
            self._on_zoom((x_range[0], y_range[0], x_range[1], y_range[1]))

    def _tapped(self, x: float | None, y: float | None) -> None:
        if self._on_tap and x is not None and y is not None:
            self._on_tap(x, y)
