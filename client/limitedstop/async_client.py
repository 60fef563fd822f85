"""The asyncio client."""

import asyncio
from collections.abc import AsyncGenerator, Awaitable, Iterable, Sequence
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING, Any, Self, TypeVar, cast

import grpc

from limitedstop.connection import DEFAULT_TARGET, Connection, Tls
from limitedstop.errors import LimitedStopError, UnavailableError, from_rpc_error
from limitedstop.retrying import (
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

if TYPE_CHECKING:
    from limitedstop.v1.planner_pb2_grpc import PlannerAsyncStub

Response = TypeVar("Response")


class AsyncClient:
    """`Client` for asyncio, with the same arguments and methods. Make it inside a running loop."""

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
        self._channel = self._connection.open(grpc.aio)
        self._stub = cast("PlannerAsyncStub", PlannerStub(self._channel))

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    async def close(self) -> None:
        await self._channel.close()

    async def solve(
        self,
        request: pb.SolveRequest,
        *,
        timeout: float | None = None,
        request_id: str | None = None,
    ) -> pb.SolveResponse:
        options = self._connection.call_options(timeout, request_id)
        return await _answer(self._stub.Solve(request, **options))

    async def evaluate(
        self,
        request: pb.EvaluateRequest,
        *,
        timeout: float | None = None,
        request_id: str | None = None,
    ) -> pb.EvaluateResponse:
        options = self._connection.call_options(timeout, request_id)
        return await _answer(self._stub.Evaluate(request, **options))

    async def simulate(
        self,
        request: pb.SimulateRequest,
        *,
        timeout: float | None = None,
        request_id: str | None = None,
    ) -> pb.SimulateResponse:
        options = self._connection.call_options(timeout, request_id)
        return await _answer(self._stub.Simulate(request, **options))

    async def validate(
        self,
        request: pb.ValidateRequest | pb.SolveRequest,
        *,
        timeout: float | None = None,
        request_id: str | None = None,
    ) -> pb.ValidateResponse:
        request = pb.ValidateRequest(problem=request.problem, options=request.options)
        options = self._connection.call_options(timeout, request_id)
        return await _answer(self._stub.Validate(request, **options))

    async def estimate_demand(
        self,
        request: pb.EstimateDemandRequest,
        *,
        timeout: float | None = None,
        request_id: str | None = None,
    ) -> pb.EstimateDemandResponse:
        options = self._connection.call_options(timeout, request_id)
        return await _answer(self._stub.EstimateDemand(request, **options))

    def solve_stream(
        self,
        request: pb.SolveRequest,
        *,
        timeout: float | None = None,
        request_id: str | None = None,
    ) -> AsyncGenerator[pb.SolveStreamResponse, None]:
        return self._stream(self._stub.SolveStream, ResumableSolve(request), timeout, request_id)

    def sweep(
        self,
        request: pb.SweepRequest,
        *,
        timeout: float | None = None,
        request_id: str | None = None,
    ) -> AsyncGenerator[pb.SweepResponse, None]:
        return self._stream(self._stub.Sweep, ResumableSweep(request), timeout, request_id)

    async def design(
        self,
        request: pb.DesignRequest,
        *,
        timeout: float | None = None,
        request_id: str | None = None,
    ) -> pb.DesignResponse:
        options = self._connection.call_options(timeout, request_id)
        return await _answer(self._stub.Design(request, **options))

    def design_stream(
        self,
        request: pb.DesignRequest,
        *,
        timeout: float | None = None,
        request_id: str | None = None,
    ) -> AsyncGenerator[pb.DesignStreamResponse, None]:
        return self._stream(self._stub.DesignStream, ResumableDesign(request), timeout, request_id)

    async def evaluate_design(
        self,
        request: pb.EvaluateDesignRequest,
        *,
        timeout: float | None = None,
        request_id: str | None = None,
    ) -> pb.EvaluateDesignResponse:
        options = self._connection.call_options(timeout, request_id)
        return await _answer(self._stub.EvaluateDesign(request, **options))

    async def simulate_schedule(
        self,
        request: pb.SimulateScheduleRequest,
        *,
        timeout: float | None = None,
        request_id: str | None = None,
    ) -> pb.SimulateScheduleResponse:
        """Simulate a route's own trips and blocks, and another schedule beside them."""
        options = self._connection.call_options(timeout, request_id)
        return await _answer(self._stub.SimulateSchedule(request, **options))

    def solve_many(
        self,
        requests: Iterable[pb.SolveRequest],
        *,
        concurrency: int = 8,
        timeout: float | None = None,
        patience: float = 600.0,
    ) -> AsyncGenerator[Outcome, None]:
        return self._many(self.solve, Outcome, requests, concurrency, timeout, patience)

    def design_many(
        self,
        requests: Iterable[pb.DesignRequest],
        *,
        concurrency: int = 8,
        timeout: float | None = None,
        patience: float = 600.0,
    ) -> AsyncGenerator[DesignOutcome, None]:
        return self._many(self.design, DesignOutcome, requests, concurrency, timeout, patience)

    async def _many(
        self,
        method: Any,
        outcome: type[AnyOutcome],
        requests: Iterable[object],
        concurrency: int,
        timeout: float | None,
        patience: float,
    ) -> AsyncGenerator[AnyOutcome, None]:
        async def solve_one(index: int, request: object) -> AnyOutcome:
            tries = BatchTries(partial(outcome, index), self._connection.max_attempts, patience)
            while True:
                try:
                    verdict = tries.judge(await method(request, timeout=timeout))
                except LimitedStopError as error:
                    verdict = tries.judge(error)
                if not isinstance(verdict, float):
                    return verdict
                await asyncio.sleep(verdict)

        if concurrency < 1:
            raise ValueError("concurrency must be at least 1")
        numbered, running = enumerate(requests), set[asyncio.Task[AnyOutcome]]()
        try:
            while True:
                more = islice(numbered, concurrency - len(running))
                running |= {asyncio.create_task(solve_one(*each)) for each in more}
                if not running:
                    return
                finished, running = await asyncio.wait(running, return_when=asyncio.FIRST_COMPLETED)
                for task in finished:
                    yield task.result()
        finally:
            for task in running:
                task.cancel()

    async def _stream(
        self, method: Any, stream: Any, timeout: float | None, request_id: str | None
    ) -> AsyncGenerator[Any, None]:
        options = self._connection.call_options(timeout, request_id)
        tries = StreamTries(options, self._connection.max_attempts)
        while not stream.finished:
            call = method(stream.request(), **tries.options())
            try:
                async for event in call:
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
                await asyncio.sleep(tries.pause_after(error, stream.started))
            except LimitedStopError:
                for event in stream.unfinished():
                    yield event
                if not stream.finished:
                    raise


async def _answer(call: Awaitable[Response]) -> Response:
    try:
        return await call
    except grpc.RpcError as failure:
        raise from_rpc_error(failure) from None
