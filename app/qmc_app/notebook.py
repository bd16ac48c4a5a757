"""Makes a notebook ready to show the page or one of its plots, without the network."""

from __future__ import annotations

import sys

import holoviews as hv
import panel as pn

# JupyterLab's own MathJax lacks a function that Bokeh's calls as it loads. That error would stop Panel too.
# It may arrive at any moment, so it is mended whenever it is read.
_MEND_MATHJAX = """{
  let held = window.MathJax
  const get = () => {
    if (held?.loader) held.loader.preLoad ??= () => {}
    return held
  }
  Object.defineProperty(window, "MathJax", { configurable: true, get, set: (value) => { held = value } })
}"""

_holder: dict[str | None, int] = {}  # the cell whose output has the scripts, and the run that put them there


def prepare_notebook() -> None:
    """Put Panel's and Bokeh's scripts into the running cell's output. Does nothing outside a kernel.

    Only one cell gets them. It gets them again when it is run again, which clears its output.
    """
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if shell is None or not hasattr(shell, "kernel") or (pn.state.curdoc and pn.state.curdoc.session_context):
        return
    cell, run = shell.get_parent().get("metadata", {}).get("cellId"), shell.execution_count
    if _holder and (cell is None or _holder.get(cell, run) == run):
        return
    shell.display_pub.publish({"application/javascript": _MEND_MATHJAX})
    if _holder:
        pn.io.notebook.load_notebook(inline=True, enable_mathjax=True)
    else:
        pn.config.inline = True
        hv.extension("bokeh", inline=True, logo=False, enable_mathjax=True)
        pn.extension("mathjax", inline=True)
    _holder[cell] = run
