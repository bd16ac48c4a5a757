"""The served page's tie to its browser tab: the address bar, and the tab's own storage for finished runs.

The server keeps nothing between connections, so a reload needs no key that someone else could present.
"""

from __future__ import annotations

from typing import Any

import param
from panel.custom import JSComponent

from qmc_app.session import NOT_KEPT, Session
from qmc_app.theme import static_text


class Browser(JSComponent):
    query = param.String()
    runs = param.String()

    _esm = static_text("browser.js")

    def __init__(self, session: Session) -> None:
        super().__init__(query=session.link.query, margin=0, width=0, height=0)
        self._session = session
        session.link.param.watch(lambda event: self.param.update(query=event.new), "query")
        session.param.watch(lambda event: self.param.update(runs=event.new), "kept")

    def _handle_msg(self, data: Any) -> None:
        if data.get("fragment"):
            self._session.link.load(str(data["fragment"]))
        if data.get("runs"):
            self._session.recovered = str(data["runs"])
        if data.get("full"):
            self._session.notice = NOT_KEPT
