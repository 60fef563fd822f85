"""How kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from limitedstop_service.compiling.parts import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

# No reordering of sums and no fused multiply-add: every CPU must round alike and pick one plan.
_OPTIONS = {"fastmath": {"nnan", "nsz"}, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """A kernel that Python calls. It is cached on disk together with all that it calls."""
    previous = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(cache_folder(function.__module__.split(".")[1]))
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = previous


def routine(function: Function) -> Function:
    """A kernel that only other kernels call."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def step(function: Function) -> Function:
    """A routine that allocates nothing, and so is spared reference counting in inner loops."""
    options = {**_OPTIONS, "no_cpython_wrapper": True, "_nrt": False}
    return cast(Function, numba.njit(**options)(function))


def inline(function: Function) -> Function:
    """A step short enough to be written out wherever it is called."""
    options = {**_OPTIONS, "no_cpython_wrapper": True, "_nrt": False, "forceinline": True}
    return cast(Function, numba.njit(**options)(function))
