import socket

import psutil
import pytest

from benchmarks.browsing import serving
from qmc_app.cli.main import main


def test_it_listens_on_loopback_alone():
    with serving() as server:
        listening = [c.laddr.ip for c in psutil.Process(server.pid).net_connections() if c.status == "LISTEN"]
    assert listening == ["127.0.0.1"]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--port 70000", "--port: must be at most 65535"),
        ("--time-limit 0", "--time-limit: must be a positive"),
        ("--memory-limit lots", "like 500MB"),
        ("--basic-auth users.json", "there is no file"),
        ("--oauth-provider github", "PANEL_OAUTH_KEY"),
        ("--integrand missing.py:f", "missing.py"),
        ("--allow-origin https://example.org/", "like qmc.example.org:8080"),
    ],
)
def test_bad_flags_get_one_message(flags, words, capsys):
    assert main(["gui", "--no-browser", *flags.split()]) == 2
    assert words in capsys.readouterr().err


def test_a_port_in_use_is_named(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert main(["gui", "--no-browser", "--port", str(port)]) == 2
    assert f"{port} is in use" in capsys.readouterr().err
