"""``qmc gui``: serve the page, to this machine alone unless ``--address`` says otherwise."""

from __future__ import annotations

import argparse
import contextlib
import errno
import os
import re
import secrets
import socket
import webbrowser
from typing import Any

import psutil

from qmc_app.cli.loader import load_integrand
from qmc_app.cli.terminal import note
from qmc_app.jobs import Limits
from qmc_core.errors import InputError, integer, quote, real

LOOPBACK = "127.0.0.1"
PORTS = range(5006, 5026)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--port", metavar="N", help=f"default: the first free one from {PORTS[0]}; 0 for any")
    add("--address", metavar="A", default=LOOPBACK, help="where to listen; 0.0.0.0 opens it to the network")
    add("--no-browser", action="store_true", help="do not open a browser")
    add("--integrand", metavar="FILE.py:NAME", help="offer this function in the Integrate tab")
    add("--dimension", metavar="S", help="the dimension of that function")
    add = parser.add_argument_group("a shared server").add_argument
    add("--time-limit", metavar="SECONDS", help="for each job")
    add("--memory-limit", metavar="SIZE", help="for each job, like 500MB or 2GB")
    add("--threads", metavar="N", help="for each job (default: every core)")
    add("--queue", metavar="N", default=Limits.waiting, help="jobs that may wait (default: %(default)s)")
    add(
        "--allow-origin",
        metavar="HOST[:PORT]",
        action="append",
        default=[],
        help="a further name of the server",
    )
    add(
        "--basic-auth",
        metavar="PASSWORD|USERS.json",
        default=os.environ.get("PANEL_BASIC_AUTH"),
        help="ask for this password, or for a name and password from this file (default: $PANEL_BASIC_AUTH)",
    )
    add("--oauth-provider", metavar="NAME", help="log in through Panel's OAuth, set up by $PANEL_OAUTH_*")


def _limits(arguments: argparse.Namespace) -> Limits:
    seconds = memory = threads = None
    if arguments.time_limit is not None and (seconds := real("--time-limit", arguments.time_limit)) <= 0:
        raise InputError("--time-limit", "must be a positive number of seconds")
    if arguments.memory_limit is not None:
        match = re.fullmatch(r"([0-9]{1,9}(?:\.[0-9]+)?) *(?:([MG])I?B?)?", arguments.memory_limit.upper())
        memory = int(float(match[1]) * (1e9 if match[2] == "G" else 1e6)) if match else 0
        if not memory:
            raise InputError(
                "--memory-limit", f"write it like 500MB or 2GB, not {quote(arguments.memory_limit)}"
            )
    if arguments.threads is not None:
        threads = integer("--threads", arguments.threads, 1, 1024)
    return Limits(seconds, memory, threads, integer("--queue", arguments.queue, 0, 10_000))


def _authentication(arguments: argparse.Namespace) -> dict[str, Any]:
    password, provider = arguments.basic_auth, arguments.oauth_provider
    if password is None and provider is None:
        return {}
    if password is not None and provider is not None:
        raise InputError("--basic-auth", "cannot be combined with --oauth-provider")
    if password == "":
        raise InputError("--basic-auth", "the password is empty")
    if password and password.endswith(".json") and not os.path.isfile(password):
        raise InputError("--basic-auth", f"there is no file {quote(password)}")
    if provider and not all(os.environ.get(f"PANEL_OAUTH_{name}") for name in ("KEY", "SECRET")):
        raise InputError("--oauth-provider", "set PANEL_OAUTH_KEY and PANEL_OAUTH_SECRET in the environment")
    secret = os.environ.get("PANEL_COOKIE_SECRET") or secrets.token_urlsafe(32)
    return {"basic_auth": password, "oauth_provider": provider, "cookie_secret": secret}


def _free_port(address: str, wanted: str | None) -> int:
    for port in PORTS if wanted is None else [integer("--port", wanted, 0, 65535)]:
        try:
            with socket.create_server((address, port)) as listener:
                return listener.getsockname()[1]
        except OSError as error:
            if error.errno != errno.EADDRINUSE:
                raise InputError(
                    "--address", f"cannot listen on {address}:{port}: {error.strerror}"
                ) from None
    raise InputError("--port", f"{port} is in use; choose another, or 0 for any free one")


def _host_names(address: str) -> list[str]:
    """The names under which browsers reach a server that listens on ``address``; the best one first."""
    if address in (LOOPBACK, "localhost"):
        return [LOOPBACK, "localhost"]
    if address != "0.0.0.0":
        return [address, socket.gethostname()]
    cards = [entry for entries in psutil.net_if_addrs().values() for entry in entries]
    return [
        "localhost",
        socket.gethostname(),
        *(card.address for card in cards if card.family == socket.AF_INET),
    ]


def _origin(typed: str) -> str:
    if not re.fullmatch(r"[\w.*-]+(:[0-9]{1,5})?", typed):
        raise InputError("--allow-origin", f"write it like qmc.example.org:8080, not {quote(typed)}")
    return typed.lower()


def run(arguments: argparse.Namespace) -> int:
    limits, authentication = _limits(arguments), _authentication(arguments)
    dimension = None if arguments.dimension is None else integer("--dimension", arguments.dimension, 1)
    integrand = arguments.integrand and load_integrand(arguments.integrand, dimension)
    port = _free_port(arguments.address, arguments.port)
    hosts = [f"{name.lower()}:{port}" for name in _host_names(arguments.address)]

    origins = [*hosts, *map(_origin, arguments.allow_origin)]

    from qmc_app.server import create_server  # Panel takes a second to import: refuse bad flags before that

    server = create_server(
        arguments.address, port, origins, limits, integrand=integrand, dimension=dimension, **authentication
    )
    url = f"http://{hosts[0]}/"
    print(f"QMC Workbench is at {url} (Ctrl-C stops it)", flush=True)
    shared = [f"http://{host}/" for host in hosts if not host.startswith(("127.", "localhost"))]
    if shared:
        note(f"others can open {' or '.join(shared)}")
    if shared and not authentication:
        note("anyone who can reach this machine can run jobs on it; see --basic-auth and --time-limit")
    server.start()
    if not arguments.no_browser:
        server.io_loop.run_in_executor(None, webbrowser.open, url)
    with contextlib.suppress(KeyboardInterrupt):
        server.io_loop.start()
    return 0
