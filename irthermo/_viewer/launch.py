"""Starting and stopping the viewer."""

import html
import os
import secrets
import socket
import threading
import webbrowser
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Self

from irthermo._core.errors import InputError
from irthermo._core.files import reading
from irthermo._core.patterns import matching


class Viewer:
    """A running viewer, as ``view`` returns it. In a notebook it shows itself. A ``with`` block stops it at its end.

    Attributes
    ----------
    url : str
        The address of its page, with the token that every request needs.
    """

    def __init__(self, source: Any, overrides: Mapping[str, Any], port: int) -> None:
        if isinstance(source, str | os.PathLike) and not matching(Path(source)):
            with reading(Path(source)):
                Path(source).stat()
        self._source, self._overrides, self._token = source, overrides, secrets.token_urlsafe(24)
        self._stop: Callable[[], None] = lambda: None
        self._closed = threading.Event()
        try:
            self._socket = socket.create_server(("127.0.0.1", port))
        except (OSError, OverflowError):
            raise InputError(f"The viewer cannot listen on port {port}, which may be in use. Choose another.") from None
        self.url = f"http://127.0.0.1:{self._socket.getsockname()[1]}/?token={self._token}"

    def close(self) -> None:
        """Stop the viewer and any fit that it is running. Work that was not saved is lost."""
        if not self._closed.is_set():
            self._closed.set()
            self._stop()
            self._socket.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Viewer at {self.url}>"

    def _repr_html_(self) -> str:
        url = html.escape(self.url)
        return (
            f'<iframe src="{url}" title="irthermo" style="width: 100%; height: 720px; border: 0"></iframe>'
            f'<a href="{url}" target="_blank" rel="noreferrer">Open the viewer in a tab of its own</a>'
        )

    # The rest is for irthermo's own use. The port is open before ``start``, so a browser can start up meanwhile.

    def open_browser(self) -> None:
        threading.Thread(target=webbrowser.open, args=[self.url], daemon=True).start()

    def start(self) -> None:
        from irthermo._viewer.server import serve
        from irthermo._viewer.state.opening import workspace_for

        try:
            self._stop = serve(workspace_for(self._source, self._overrides), self._socket, self._token)
        except BaseException:
            self.close()
            raise

    def wait(self) -> None:
        while not self._closed.wait(0.5):  # with no timeout, Windows would not see Ctrl-C
            pass


def view(source: Any, *, port: int = 0, browser: bool = False, **settings: Any) -> Viewer:
    """Start the viewer, and return at once. In a notebook, the result shows the viewer inline.

    Parameters
    ----------
    source : path, Recording, array, Experiment, dict or FitResult
        The path of a recording, a measured table, an experiment file or a result's folder. An array holds frames in
        kelvin, as (frames, rows, columns).
    port : int, optional
        The port on 127.0.0.1. Default: any free one.
    browser : bool
        Whether to open the page in a browser too.
    **settings
        Keys of ``[recording]``, as for ``open_recording``.
    """
    viewer = Viewer(source, {f"recording.{name}": value for name, value in settings.items()}, port)
    viewer.start()
    if browser:
        viewer.open_browser()
    return viewer
