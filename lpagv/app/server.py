"""The addresses that the page has, and the server that answers them."""

import socket
from contextlib import suppress
from pathlib import Path

import uvicorn
from fastapi import FastAPI, HTTPException
from fastapi.responses import FileResponse
from nicegui import app, ui

import lpagv
from lpagv.app.folder import Folder
from lpagv.app.guard import Guard
from lpagv.app.screens.frame import show

_ICON = """<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 8 8">
<path fill="#0072b2" d="M0 2h8v3H7v2H5V5H3v2H1V5H0z"/></svg>"""
_ROOM_FOR_NAMES = 2**16  # bytes of an upload, beside its files


def run(listener: socket.socket, path: Path, file: str | None, secret: str, ticket: str | None) -> None:
    folder = Folder(path, file)

    @ui.page("/")
    def page(variant: str = "", step: str = "") -> None:
        show(folder, variant, step)

    @app.get("/file")
    def file_of(variant: str, part: str, download: str | None = None) -> FileResponse:
        """Only what a variant offers is served, and never a file by its name."""
        found = folder.variants.get(variant)
        if not (found and (offered := found.files().get(part)) and folder.holds(offered)):
            raise HTTPException(404)
        return FileResponse(offered, filename=download, headers={"Cache-Control": "no-cache"})

    app.on_connect(folder.warm_up)
    app.on_shutdown(folder.close)
    site = FastAPI(openapi_url=None)
    ui.run_with(
        site,
        mount_path=f"/{secret}",
        title="lpagv",
        favicon=_ICON,
        language="en-US",
        tailwind=False,
        reconnect_timeout=30,
        gzip_middleware_factory=None,
    )
    host = "{}:{}".format(*listener.getsockname())
    guard = Guard(site, host, secret, ticket, lpagv.Draft.MOST_BYTES + _ROOM_FOR_NAMES)
    config = uvicorn.Config(guard, log_level="warning", proxy_headers=False, timeout_graceful_shutdown=2)
    with suppress(KeyboardInterrupt):  # which is the way to end it
        uvicorn.Server(config).run([listener])
