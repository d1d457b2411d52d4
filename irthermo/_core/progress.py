"""Progress of long work. The work only announces it, and a listener decides what to show."""

import functools
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from time import monotonic
from typing import Any, ParamSpec, TypeVar

Listener = Callable[[str, int, int | None], None]
Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

listener: ContextVar[Listener | None] = ContextVar("listener", default=None)

_QUIET = 1.5  # quicker work shows nothing; with Python's own start, the wait must stay under two seconds [s]
_TICK = 0.2  # of a bar [s]
_LONGEST_PAUSE = 60.0  # between two lines of a log [s]


def announce(task: str, done: int, total: int | None = None) -> None:
    """Say that ``done`` steps of a task are finished, out of ``total`` if that is known."""
    if listen := listener.get():
        listen(task, done, total)


@contextmanager
def listening(listen: Listener) -> Iterator[None]:
    token = listener.set(listen)
    try:
        yield
    finally:
        listener.reset(token)


@contextmanager
def muted() -> Iterator[None]:
    """Silence the progress of one step of a task that reports its own."""
    with listening(lambda *_: None):
        yield


class Display:
    """Shows the latest task on standard error: as a bar with the time left, or in a log as ever rarer lines.

    A thread of its own draws it, so the clock goes on through a long step that announces nothing.
    """

    def __init__(self, *, as_bar: bool) -> None:
        self._latest: tuple[str, int, int | None, float] = ("Working", 0, None, monotonic())
        self._as_bar, self._closed = as_bar, threading.Event()
        self._thread = threading.Thread(target=self._draw, name="irthermo progress", daemon=True)
        self._thread.start()

    def __call__(self, task: str, done: int, total: int | None) -> None:
        earlier, before, _, since = self._latest
        self._latest = task, done, total, since if task == earlier and done >= before else monotonic()

    def close(self) -> None:
        """Stop, and leave the line empty."""
        self._closed.set()
        self._thread.join()

    def _draw(self) -> None:
        if self._closed.wait(_QUIET):
            return
        from tqdm import tqdm

        bar: Any = tqdm(leave=False, dynamic_ncols=True, bar_format="{desc}") if self._as_bar else None
        pause = _TICK if self._as_bar else _QUIET
        while not self._closed.is_set():
            task, done, total, since = self._latest
            if total and 0 < done < total:
                form = "{desc}: {percentage:3.0f} %" + (" |{bar}|" if self._as_bar else ",") + " {remaining} left"
            else:
                form = "{desc}" + (", step {n}" if done and not total else "") + " ({elapsed})"
            width = min(bar.ncols or 80, 80) if self._as_bar else None
            text = tqdm.format_meter(done, total, monotonic() - since, width, task, ascii=True, bar_format=form)
            if self._as_bar:
                bar.set_description_str(text)
            else:
                print(text, file=sys.stderr, flush=True)  # noqa: T201
                pause = min(2 * pause, _LONGEST_PAUSE)
            self._closed.wait(pause)
        if self._as_bar:
            bar.close()


def shown_in_notebooks(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Give a public function a progress bar when it is called in a notebook. In a script it stays silent."""

    @functools.wraps(function)
    def with_progress(*arguments: Arguments.args, **options: Arguments.kwargs) -> Result:
        if listener.get() or "ipykernel" not in sys.modules:
            return function(*arguments, **options)
        display = Display(as_bar=True)
        try:
            with listening(display):
                return function(*arguments, **options)
        finally:
            display.close()

    return with_progress
