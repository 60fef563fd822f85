"""Numba tests every index for being negative, which was half of the instructions of an event."""

from limitedstop_service.compiling.jit import inline


@inline
def natural(number: int) -> int:
    """The same number, which must not be negative. The compiler then knows that it is not."""
    return number & (2**31 - 1)
