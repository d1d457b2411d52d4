"""Reading the next frames while the last ones are worked on."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from functools import partial

from irthermo._core.arrays import Array


def read_ahead(chunks: Iterator[Array]) -> Iterator[Array]:
    """Yield the same chunks, each of which a second thread has made in the meantime."""
    fetch = partial(copy_context().run, next, chunks, None)  # the context holds the listener for progress
    with ThreadPoolExecutor(1) as pool:
        coming = pool.submit(fetch)
        while (chunk := coming.result()) is not None:
            coming = pool.submit(fetch)
            yield chunk
