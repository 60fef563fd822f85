"""A kernel's side of `model.alarm`."""

from typing import Any

from numba import types
from numba.extending import intrinsic

from limitedstop_service.compiling.jit import inline
from limitedstop_service.model.alarm import HEARD, RUNG, STEPS, SURE_STEPS
from limitedstop_service.model.arrays import Ints


@inline
def must_stop(alarm: Ints, steps: int) -> bool:
    """Count so many steps of an inner loop, and say whether to leave the work undone."""
    alarm[STEPS] += steps
    if alarm[STEPS] > SURE_STEPS and _fresh_value(alarm, RUNG):
        alarm[HEARD] = 1
    return bool(alarm[HEARD])


@intrinsic  # type: ignore[untyped-decorator]
def _fresh_value(_: Any, cells: Any, index: Any) -> Any:
    """An atomic load. LLVM could move a plain one out of its loop, and miss the other thread."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(signature.args[0])(context, builder, arguments[0])
        return builder.load_atomic(builder.gep(array.data, [arguments[1]]), "monotonic", 8)

    return types.int64(cells, types.int64), generate
