"""Starting Streamlit, for one user or for a class."""

import os
import socket
from pathlib import Path
from typing import Any

from streamlit.web.cli import main

import railyield as ry
from railyield.lab.classroom.register import Register
from railyield.lab.game.rules import Game

LOOPBACK = "127.0.0.1"
LARGEST_UPLOAD = 2000  # MB, as for any table
SETTINGS = {
    "server.showEmailPrompt": False,
    "server.fileWatcherType": "none",
    "browser.gatherUsageStats": False,
    "client.toolbarMode": "minimal",
    "theme.base": "light",
    "theme.primaryColor": "#0072B2",
}


def serve_lab(port: int, browser: bool, desk: Path, first_view: str) -> None:
    settings = {"server.headless": not browser, "server.maxUploadSize": LARGEST_UPLOAD}
    _serve("page.py", LOOPBACK, port, settings, str(desk.resolve()), first_view)


def serve_class(file: Path, level: int | None, host: str | None, port: int, browser: bool) -> None:
    host = host or LOOPBACK
    _check_free(host, port)
    register = Register.start(file, level)
    print("Getting the game ready…", flush=True)
    Game(register.level, register.seed).score()  # so that no student waits for the compiler
    name = _public_name(host)
    reach = "Only this machine can reach it. For a classroom, add --host 0.0.0.0."
    print(
        f"Level {register.level.title}, kept in {file}.",
        f"Students open http://{name}:{port} and give the code {register.code}",
        f"You open http://{name}:{port}/?teacher and give the key {register.key}",
        reach if host == LOOPBACK else "The connection is not encrypted: use a network that you trust.",
        sep="\n",
        flush=True,
    )
    settings = {
        "server.headless": not browser,
        "browser.serverAddress": name,
        "logger.hideWelcomeMessage": True,
        "server.maxUploadSize": 0,
        "client.showErrorDetails": "none",
    }
    _serve("classroom/page.py", host, port, settings, str(file.resolve()))


def _public_name(host: str) -> str:
    """How others write the address that the server listens on."""
    if host in ("0.0.0.0", "::"):
        return socket.gethostname()
    return f"[{host}]" if ":" in host else host


def _check_free(host: str, port: int) -> None:
    try:
        socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET).close()
    except OSError as error:
        raise ry.InputError(f"Cannot listen on {host}, port {port}: {error.strerror}.") from None


def _serve(script: str, host: str, port: int, settings: dict[str, Any], *arguments: str) -> None:
    # A full collection after each click holds up every other player. The option is undocumented, so it is no flag.
    os.environ.setdefault("STREAMLIT_RUNNER_POST_SCRIPT_GC", "false")
    options = SETTINGS | settings | {"server.address": host, "server.port": port}
    # An older Streamlit would refuse to start on a later one's flag.
    offered = {flag for option in main.commands["run"].params for flag in option.opts}
    flags = [f"--{key}={value}" for key, value in options.items() if f"--{key}" in offered]
    main(["run", str(Path(__file__).parent / script), *flags, "--", *arguments], prog_name="streamlit")
