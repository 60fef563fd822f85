"""Ends a compiled kernel's work when its budget does.

A kernel cannot read the clock. It does release the interpreter's lock, so a thread can watch the
budget, and set a flag that the kernel reads.
"""

import threading
from typing import Self

import numpy as np

from limitedstop_service.model.budget import UNLIMITED, Budget

# The cells that a kernel gets: the flag, the steps of work so far, and whether work was dropped.
RUNG, STEPS, HEARD = range(3)
# Some milliseconds. This much work is always finished, so a small answer is whole at any deadline.
SURE_STEPS = 2_000_000
_SECONDS_BETWEEN_LOOKS = 0.005


class Alarm:
    """It can ring only inside its `with` block."""

    def __init__(self, budget: Budget = UNLIMITED) -> None:
        self.budget = budget
        self.cells = np.zeros(HEARD + 1, np.int64)
        self._is_over = threading.Event()
        self._watcher = threading.Thread(target=self._watch, daemon=True)

    def __enter__(self) -> Self:
        if self.budget.exhausted():
            self.cells[RUNG] = 1
        elif self.budget != UNLIMITED:
            self._watcher.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._is_over.set()
        if self._watcher.is_alive():
            self._watcher.join()

    def watching(self, budget: Budget) -> Self:
        """For another `with` block, so that worlds which know this alarm can be used again."""
        self.budget, self.cells[:] = budget, 0
        self._is_over = threading.Event()
        self._watcher = threading.Thread(target=self._watch, daemon=True)
        return self

    @property
    def was_heard(self) -> bool:
        """A kernel has left work undone."""
        return bool(self.cells[HEARD])

    def _watch(self) -> None:
        while not self._is_over.wait(_SECONDS_BETWEEN_LOOKS):
            if self.budget.exhausted():
                self.cells[RUNG] = 1
                return
