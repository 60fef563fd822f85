"""Retries that gRPC's own cannot make: in mid-stream, and through a long busy spell."""

import random
import time
from dataclasses import dataclass
from typing import Any

from limitedstop.errors import LimitedStopError, ServerBusyError, UnavailableError
from limitedstop.v1 import planner_pb2 as pb
from limitedstop.v1.result_pb2 import LIMIT_INTERRUPTED


@dataclass(frozen=True)
class Outcome:
    """What became of one request of `solve_many`: either a response or an error."""

    index: int  # the request's position in the input
    response: pb.SolveResponse | None = None
    error: LimitedStopError | None = None


class ResumableSolve:
    """Starts the solve again, and hides the events that the caller has had."""

    def __init__(self, request: pb.SolveRequest) -> None:
        self._request, self._reported = request, set[int]()
        self.started = self.finished = False

    def request(self) -> pb.SolveRequest:
        return self._request

    def is_new(self, event: pb.SolveStreamResponse) -> bool:
        repeated, self.started = self.started and event.HasField("accepted"), True
        self.finished = event.HasField("result")
        if event.HasField("progress"):
            repeated = event.progress.frequency.limited_trips in self._reported
            self._reported.add(event.progress.frequency.limited_trips)
            event.progress.done = len(self._reported)
        return not repeated


class ResumableSweep:
    """Asks again for only the values that are left."""

    def __init__(self, request: pb.SweepRequest) -> None:
        self._request, self._done = request, 0
        self.started = self.finished = False

    def request(self) -> pb.SweepRequest:
        rest = pb.SweepRequest()
        rest.CopyFrom(self._request)
        del rest.values[: self._done]
        return rest

    def is_new(self, event: pb.SweepResponse) -> bool:
        self._done += 1
        event.done, event.total = self._done, len(self._request.values)
        self.started, self.finished = True, event.done == event.total
        return True


class StreamTries:
    """The tries of one stream. They share one deadline."""

    def __init__(self, options: dict[str, Any], max_attempts: int) -> None:
        self._options, self._left, self._start = options, max_attempts, time.monotonic()

    def options(self) -> dict[str, Any]:
        if (timeout := self._options["timeout"]) is None:
            return self._options
        return {**self._options, "timeout": max(0.0, self._start + timeout - time.monotonic())}

    def pause_after(self, error: LimitedStopError, started: bool) -> float:
        """Seconds to wait before the next try. Raises `error` if there is to be none."""
        self._left -= 1
        # Until the first event, gRPC has done the retrying.
        if not (started and self._left and isinstance(error, UnavailableError | ServerBusyError)):
            raise error from None
        return _jittered(error.retry_delay or 0.1)


class BatchTries:
    """The tries of one request of `solve_many`."""

    def __init__(self, index: int, max_attempts: int, patience: float) -> None:
        self._index, self._left = index, max_attempts
        self._gives_up = time.monotonic() + patience
        self._unfinished: pb.SolveResponse | None = None

    def judge(self, result: pb.SolveResponse | LimitedStopError) -> Outcome | float:
        """The request's outcome, or the seconds to wait before the next try."""
        if isinstance(result, pb.SolveResponse):
            if all(each.limit != LIMIT_INTERRUPTED for each in result.frequencies):
                return Outcome(self._index, result)
            self._unfinished, delay = result, None  # its server is shutting down
        elif isinstance(result, ServerBusyError | UnavailableError):
            delay = result.retry_delay
        else:
            return Outcome(self._index, error=result)
        # A full queue empties in time; a request that keeps killing its worker must end.
        self._left -= not isinstance(result, ServerBusyError)
        if self._left > 0 and time.monotonic() < self._gives_up:
            return _jittered(delay or 0.5)
        if isinstance(result, LimitedStopError) and self._unfinished is None:
            return Outcome(self._index, error=result)
        return Outcome(self._index, self._unfinished)


def _jittered(seconds: float) -> float:
    return seconds * random.uniform(0.5, 1.5)
