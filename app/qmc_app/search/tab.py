"""The Search tab."""

from __future__ import annotations

import panel as pn

from qmc_app.session import Session
from qmc_app.widgets import stack


class SearchTab(pn.viewable.Viewer):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session

    def __panel__(self) -> pn.Column:
        return stack()
