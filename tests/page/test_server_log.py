"""The operator's log has faults, and not the tabs that close with messages under way."""

import asyncio
import logging
from unittest.mock import Mock

import pytest
from bokeh.protocol import Protocol
from bokeh.server.connection import ServerConnection
from bokeh.server.protocol_handler import ProtocolHandler
from bokeh.server.views.ws import WSHandler
from tornado.log import app_log

from qmc_app.server import quiet_closed_tabs


@pytest.mark.parametrize("closed", [False, True])
def test_a_traceback_is_logged_unless_the_tab_has_closed(closed, caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("bokeh"), "propagate", True)
    quiet_closed_tabs()
    fault = Mock(side_effect=AssertionError("a real fault"))
    session = Mock(_handle_patch=fault, notify_connection_lost=fault)
    connection = ServerConnection(Protocol(), Mock(), Mock(), session)
    if closed:
        connection.detach_session()

    asyncio.run(ProtocolHandler().handle(Mock(msgtype="PATCH-DOC", header={"msgid": "1"}), connection))
    with pytest.raises(AssertionError) as caught:
        WSHandler.on_close(Mock(connection=connection))
    app_log.error("Uncaught exception", exc_info=caught.value)

    logged = {record.name for record in caplog.records if record.exc_info}
    assert logged == (set() if closed else {"bokeh.server.protocol_handler", "tornado.application"})
