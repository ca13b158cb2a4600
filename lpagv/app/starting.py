"""Starts the page. The address is there before the framework loads, so the browser starts meanwhile."""

import os
import secrets
import socket
import threading
import webbrowser
from collections.abc import Callable
from pathlib import Path

import lpagv

LOOPBACK = "127.0.0.1"


def _folder_and_file(path: Path) -> tuple[Path, str | None]:
    if path.is_file():
        return path.absolute().parent.resolve(), path.name
    if not path.is_dir() and path.suffix and path.suffix.lower() in lpagv.Draft.ENDINGS:
        raise lpagv.InputError(f"{path}: there is no such file. Check its name, or name a folder.")
    try:
        path.mkdir(exist_ok=True)
    except OSError as error:
        raise lpagv.InputError(
            f"{path}: cannot make this folder ({error.strerror}). Name another."
        ) from error
    return path.resolve(), None


def serve(path: Path, say: Callable[[str], None], *, opens_browser: bool) -> None:
    """Until Ctrl-C."""
    folder, file = _folder_and_file(path)
    if not os.access(folder, os.W_OK):
        raise lpagv.InputError(
            f"{folder}: the page keeps your work in its folder, but cannot write here. Name another."
        )
    with socket.create_server((LOOPBACK, 0)) as listener:
        host, secret = f"{LOOPBACK}:{listener.getsockname()[1]}", secrets.token_urlsafe(24)
        # Other users of this computer can see the browser's command line, so that gets a ticket for one visit.
        ticket = secrets.token_urlsafe(24) if opens_browser else None
        say(f"lpagv is at http://{host}/{secret}/")
        say(f"Your work is kept in {folder}. Leave this window open, and end with Ctrl-C.")
        if ticket:
            threading.Thread(target=webbrowser.open, args=(f"http://{host}/{ticket}",), daemon=True).start()

        from lpagv.app.server import run

        run(listener, folder, file, secret, ticket)
