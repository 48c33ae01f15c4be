"""Serve the page to this computer alone."""

import os
import socket
import webbrowser
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from functools import partial
from pathlib import Path
from threading import Timer
from typing import Any
from urllib.parse import urlsplit

import streamlit as st
from starlette.datastructures import Headers, MutableHeaders
from starlette.middleware import Middleware
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from edsim.app import running
from edsim.app.steps import show_page
from edsim.app.uploads import LARGEST_MB
from edsim.errors import InputError
from edsim.results.folder import make_folder

LOOPBACK = "127.0.0.1"
USUAL_PORTS = range(8501, 8521)

# The browser itself then refuses anything from another host, whatever the page might ask for.
CONTENT_POLICY = (
    "default-src 'self' 'unsafe-inline' 'wasm-unsafe-eval' data: blob:; "
    "form-action 'self'; base-uri 'self'; frame-ancestors 'none'"
)

# These come before the user's own configuration of Streamlit.
SETTINGS = {
    "server.address": LOOPBACK,
    "server.baseUrlPath": "",
    "server.headless": True,
    "server.enableXsrfProtection": True,
    "server.fileWatcherType": "none",
    "server.maxUploadSize": LARGEST_MB,
    "browser.gatherUsageStats": False,
    "logger.hideWelcomeMessage": True,
    "logger.level": "warning",
    "client.toolbarMode": "minimal",
    "client.showErrorLinks": False,
    "client.disableDataExport": True,  # its CSV would let a shift's name be a formula
    "theme.base": "light",
    "theme.primaryColor": "#0d6e7c",  # as in the report
    "theme.textColor": "#1b2830",
    "theme.secondaryBackgroundColor": "#f4f7f8",
    "theme.showWidgetBorder": True,
    "theme.headingFontSizes": ["1.9rem", "1.35rem", "1.1rem"],
}


def serve(folder: Path, port: int | None, *, browse: bool, announce: Callable[[str], None]) -> None:
    """Run until Ctrl-C. `announce` is given the page's address."""
    make_folder(folder, "Choose another.")
    port = _free_port(port)
    address = f"http://{LOOPBACK}:{port}"

    @asynccontextmanager
    async def lifespan(_: Any) -> AsyncIterator[None]:
        announce(address)
        if browse:  # the port opens just after this
            Timer(1, webbrowser.open, [address]).start()
        try:
            yield
        finally:
            running.cancel_all()

    page = partial(show_page, folder.resolve())
    app = st.App(page, lifespan=lifespan, middleware=[Middleware(OwnPagesOnly)])
    app.run(config=SETTINGS | {"server.port": port})


def _free_port(asked: int | None) -> int:
    for port in USUAL_PORTS if asked is None else [asked]:
        with socket.socket() as probe:
            if os.name != "nt":  # there it would let two programs share a port
                probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            try:
                probe.bind((LOOPBACK, port))
            except OSError as error:
                cause = error.strerror
            else:
                return port
    raise InputError(f"Cannot listen on port {port} ({cause}). Choose another with --port.")


class OwnPagesOnly:
    """Refuse a request that another site's page has made the browser send.

    Such a site may point its own name at this computer, so the Host header is checked too.
    Streamlit has a check of its own, but asks the internet for this computer's address to make it.
    """

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_policy(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message)["Content-Security-Policy"] = CONTENT_POLICY
            await send(message)

        if scope["type"] == "lifespan" or _is_own(Headers(scope=scope)):
            await self.app(scope, receive, with_policy)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            refusal = PlainTextResponse("edsim answers only its own page.", status_code=403)
            await refusal(scope, receive, send)


def _is_own(headers: Headers) -> bool:
    host = headers.get("host", "")
    own = f"http://{host}"
    return urlsplit(own).hostname in (LOOPBACK, "localhost") and headers.get("origin", own) == own
