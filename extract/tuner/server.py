"""The page's server. It listens on loopback, and answers only those who know its token."""

import asyncio
import errno
import os
import secrets
import signal
import socket
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from bokeh.application import Application
from bokeh.application.handlers.function import FunctionHandler
from bokeh.core.validation import silence
from bokeh.core.validation.warnings import EMPTY_LAYOUT
from bokeh.resources import Resources
from bokeh.server.server import BaseServer
from bokeh.server.tornado import BokehTornado
from tornado.httpserver import HTTPServer
from tornado.httputil import HTTPServerRequest
from tornado.ioloop import IOLoop
from tornado.web import OutputTransform, RequestHandler

from extract.errors import InputError
from extract.tuner.desk import Desk
from extract.tuner.page import Page

_LOOPBACK = "127.0.0.1"
_MOST_UPLOAD_BYTES = 30_000_000
# Bokeh needs inline code and eval. Nothing may come from elsewhere, or frame the page.
_HEADERS = {
    "Content-Security-Policy": "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:; "
    "frame-ancestors 'none'",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}


class _Refused(RequestHandler):
    def prepare(self) -> None:
        self.set_status(403)
        self.set_header("Content-Type", "text/plain")
        self.finish("Open the address that diode-extract tune printed, with its token.\n")


class _Entrance(RequestHandler):
    def initialize(self, place: str) -> None:
        self._place = place

    def get(self) -> None:
        self.redirect(self._place)


class _WithHeaders(OutputTransform):
    def transform_first_chunk(self, status_code: int, headers: Any, *rest: Any) -> Any:
        headers.update(_HEADERS)
        return super().transform_first_chunk(status_code, headers, *rest)


class _Guarded(BokehTornado):  # type: ignore[misc]
    """Every path starts with the token, so that no cookie can carry it to another local port."""

    def __init__(self, desk: Desk, port: int, token: str) -> None:
        self._token, self._hosts = token, [f"{name}:{port}" for name in (_LOOPBACK, "localhost")]
        page = Application(FunctionHandler(lambda document: Page(desk, document)))
        super().__init__(
            page,
            prefix=f"/{token}",
            extra_websocket_origins=self._hosts,
            websocket_max_message_size_bytes=_MOST_UPLOAD_BYTES,
            ico_path="none",
            use_index=False,
        )
        self.add_transform(_WithHeaders)
        # A list of parts or of other models may well be empty.
        silence(EMPTY_LAYOUT)

    def resources(self, absolute_url: Any = None) -> Resources:
        """Always from this server, whatever the user's settings of Bokeh say."""
        own: Any = ["bokeh", "bokeh-widgets"]
        return Resources("server", root_url=f"/{self._token}/", components=own, log_level="warn")

    def find_handler(self, request: HTTPServerRequest, **options: Any) -> Any:
        at_root, origin = request.path == "/", request.headers.get("Origin")
        shown = (
            request.query.removeprefix("token=") if at_root else f"{request.path}/".split("/")[1]
        )
        is_ours = request.host in self._hosts and origin in (None, f"http://{request.host}")
        if not (is_ours and secrets.compare_digest(shown.encode(), self._token.encode())):
            return self.get_handler_delegate(request, _Refused)
        if at_root:
            return self.get_handler_delegate(request, _Entrance, {"place": f"/{self._token}/"})
        return super().find_handler(request, **options)


def serve(desk: Desk, port: int, announce: Callable[[str], None]) -> None:
    """Until Ctrl-C. Port 0 is any free one. `announce` gets the address, once it answers."""
    try:
        bound = socket.create_server((_LOOPBACK, port))
    except OSError as error:
        cause = (
            "is in use"
            if error.errno == errno.EADDRINUSE
            else f"cannot be opened ({os.strerror(error.errno or 0)})"
        )
        raise InputError(f"port {port} {cause}; give another --port, or leave it out") from None
    bound.setblocking(False)
    # An update is many small messages, which must not wait for each other's acknowledgement.
    bound.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    port, token = bound.getsockname()[1], secrets.token_urlsafe(24)

    async def run() -> None:
        application, stopped = _Guarded(desk, port, token), asyncio.Event()
        listener = HTTPServer(application)
        listener.add_sockets([bound])
        BaseServer(IOLoop.current(), application, listener).start()
        # Windows has no such handlers, and raises KeyboardInterrupt.
        with suppress(NotImplementedError):
            for number in (signal.SIGINT, signal.SIGTERM):
                asyncio.get_running_loop().add_signal_handler(number, stopped.set)
        announce(f"http://{_LOOPBACK}:{port}/?token={token}")
        await stopped.wait()
        listener.stop()

    with suppress(KeyboardInterrupt):
        asyncio.run(run())
    desk.close()
