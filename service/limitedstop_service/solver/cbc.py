"""Care that every call to CBC needs."""

import ctypes
import os
from collections.abc import Iterator
from contextlib import contextmanager

_LIBC = ctypes.CDLL(None)


@contextmanager
def quiet() -> Iterator[None]:
    """Discard what is written to descriptor 1, where CBC prints even when told not to."""
    try:
        original = os.dup(1)
    except OSError:  # closed, so already quiet
        yield
        return
    try:
        with open(os.devnull, "wb") as null:  # noqa: PTH123
            os.dup2(null.fileno(), 1)
        yield
    finally:
        _LIBC.fflush(None)
        os.dup2(original, 1)
        os.close(original)
