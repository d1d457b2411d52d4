"""Long work on another thread, which reports its progress and can be cancelled."""

import threading
import warnings
from collections.abc import Callable
from typing import Generic, TypeVar

from irthermo._core import progress
from irthermo._core.errors import DataWarning, FitError, InputError

Result = TypeVar("Result")


class _Cancelled(BaseException):
    """Ends the work at its next report of progress. It is no Exception, so that nothing on the way catches it."""


class Job(Generic[Result]):
    def __init__(self, title: str, work: Callable[[], Result]) -> None:
        self.progress, self.is_running = title, True
        self.share: float | None = None  # of the present task that is done, if that is known
        self.result: Result | None = None
        self.error, self.is_cancelled = "", False
        # Each result carries its warnings, which the page shows.
        warnings.filterwarnings("ignore", category=DataWarning, module=r"irthermo\._viewer\.")
        threading.Thread(target=self._run, args=[work], name=title, daemon=True).start()

    def cancel(self) -> None:
        self.is_cancelled, self.is_running = self.is_cancelled or self.is_running, False

    def _run(self, work: Callable[[], Result]) -> None:
        progress.listener.set(self._listen)
        try:
            result = work()
            if self.is_running:
                self.result = result
        except _Cancelled:
            pass
        except Exception as error:  # even a fault of ours must reach the page
            self.error = message_of(error) if self.is_running else ""
        self.is_running = False

    def _listen(self, task: str, done: int, total: int | None) -> None:
        if not self.is_running:
            raise _Cancelled
        self.progress, self.share = (task, done / total) if total else (f"{task}, step {done}", None)


def message_of(error: Exception) -> str:
    if isinstance(error, InputError | FitError):
        return str(error)
    if isinstance(error, MemoryError):
        return "The memory ran out. Use a smaller region or fewer frames."
    return f"irthermo met a fault of its own ({error!r:.200})."
