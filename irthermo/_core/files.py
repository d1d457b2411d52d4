"""Reading with clear errors, and writing whole or not at all."""

import hashlib
import os
import shutil
import threading
import time
import uuid
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from weakref import WeakValueDictionary

from irthermo._core.cache import cached_by_file
from irthermo._core.errors import InputError, nearest

PathLike = str | os.PathLike[str]

_HASH_BLOCK = 1 << 23
_HASHING: "WeakValueDictionary[Path, threading.Lock]" = WeakValueDictionary()


def bundled(name: str) -> Path:
    """Return the folder ``samples`` or ``calibration``, in an installed package or in a checkout."""
    package = Path(__file__).resolve().parents[1]
    installed = package / "_bundled"
    return (installed if installed.is_dir() else package.parent) / name


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn the system's refusal to read a file into a message."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: {_why_unreadable(path, error)}") from None


def _why_unreadable(path: Path, error: OSError) -> str:
    with suppress(OSError):
        if path.is_dir():
            return "this is a folder. Name the file inside it."
        if not path.exists():
            similar = path.parent.is_dir() and nearest(path.name, (p.name for p in path.parent.iterdir()), 0.8)
            return "no such file. " + (f"Did you mean {similar}?" if similar else "Check the path.")
    return f"cannot be read ({error.strerror or error}). Close any program that holds it, and check its rights."


def first_bytes(path: Path, count: int = 65536) -> bytes:
    """Return the start of a file, from which its format is told."""
    with reading(path), path.open("rb") as stream:
        return stream.read(count)


class FileVersion:
    """Remembers how a file was, so that no result is made from two versions of it."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with reading(path):
            self._version = _version(path)

    def check(self, when: str = "while it was in use") -> None:
        """Refuse a file that has changed since."""
        with suppress(OSError):  # whoever still needs a file that is gone will say so
            if _version(self._path) != self._version:
                raise InputError(f"{self._path}: the file changed {when}. Wait until it is written, then try again.")


def _version(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_mtime_ns, status.st_size


def fingerprint(path: Path) -> dict[str, str]:
    """Return the path and the hash by which a result records one of its inputs."""
    with _HASHING.setdefault(path := path.absolute(), threading.Lock()):  # it may be under way on another thread
        return {"path": str(path), "sha256": _sha256(path)}


def hash_meanwhile(paths: Iterable[Path]) -> None:
    """Begin to hash these files on a second thread, so that ``fingerprint`` need not wait for them."""

    def work() -> None:
        for path in paths:
            with suppress(InputError):  # whoever reads the file reports that
                if path.is_file() and path.stat().st_size > _HASH_BLOCK:
                    fingerprint(path)

    threading.Thread(target=work, name="irthermo hashing", daemon=True).start()


@cached_by_file(100_000)
def _sha256(path: Path) -> str:
    digest = hashlib.sha256()
    with reading(path), path.open("rb", buffering=0) as stream:
        # Large blocks, since a second thread must wait for the interpreter's lock after each.
        block = memoryview(bytearray(min(_HASH_BLOCK, max(path.stat().st_size, 4096))))
        while count := stream.readinto(block):
            digest.update(block[:count])
    return digest.hexdigest()


@contextmanager
def writing_folder(folder: Path, inputs: Iterable[Path] = ()) -> Iterator[Path]:
    """Yield a scratch folder whose files move into ``folder`` only when all of them are written.

    Other files in ``folder`` are left alone, and none of ``inputs`` is ever replaced.
    """
    created: list[Path] = []
    hidden = folder / f".irthermo-{uuid.uuid4().hex[:8]}"
    try:
        created = [path for path in (folder, *folder.parents) if not path.exists()]
        _remove_leftovers(folder)
        (scratch := hidden / "new").mkdir(parents=True)
        with _locked(hidden):
            yield scratch
            _publish(scratch, folder, list(inputs))
        created = []
    except OSError as error:
        raise InputError(
            f"{error.filename2 or folder}: cannot write here ({error.strerror or error}). "
            "Choose another place, free some space, or close the program that holds the file."
        ) from None
    finally:
        shutil.rmtree(hidden, ignore_errors=True)
        for path in created:
            with suppress(OSError):
                path.rmdir()


@contextmanager
def _locked(hidden: Path) -> Iterator[bool]:
    """Try to lock a hidden folder, and yield whether that worked. The system frees the lock of a killed process."""
    from filelock import FileLock

    with ExitStack() as stack:
        is_held = False
        with suppress(OSError, NotImplementedError):  # another process has it, or the drive has no locks
            is_held = bool(stack.enter_context(FileLock(hidden / "lock", timeout=0)))
        yield is_held


def _remove_leftovers(folder: Path) -> None:
    """Remove what a killed run left in this folder. Any file that it had set aside and not yet replaced goes back."""
    for hidden in folder.glob(".irthermo-????????"):
        with suppress(OSError):
            if not (hidden / "lock").exists() and time.time() - hidden.stat().st_mtime < 1:
                continue  # another run is about to lock it
            with _locked(hidden) as is_abandoned:
                for old in hidden.glob("replaced/*") if is_abandoned else ():
                    if not (folder / old.name).exists():
                        old.replace(folder / old.name)
            if is_abandoned:
                shutil.rmtree(hidden)


def _publish(scratch: Path, folder: Path, inputs: list[Path]) -> None:
    names = sorted(path.name for path in scratch.iterdir())
    for name in names:
        _check_replaceable(folder / name, inputs)
    # Windows refuses to move a file that a spreadsheet holds open. Setting the old files aside first
    # lets that refusal be undone, so the folder never mixes two results.
    aside = scratch.with_name("replaced")
    aside.mkdir()
    moves = [(folder / name, aside / name) for name in names if (folder / name).exists()]
    moves += [(scratch / name, folder / name) for name in names]
    done = []
    try:
        for source, target in moves:
            source.replace(target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            target.replace(source)
        raise


def _check_replaceable(target: Path, inputs: Iterable[Path]) -> None:
    if target.is_dir():
        raise InputError(f"{target}: a folder has this name. Choose another place for the output.")
    if target.exists() and any(path.exists() and target.samefile(path) for path in inputs):
        raise InputError(f"{target}: this is an input, and is never replaced. Choose another place for the output.")


@contextmanager
def writing_file(path: Path, inputs: Iterable[Path] = ()) -> Iterator[Path]:
    """Yield a scratch path that becomes ``path`` when it is complete."""
    with suppress(OSError):  # writing_folder reports what the system refuses
        _check_replaceable(path, inputs)
    with writing_folder(path.parent) as scratch:
        yield scratch / path.name
