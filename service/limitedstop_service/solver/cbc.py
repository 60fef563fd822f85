"""Care that every call to CBC needs."""

import ctypes
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib.util import find_spec

_IN_USE = threading.RLock()  # CBC is not thread-safe, and descriptor 1 is the whole process's


@cache
def is_installed() -> bool:
    """It has no wheel for macOS before 15, and is left out there."""
    return find_spec("mip") is not None


@contextmanager
def quiet() -> Iterator[None]:
    """Discard what is written to descriptor 1, where CBC prints even when told not to."""
    with _IN_USE:
        _look_up_destructor()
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
            for library in _c_libraries():
                library.fflush(None)
            os.dup2(original, 1)
            os.close(original)


@cache
def _look_up_destructor() -> None:
    """cffi takes a lock for a function's first use, and holds it while it parses a type. A first
    model that was collected just then would wait for that lock for ever."""
    from mip.cbc import cbclib

    cbclib.Cbc_deleteModel  # noqa: B018


@cache
def _c_libraries() -> list[ctypes.CDLL]:
    """Those that may hold CBC's output in a buffer. Windows has two, and no nameless one."""
    libraries = []
    for name in (None, "ucrtbase", "msvcrt"):
        with suppress(OSError, TypeError):
            libraries.append(ctypes.CDLL(name))
    return libraries
