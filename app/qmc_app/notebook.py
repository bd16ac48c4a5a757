"""Makes a notebook ready to show the page or one of its plots, without the network."""

from __future__ import annotations

import functools
import sys

import holoviews as hv
import panel as pn


@functools.cache
def prepare_notebook() -> None:
    """Put Panel's and Bokeh's scripts into the running cell's output, once. Does nothing outside a kernel."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if hasattr(shell, "kernel") and not (pn.state.curdoc and pn.state.curdoc.session_context):
        pn.config.inline = True
        hv.extension("bokeh", inline=True, logo=False, enable_mathjax=True)
        pn.extension("mathjax", inline=True)
