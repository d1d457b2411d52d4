"""Many tasks, here, in local processes or on a Dask cluster. One that fails never stops the rest."""

import os
import signal
import threading
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Future, wait
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from irthermo._core import progress
from irthermo._core.errors import DataWarning, FitError, InputError
from irthermo.modeling._registry import REGISTERED

Task = TypeVar("Task")
Done = TypeVar("Done")

_CONNECTING, _FINDING_WORKERS = 4, 20  # [s]
# Figures and warning filters are global, and a cluster's worker may have several threads.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Failure:
    code: str
    message: str


_CRASHED = Failure("crashed", "The process that worked on it died. It may have run out of memory.")


def run_all(
    work: Callable[[Task], Done], tasks: Sequence[Task], title: str, jobs: int = 1, scheduler: str | None = None
) -> Iterator[tuple[int, Done | Failure]]:
    """Yield each task's index and outcome, exactly once, as they finish. Only a few outcomes are held at a time."""
    if isinstance(jobs, bool) or not isinstance(jobs, int) or jobs < 1:
        raise InputError(f"jobs is {jobs}. Give the number of processes, 1 or more.")
    if scheduler and jobs > 1:
        raise InputError("jobs and scheduler are two places to run. Keep one; a cluster sets its own size.")
    progress.announce(title, 0, len(tasks))
    jobs, work = min(jobs, len(tasks)), partial(_with_models, dict(REGISTERED), work)
    if scheduler:
        with closing(_Cluster(scheduler)) as cluster:
            yield from _counted(cluster.run(work, tasks), title, len(tasks))
    elif jobs > 1:
        yield from _counted(_in_processes(work, dict(enumerate(tasks)), jobs), title, len(tasks))
    else:
        yield from _counted((_numbered(work, *item) for item in enumerate(tasks)), title, len(tasks))


def _with_models(models: Mapping[str, Any], work: Callable[[Task], Done], task: Task) -> Done:
    """Run a task with the models that the caller has registered, which another process would not know."""
    REGISTERED.update(models)
    return work(task)


def _counted(outcomes: Iterator[Done], title: str, total: int) -> Iterator[Done]:
    for done, outcome in enumerate(outcomes, 1):
        yield outcome
        progress.announce(title, done, total)


def _attempt(work: Callable[[Task], Done], task: Task) -> Done | Failure:
    try:
        with _ONE_AT_A_TIME, progress.muted(), warnings.catch_warnings():
            warnings.simplefilter("ignore", DataWarning)  # each result carries its own
            return work(task)
    except (InputError, FitError) as error:
        return Failure(error.code, str(error))
    except Exception as error:  # even a fault of ours must not cost the other tasks
        return Failure("crashed", f"{type(error).__name__}: {error}")


def _numbered(work: Callable[[Task], Done], index: int, task: Task) -> tuple[int, Done | Failure]:
    return index, _attempt(work, task)


def _in_processes(
    work: Callable[[Task], Done], waiting: dict[int, Task], jobs: int
) -> Iterator[tuple[int, Done | Failure]]:
    from joblib import Parallel, delayed, parallel_config

    def run(indices: Sequence[int]) -> Iterator[tuple[int, Done | Failure]]:
        with parallel_config("loky", inner_max_num_threads=1, initializer=_prepare_worker, idle_worker_timeout=5):
            parallel = Parallel(jobs, return_as="generator_unordered", batch_size=1, max_nbytes=None)
        for index, outcome in parallel([delayed(_numbered)(work, index, waiting[index]) for index in indices]):
            del waiting[index]
            yield index, outcome

    while waiting:
        with suppress(BrokenExecutor):
            yield from run(list(waiting))
        # A process that dies takes the others' tasks with it. Those then run singly, to find the one to blame.
        for index in list(waiting)[:jobs]:
            try:
                yield from run([index])
            except BrokenExecutor:
                del waiting[index]
                yield index, _CRASHED


def _prepare_worker() -> None:
    """Limit OpenCV's threads, which joblib does not. Leave Ctrl-C to the parent, which then stops its workers."""
    os.environ["OPENCV_FOR_THREADS_NUM"] = "1"
    signal.signal(signal.SIGINT, signal.SIG_IGN)


class _Cluster:
    """The scheduler itself gives a lost worker's tasks to another.

    joblib's back end for Dask would end the whole batch at one lost task.
    """

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError('A scheduler needs Dask. Install the extra: python -m pip install ".[cluster]".') from None
        self._address, self._room = address, 2
        try:
            self._client = Client(address, timeout=_CONNECTING, set_as_default=False)
        except (OSError, ValueError, AssertionError) as error:
            raise self._refusal(f"no Dask scheduler answers ({str(error)[:100]})") from None
        self._executor = self._client.get_executor(pure=False)

    def run(self, work: Callable[[Task], Done], tasks: Sequence[Task]) -> Iterator[tuple[int, Done | Failure]]:
        waiting, running = deque(enumerate(tasks)), dict[Future[Any], int]()
        while waiting or running:
            while waiting and len(running) < self._room:
                index, task = waiting.popleft()
                running[self._executor.submit(_attempt, work, task)] = index
            finished, _ = wait(running, 1, FIRST_COMPLETED)  # with no timeout, Windows would not see Ctrl-C
            self._check()
            for future in finished:
                yield running.pop(future), self._outcome(future)

    def _outcome(self, future: Future[Any]) -> Any:
        from distributed import KilledWorker

        try:
            return future.result()
        except KilledWorker:
            return _CRASHED
        except (CancelledError, OSError):
            raise self._refusal("the scheduler went away") from None
        except Exception as error:  # a task catches its own faults, so this worker could not even load it
            raise self._refusal(f"a worker failed ({str(error)[:100]}); each needs this version of irthermo") from None

    def _check(self) -> None:
        try:
            if not self._client.nthreads():
                progress.announce("The cluster has no worker. Waiting for one", 0)
                self._client.wait_for_workers(1, _FINDING_WORKERS)
            self._room = 2 * len(self._client.nthreads())
        except Exception:  # which one depends on when the connection broke
            raise self._refusal("the scheduler has no worker, or went away") from None

    def _refusal(self, cause: str) -> InputError:
        return InputError(f"{self._address}: {cause}. Check the address and the cluster, or run here with --jobs.")

    def close(self) -> None:
        self._client.close(timeout=_CONNECTING)
