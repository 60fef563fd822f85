"""How the caller of an operation limits it and hears from it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from google.protobuf.duration_pb2 import Duration

from limitedstop.v1 import planner_pb2
from limitedstop_service.api.requests.limits import DEFAULT_WORKER_MEMORY_MB
from limitedstop_service.api.requests.options import seconds_of
from limitedstop_service.model.budget import Budget


@dataclass(frozen=True)
class Control:
    # On the time.monotonic() clock. The earlier of this and the request's time limit holds.
    deadline: float = math.inf
    # Polled every few milliseconds, except inside CBC. True asks for the best plan so far.
    interrupted: Callable[[], bool] = lambda: False
    # Gets a stream's events; the result is the operation's return value.
    on_event: Callable[[Any], None] | None = None
    # Gets a complete best-so-far answer before each step that cannot be interrupted, for a caller
    # that may have to kill the process.
    on_checkpoint: Callable[[planner_pb2.SolveResponse], None] | None = None
    # What the process may hold, which limits the size of a MIP.
    memory_mb: int = DEFAULT_WORKER_MEMORY_MB

    @property
    def budget(self) -> Budget:
        return Budget(self.deadline, self.interrupted)

    def budget_under(self, time_limit: Duration) -> Budget:
        """For a call that starts now. The limit's range is checked with the rest of its request."""
        return self.budget.within(seconds_of(time_limit))


UNCONTROLLED = Control()
