"""Retries that gRPC's own cannot make: in mid-stream, and through a long busy spell."""

import math
import random
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from limitedstop.errors import (
    OVER_MEMORY_CAP,
    WORKER_DIED,
    LimitedStopError,
    ServerBusyError,
    UnavailableError,
)
from limitedstop.v1 import planner_pb2 as pb
from limitedstop.v1.result_pb2 import LIMIT_INTERRUPTED


@dataclass(frozen=True)
class Outcome:
    """What became of one request of `solve_many`: either a response or an error."""

    index: int  # the request's position in the input
    response: pb.SolveResponse | None = None
    error: LimitedStopError | None = None


@dataclass(frozen=True)
class DesignOutcome:
    """The same, of `design_many`."""

    index: int
    response: pb.DesignResponse | None = None
    error: LimitedStopError | None = None


Answer = pb.SolveResponse | pb.DesignResponse
AnyOutcome = TypeVar("AnyOutcome", Outcome, DesignOutcome)


class ResumableDesign:
    """Starts the search again, and hides designs that are no better than the caller has had."""

    def __init__(self, request: pb.DesignRequest) -> None:
        self._request, self._best = request, (True, math.inf)
        self.started = self.finished = False

    def request(self) -> pb.DesignRequest:
        return self._request

    def is_new(self, event: pb.DesignStreamResponse) -> bool:
        self.started, self.finished = True, event.HasField("result")
        if not event.HasField("progress"):
            return True
        best, before = event.progress.best, self._best
        self._best = min(before, (not best.feasible, best.objective_minutes))
        return self._best < before

    def unfinished(self) -> list[pb.DesignStreamResponse]:
        return []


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

    def unfinished(self) -> list[pb.SolveStreamResponse]:
        return []


class ResumableSweep:
    """Asks again for only the values that are left, and for one that a shutdown cut short."""

    def __init__(self, request: pb.SweepRequest) -> None:
        self._request, self._done = request, 0
        self._cut_short: list[pb.SweepResponse] = []
        self.started = self.finished = False

    def request(self) -> pb.SweepRequest:
        rest = pb.SweepRequest()
        rest.CopyFrom(self._request)
        del rest.values[: self._done]
        return rest

    def is_new(self, event: pb.SweepResponse) -> bool:
        self.started = True
        event.done, event.total = self._done + 1, len(self._request.values)
        if was_cut_short(event.result):
            self._cut_short = [event]
            error = UnavailableError("the server is shutting down")
            error.code = "UNAVAILABLE"
            raise error
        self._done, self._cut_short = event.done, []
        self.finished = event.done == event.total
        return True

    def unfinished(self) -> list[pb.SweepResponse]:
        """The best that there is for the next value, once no server is left to finish it."""
        self.finished = any(event.done == event.total for event in self._cut_short)
        return self._cut_short


class StreamTries:
    """The tries of one stream. They share one deadline."""

    def __init__(self, options: dict[str, Any], max_attempts: int) -> None:
        self._options, self._max_attempts, self._start = options, max_attempts, time.monotonic()
        self._left, self._heard = max_attempts, False

    def options(self) -> dict[str, Any]:
        """For the next try."""
        self._heard = False
        if (timeout := self._options["timeout"]) is None:
            return self._options
        return {**self._options, "timeout": max(0.0, self._start + timeout - time.monotonic())}

    def hear(self, event: Any) -> None:
        self._heard = True
        if isinstance(event, pb.SweepResponse) and not was_cut_short(event.result):
            self._left = self._max_attempts  # a long sweep may outlast many restarts

    def pause_after(self, error: LimitedStopError, started: bool) -> float:
        """Seconds to wait before the next try. Raises `error` if there is to be none."""
        self._left -= 1
        # Until a try's first event, gRPC does the retrying.
        tried_enough = not started or (error.reason == WORKER_DIED and not self._heard)
        is_passing = isinstance(error, UnavailableError | ServerBusyError)
        if tried_enough or not self._left or not is_passing or error.reason == OVER_MEMORY_CAP:
            raise error from None
        return _jittered(error.retry_delay or 0.1)


class BatchTries(Generic[AnyOutcome]):
    """The tries of one request of `solve_many` or `design_many`."""

    def __init__(
        self, outcome: Callable[..., AnyOutcome], max_attempts: int, patience: float
    ) -> None:
        self._outcome: Callable[..., AnyOutcome] = outcome
        self._left = max_attempts
        self._gives_up = time.monotonic() + patience
        self._unfinished: Answer | None = None

    def judge(self, result: Answer | LimitedStopError) -> AnyOutcome | float:
        """The request's outcome, or the seconds to wait before the next try."""
        if not isinstance(result, LimitedStopError):
            if not was_cut_short(result):
                return self._outcome(result)
            self._unfinished, delay = result, None  # its server is shutting down
        elif isinstance(result, ServerBusyError | UnavailableError):
            delay = result.retry_delay
        else:
            return self._outcome(error=result)
        self._left -= not isinstance(result, ServerBusyError)  # a full queue empties in time
        if isinstance(result, LimitedStopError) and result.reason in (WORKER_DIED, OVER_MEMORY_CAP):
            self._left = 0  # gRPC has made every try, and the request may be what kills
        if self._left > 0 and time.monotonic() < self._gives_up:
            return _jittered(delay or 0.5)
        if isinstance(result, LimitedStopError) and self._unfinished is None:
            return self._outcome(error=result)
        return self._outcome(self._unfinished)


def was_cut_short(response: Answer) -> bool:
    """A shutdown ended some part of the work, so another server may give a better answer."""
    limits = [response.limit, response.cut_short]
    if isinstance(response, pb.SolveResponse):
        limits += [each.limit for each in response.frequencies]
    return LIMIT_INTERRUPTED in limits


def _jittered(seconds: float) -> float:
    return seconds * random.uniform(0.5, 1.5)
