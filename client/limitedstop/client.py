"""The blocking client."""

import threading
import time
from collections.abc import Generator, Iterable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from functools import partial
from itertools import islice
from typing import Any, Self, TypeVar

import grpc

from limitedstop.connection import DEFAULT_TARGET, Connection, Tls
from limitedstop.errors import LimitedStopError, UnavailableError, from_rpc_error
from limitedstop.retrying import (
    Answer,
    AnyOutcome,
    BatchTries,
    DesignOutcome,
    Outcome,
    ResumableDesign,
    ResumableSolve,
    ResumableSweep,
    StreamTries,
)
from limitedstop.v1 import planner_pb2 as pb
from limitedstop.v1.planner_pb2_grpc import PlannerStub

Request = TypeVar("Request")
Response = TypeVar("Response")


class Client:
    """Calls one server, the records of a DNS name, or a list of HOST:PORT addresses in turn.

    `timeout` is each call's deadline in seconds, unless the call gives its own. A solve that
    reaches it returns the best plan so far. Threads can share one client.
    """

    def __init__(
        self,
        target: str | Sequence[str] = DEFAULT_TARGET,
        *,
        tls: Tls | None = None,
        token: str | None = None,
        timeout: float | None = None,
        max_attempts: int = 5,
    ) -> None:
        self._connection = Connection(target, tls, token, timeout, max_attempts)
        self._channel: grpc.Channel = self._connection.open(grpc)
        self._stub = PlannerStub(self._channel)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._channel.close()

    def solve(
        self,
        request: pb.SolveRequest,
        *,
        timeout: float | None = None,
        request_id: str | None = None,
    ) -> pb.SolveResponse:
        return self._call(self._stub.Solve, request, timeout, request_id)

    def evaluate(
        self,
        request: pb.EvaluateRequest,
        *,
        timeout: float | None = None,
        request_id: str | None = None,
    ) -> pb.EvaluateResponse:
        return self._call(self._stub.Evaluate, request, timeout, request_id)

    def simulate(
        self,
        request: pb.SimulateRequest,
        *,
        timeout: float | None = None,
        request_id: str | None = None,
    ) -> pb.SimulateResponse:
        return self._call(self._stub.Simulate, request, timeout, request_id)

    def validate(
        self,
        request: pb.ValidateRequest | pb.SolveRequest,
        *,
        timeout: float | None = None,
        request_id: str | None = None,
    ) -> pb.ValidateResponse:
        request = pb.ValidateRequest(problem=request.problem, options=request.options)
        return self._call(self._stub.Validate, request, timeout, request_id)

    def estimate_demand(
        self,
        request: pb.EstimateDemandRequest,
        *,
        timeout: float | None = None,
        request_id: str | None = None,
    ) -> pb.EstimateDemandResponse:
        return self._call(self._stub.EstimateDemand, request, timeout, request_id)

    def solve_stream(
        self,
        request: pb.SolveRequest,
        *,
        timeout: float | None = None,
        request_id: str | None = None,
    ) -> Generator[pb.SolveStreamResponse, None, None]:
        """Yield events, the result last. Closing the generator cancels the solve."""
        return self._stream(self._stub.SolveStream, ResumableSolve(request), timeout, request_id)

    def sweep(
        self,
        request: pb.SweepRequest,
        *,
        timeout: float | None = None,
        request_id: str | None = None,
    ) -> Generator[pb.SweepResponse, None, None]:
        return self._stream(self._stub.Sweep, ResumableSweep(request), timeout, request_id)

    def design(
        self,
        request: pb.DesignRequest,
        *,
        timeout: float | None = None,
        request_id: str | None = None,
    ) -> pb.DesignResponse:
        return self._call(self._stub.Design, request, timeout, request_id)

    def design_stream(
        self,
        request: pb.DesignRequest,
        *,
        timeout: float | None = None,
        request_id: str | None = None,
    ) -> Generator[pb.DesignStreamResponse, None, None]:
        """Yield each better design, and the result last. Closing the generator cancels."""
        return self._stream(self._stub.DesignStream, ResumableDesign(request), timeout, request_id)

    def evaluate_design(
        self,
        request: pb.EvaluateDesignRequest,
        *,
        timeout: float | None = None,
        request_id: str | None = None,
    ) -> pb.EvaluateDesignResponse:
        return self._call(self._stub.EvaluateDesign, request, timeout, request_id)

    def simulate_schedule(
        self,
        request: pb.SimulateScheduleRequest,
        *,
        timeout: float | None = None,
        request_id: str | None = None,
    ) -> pb.SimulateScheduleResponse:
        """Simulate a route's own trips and blocks, and another schedule beside them."""
        return self._call(self._stub.SimulateSchedule, request, timeout, request_id)

    def solve_many(
        self,
        requests: Iterable[pb.SolveRequest],
        *,
        concurrency: int = 8,
        timeout: float | None = None,
        patience: float = 600.0,
    ) -> Generator[Outcome, None, None]:
        """Yield one outcome for each request, as they finish.

        `timeout` is for each try. Full queues are waited out for up to `patience` seconds.
        """
        return self._many(self._stub.Solve, Outcome, requests, concurrency, timeout, patience)

    def design_many(
        self,
        requests: Iterable[pb.DesignRequest],
        *,
        concurrency: int = 8,
        timeout: float | None = None,
        patience: float = 600.0,
    ) -> Generator[DesignOutcome, None, None]:
        """As `solve_many`."""
        method = self._stub.Design
        return self._many(method, DesignOutcome, requests, concurrency, timeout, patience)

    def _many(
        self,
        method: Any,
        outcome: type[AnyOutcome],
        requests: Iterable[object],
        concurrency: int,
        timeout: float | None,
        patience: float,
    ) -> Generator[AnyOutcome, None, None]:
        numbered, abandoned = enumerate(requests), threading.Event()
        options = self._connection.call_options(timeout, None)
        calls: dict[int, grpc.Future[Answer]] = {}

        def solve_one(index: int, request: object) -> AnyOutcome:
            tries = BatchTries(partial(outcome, index), self._connection.max_attempts, patience)
            while not abandoned.is_set():
                call = calls[index] = method.future(request, **options)
                if abandoned.is_set():  # since the test above, and so perhaps unseen in `calls`
                    call.cancel()
                verdict = tries.judge(_result(call))
                del calls[index]
                if not isinstance(verdict, float):
                    return verdict
                abandoned.wait(verdict)
            return outcome(index)

        running: set[Future[AnyOutcome]] = set()
        with ThreadPoolExecutor(concurrency) as threads:
            try:
                while True:
                    more = islice(numbered, concurrency - len(running))
                    running |= {threads.submit(solve_one, *each) for each in more}
                    if not running:
                        return
                    finished, running = wait(running, return_when=FIRST_COMPLETED)
                    yield from (future.result() for future in finished)
            finally:
                abandoned.set()
                for call in calls.copy().values():
                    call.cancel()

    def _call(
        self,
        method: "grpc.UnaryUnaryMultiCallable[Request, Response]",
        request: Request,
        timeout: float | None,
        request_id: str | None,
    ) -> Response:
        try:
            return method(request, **self._connection.call_options(timeout, request_id))
        except grpc.RpcError as failure:
            raise from_rpc_error(failure) from None

    def _stream(
        self, method: Any, stream: Any, timeout: float | None, request_id: str | None
    ) -> Generator[Any, None, None]:
        options = self._connection.call_options(timeout, request_id)
        tries = StreamTries(options, self._connection.max_attempts)
        while not stream.finished:
            call = method(stream.request(), **tries.options())
            try:
                for event in call:
                    tries.hear(event)
                    if stream.is_new(event):
                        yield event
                return
            except (grpc.RpcError, UnavailableError) as failure:
                if stream.finished:
                    return
                error = (
                    failure if isinstance(failure, LimitedStopError) else from_rpc_error(failure)
                )
            finally:
                call.cancel()
            try:
                time.sleep(tries.pause_after(error, stream.started))
            except LimitedStopError:
                yield from stream.unfinished()
                if not stream.finished:
                    raise


def _result(call: "grpc.Future[Answer]") -> Answer | LimitedStopError:
    try:
        return call.result()
    except grpc.FutureCancelledError:
        return LimitedStopError("abandoned")
    except grpc.RpcError as failure:
        return from_rpc_error(failure)
