"""The place of one of a lesson's figures: a heading, a plot, and the marks that move on it."""

from __future__ import annotations

import weakref
from typing import Any

import panel as pn
from bokeh.models import ColumnDataSource

from qmc_app.learn.drawing import plot_options
from qmc_app.learn.lesson import Figure, Lesson, Slot
from qmc_app.widgets import LivePlot, Text, stack

_AXIS_WIDTH = 14  # how much more room the axes take across than up


class Place:
    def __init__(self, lesson: Lesson, slot: Slot) -> None:
        self.figure: Figure | None = None
        tap = getattr(lesson, slot.tap) if slot.tap else None
        self.plot = LivePlot("Computing…", height=slot.height, on_tap=tap)
        self._heading = Text(kind="heading")
        self._drawings: weakref.WeakSet[Any] = weakref.WeakSet()  # a notebook may show the plot twice
        square = {"flex": "9 1 220px", "max-width": f"{slot.height + _AXIS_WIDTH}px"}
        styles = square if slot.square else {"flex": "1 1 280px"}
        self.layout = stack(self._heading, self.plot, styles=styles | {"gap": "4px"})

    def show(self, figure: Figure) -> None:
        before, self.figure = self.figure, figure
        self._heading.show(figure.title)
        if before is None or before.key != figure.key:
            plot = figure.draw()
            hooks = [*plot_options(plot)["hooks"], self._finish]
            no_tools: dict[str, Any] = {
                "toolbar": None,
                "default_tools": [],
                "active_tools": [],
            }  # a finger must scroll
            self.plot.show(plot.opts(backend="bokeh", hooks=hooks, **no_tools))
        for drawing in self._drawings:
            for source, marks in zip(drawing.handles["marks"], figure.marks, strict=True):
                source.data = dict(marks.columns)
        if figure.marks:
            pn.io.push_notebook(self.layout)

    def _finish(self, drawing: Any, _: Any) -> None:
        """A HoloViews hook that adds the marks to a new drawing, and enlarges its type for projecting."""
        if drawing in self._drawings or self.figure is None:
            return
        self._drawings.add(drawing)
        sources = drawing.handles["marks"] = [
            ColumnDataSource(dict(marks.columns)) for marks in self.figure.marks
        ]
        for source, marks in zip(sources, self.figure.marks, strict=True):
            getattr(drawing.state, marks.glyph)(
                source=source, **{name: name for name in marks.columns}, **marks.style
            )
        drawing.state.axis.axis_label_text_font_size = "13px"
        drawing.state.axis.major_label_text_font_size = "12px"
        for legend in drawing.state.legend:
            legend.update(label_text_font_size="13px", click_policy="none", margin=8)
