"""Bokeh's server on a thread of its own, which answers only the browser that has its token."""

import asyncio
import mimetypes
import secrets
import socket
import threading
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

from bokeh.core.validation import silence
from bokeh.core.validation.warnings import EMPTY_LAYOUT
from bokeh.resources import Resources
from bokeh.server.server import BaseServer
from bokeh.server.tornado import BokehTornado
from tornado.httpserver import HTTPServer
from tornado.httputil import HTTPServerRequest
from tornado.ioloop import IOLoop
from tornado.web import RequestHandler

from irthermo._viewer.page.page import Page
from irthermo._viewer.state.workspace import Workspace

# Any port is allowed with these, since ssh -L may forward another one.
_OWN_HOSTS = ("127.0.0.1", "localhost", "[::1]")


class _Refusal(RequestHandler):
    def prepare(self) -> None:
        self.set_status(403)
        self.set_header("Content-Type", "text/plain")
        self.finish("The request is refused. Open the whole address that irthermo view printed, with its token.")

    def _log(self) -> None:
        """A refusal is no fault of the viewer, so it is not logged."""


class _Application(BokehTornado):
    def __init__(self, workspace: Workspace, token: str) -> None:
        super().__init__(
            partial(Page, workspace),
            extra_websocket_origins=["*"],  # find_handler is stricter
            secret_key=secrets.token_bytes(32),
            sign_sessions=True,
            use_index=False,
            unused_session_lifetime_milliseconds=60_000,
        )
        self._token = token

    def find_handler(self, request: HTTPServerRequest, **options: Any) -> Any:
        token, own_origin = request.query_arguments.get("token", [b""])[0], f"http://{request.host}"
        if (
            request.host_name in _OWN_HOSTS
            and request.headers.get("Origin", own_origin) == own_origin
            and secrets.compare_digest(token, self._token.encode())
        ):
            return super().find_handler(request, **options)
        return self.get_handler_delegate(request, _Refusal)

    def resources(self, absolute_url: str | bool | None = None) -> Resources:
        return Resources(
            mode="server",
            root_url="/",
            components=["bokeh", "bokeh-widgets"],
            path_versioner=lambda path: f"{path}?token={self._token}",
            log_level="warn",
        )


def serve(workspace: Workspace, listener: socket.socket, token: str) -> Callable[[], None]:
    """Serve the workspace on a socket that already listens. Return the function that stops the server."""
    mimetypes.add_type("text/javascript", ".js")  # Windows' registry may say otherwise
    silence(EMPTY_LAYOUT)  # the charts and the panels are filled in later
    warnings.filterwarnings("ignore", "reference already known")  # Bokeh says so of a button that was added later
    application, loop = _Application(workspace, token), asyncio.SelectorEventLoop()
    stopping = asyncio.Event()

    async def run() -> None:
        http = HTTPServer(application)
        listener.setblocking(False)
        http.add_socket(listener)
        server = BaseServer(IOLoop.current(), application, http)
        server.start()
        await stopping.wait()
        for session in server.get_sessions():
            for connection in list(session._subscribed_connections):
                connection._socket.close()
        server.stop()
        await http.close_all_connections()

    def run_to_end() -> None:
        with asyncio.Runner(loop_factory=lambda: loop) as runner:
            runner.run(run())

    thread = threading.Thread(target=run_to_end, name="irthermo viewer", daemon=True)
    thread.start()

    def stop() -> None:
        workspace.cancel_jobs()
        loop.call_soon_threadsafe(stopping.set)
        thread.join(3)

    return stop
