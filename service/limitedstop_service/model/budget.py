"""When a search must stop."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

from limitedstop_service.model.solution import Limit


@dataclass(frozen=True)
class Budget:
    deadline: float = math.inf  # on the time.monotonic() clock
    interrupted: Callable[[], bool] = lambda: False

    def seconds_left(self) -> float:
        return self.deadline - time.monotonic()

    def exhausted(self) -> Limit | None:
        if self.interrupted():
            return Limit.INTERRUPTED
        return Limit.TIME if self.seconds_left() <= 0 else None

    def within(self, seconds: float) -> "Budget":
        """This budget, ending at most `seconds` from now."""
        return replace(self, deadline=min(self.deadline, time.monotonic() + seconds))

    def keeping(self, seconds: float) -> "Budget":
        """This budget, ending `seconds` early."""
        return replace(self, deadline=self.deadline - seconds)
