"""The client's methods without a server, for notebooks, scripts and the command line."""

import math
import queue
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any, Self, TypeVar

from limitedstop.errors import LimitedStopError, from_status
from limitedstop.retrying import DesignOutcome, Outcome
from limitedstop.v1 import planner_pb2 as pb
from limitedstop.v1.problem_pb2 import Problem
from limitedstop.v1.result_pb2 import METHOD_MIP, OBJECTIVE_SIMULATED, OBJECTIVE_WELFARE
from limitedstop_service.api.control import Control
from limitedstop_service.api.design import design
from limitedstop_service.api.design_job import DesignJob
from limitedstop_service.api.errors import RefusedError
from limitedstop_service.api.estimate_demand import estimate_demand
from limitedstop_service.api.evaluate import evaluate
from limitedstop_service.api.evaluate_design import evaluate_design
from limitedstop_service.api.requests.findings import Findings
from limitedstop_service.api.requests.route import is_by_simulation
from limitedstop_service.api.simulate import simulate
from limitedstop_service.api.simulate_schedule import read_request, simulate_schedule
from limitedstop_service.api.solve import solve
from limitedstop_service.api.sweep import sweep
from limitedstop_service.api.validate import validate
from limitedstop_service.api.warm_up import is_loaded, warm_up
from limitedstop_service.compiling.parts import DESCRIBING, RECOMMENDING, SOLVING, is_compiled
from limitedstop_service.server import statuses
from limitedstop_service.solver.tuning import STRENGTHENING

if TYPE_CHECKING:
    from limitedstop import Client

__all__ = ["Planner"]

Event = TypeVar("Event", pb.SolveStreamResponse, pb.DesignStreamResponse)


class Planner:
    """Works in the calling process, with the methods, answers and errors of `limitedstop.Client`.

    `timeout` is each call's deadline in seconds, unless the call gives its own. `on_compiling` is
    called before the kernels are compiled, which happens once on a machine.

    CBC cannot be interrupted and overruns its limits, so `METHOD_MIP` runs in a server of the
    planner's own, where it can be killed. That server lasts until `close`.
    """

    def __init__(
        self, *, timeout: float | None = None, on_compiling: Callable[[], None] = lambda: None
    ) -> None:
        self._timeout, self._on_compiling = timeout, on_compiling
        self._resources, self._starting = ExitStack(), threading.Lock()
        self._mip_client: Client | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._mip_client = None
        self._resources.close()

    def solve(
        self,
        request: pb.SolveRequest,
        *,
        timeout: float | None = None,
        request_id: str | None = None,
    ) -> pb.SolveResponse:
        with _as_client_errors():
            if client := self._prepare(request):
                return client.solve(request, timeout=timeout, request_id=request_id)
            return solve(request, Control(self._deadline(timeout)))

    def solve_stream(
        self,
        request: pb.SolveRequest,
        *,
        timeout: float | None = None,
        request_id: str | None = None,
    ) -> Generator[pb.SolveStreamResponse, None, None]:
        """Yield events, the result last. Closing the generator cancels the solve."""
        with _as_client_errors():
            if client := self._prepare(request):
                yield from client.solve_stream(request, timeout=timeout, request_id=request_id)
            else:
                yield from _events_of(
                    partial(solve, request), pb.SolveStreamResponse, self._deadline(timeout)
                )

    def sweep(
        self,
        request: pb.SweepRequest,
        *,
        timeout: float | None = None,
        request_id: str | None = None,
    ) -> Generator[pb.SweepResponse, None, None]:
        with _as_client_errors():
            if client := self._prepare(request):
                yield from client.sweep(request, timeout=timeout, request_id=request_id)
            else:
                yield from sweep(request, Control(self._deadline(timeout)))

    def evaluate(
        self,
        request: pb.EvaluateRequest,
        *,
        timeout: float | None = None,
        request_id: str | None = None,
    ) -> pb.EvaluateResponse:
        with _as_client_errors():
            self._compile(DESCRIBING, partial(_is_valid, request.problem))
            return evaluate(request, Control(self._deadline(timeout)))

    def simulate(
        self,
        request: pb.SimulateRequest,
        *,
        timeout: float | None = None,
        request_id: str | None = None,
    ) -> pb.SimulateResponse:
        with _as_client_errors():
            self._compile((*DESCRIBING, "simulation"), partial(_is_valid, request.problem))
            return simulate(request, Control(self._deadline(timeout)))

    def validate(
        self,
        request: pb.ValidateRequest | pb.SolveRequest,
        *,
        timeout: float | None = None,
        request_id: str | None = None,
    ) -> pb.ValidateResponse:
        with _as_client_errors():
            own = pb.ValidateRequest(problem=request.problem, options=request.options)
            return validate(own, Control(self._deadline(timeout)))

    def estimate_demand(
        self,
        request: pb.EstimateDemandRequest,
        *,
        timeout: float | None = None,
        request_id: str | None = None,
    ) -> pb.EstimateDemandResponse:
        with _as_client_errors():
            return estimate_demand(request, Control(self._deadline(timeout)))

    def solve_many(
        self,
        requests: Iterable[pb.SolveRequest],
        *,
        concurrency: int = 8,
        timeout: float | None = None,
        patience: float = 600.0,
    ) -> Generator[Outcome, None, None]:
        """Yield one outcome for each request. They are solved in turn, whatever `concurrency`."""
        for index, request in enumerate(requests):
            try:
                outcome = Outcome(index, self.solve(request, timeout=timeout))
            except LimitedStopError as error:
                outcome = Outcome(index, error=error)
            yield outcome

    def design(
        self,
        request: pb.DesignRequest,
        *,
        timeout: float | None = None,
        request_id: str | None = None,
    ) -> pb.DesignResponse:
        with _as_client_errors():
            self._compile_for(request, request.options.HasField("conditions"))
            return design(request, Control(self._deadline(timeout)))

    def design_stream(
        self,
        request: pb.DesignRequest,
        *,
        timeout: float | None = None,
        request_id: str | None = None,
    ) -> Generator[pb.DesignStreamResponse, None, None]:
        with _as_client_errors():
            self._compile_for(request, request.options.HasField("conditions"))
            yield from _events_of(
                partial(design, request), pb.DesignStreamResponse, self._deadline(timeout)
            )

    def evaluate_design(
        self,
        request: pb.EvaluateDesignRequest,
        *,
        timeout: float | None = None,
        request_id: str | None = None,
    ) -> pb.EvaluateDesignResponse:
        with _as_client_errors():
            self._compile_for(request, request.HasField("conditions"))
            return evaluate_design(request, Control(self._deadline(timeout)))

    def simulate_schedule(
        self,
        request: pb.SimulateScheduleRequest,
        *,
        timeout: float | None = None,
        request_id: str | None = None,
    ) -> pb.SimulateScheduleResponse:
        """Simulate a route's own trips and blocks, and another schedule beside them."""
        with _as_client_errors():
            self._compile(("simulation",), lambda: bool(read_request(request, Findings())))
            return simulate_schedule(request, Control(self._deadline(timeout)))

    def design_many(
        self,
        requests: Iterable[pb.DesignRequest],
        *,
        concurrency: int = 8,
        timeout: float | None = None,
        patience: float = 600.0,
    ) -> Generator[DesignOutcome, None, None]:
        for index, request in enumerate(requests):
            try:
                outcome = DesignOutcome(index, self.design(request, timeout=timeout))
            except LimitedStopError as error:
                outcome = DesignOutcome(index, error=error)
            yield outcome

    def _deadline(self, timeout: float | None) -> float:
        seconds = self._timeout if timeout is None else timeout
        return math.inf if seconds is None else time.monotonic() + seconds

    def _prepare(self, request: pb.SolveRequest | pb.SweepRequest) -> "Client | None":
        """The client that must take this request, if it is not for this process."""
        self._compile(_parts_for(request), partial(_is_valid, request.problem))
        if request.options.method != METHOD_MIP:
            return None
        with self._starting:
            if self._mip_client is None:
                from limitedstop_service.server.local import local_server

                server = self._resources.enter_context(
                    local_server(queue_size=10_000, compile_ahead="solve")
                )
                client = server.client(timeout=self._timeout)
                self._mip_client = self._resources.enter_context(client)
            return self._mip_client

    def _compile(self, parts: tuple[str, ...], is_valid: Callable[[], bool]) -> None:
        """Compile or load ahead of the call, so that neither counts against its time limit. A
        request that will be refused does not wait for the compiler."""
        if is_loaded(*parts):
            return
        if not is_compiled(*parts):
            if not is_valid():
                return
            self._on_compiling()
        warm_up(*parts)

    def _compile_for(
        self, request: pb.DesignRequest | pb.EvaluateDesignRequest, is_simulated: bool
    ) -> None:
        if isinstance(request, pb.DesignRequest) and is_by_simulation(request):
            self._compile(RECOMMENDING, partial(_is_route, request))
            return
        parts = ["design"]
        if is_simulated:
            parts.append("simulation")
        if request.route.HasField("schedule"):
            parts.append("timetable")
        self._compile(tuple(parts), partial(_is_route, request))


def _parts_for(request: pb.SolveRequest | pb.SweepRequest) -> tuple[str, ...]:
    objective = request.options.objective
    if objective > OBJECTIVE_WELFARE:
        return *DESCRIBING, "sweeps", *["simulation"] * (objective == OBJECTIVE_SIMULATED)
    is_long = len(request.problem.corridor.stops) >= STRENGTHENING.fewest_stops
    return *SOLVING, *["squares"] * is_long


def _is_valid(problem: Problem) -> bool:
    return validate(pb.ValidateRequest(problem=problem)).valid


def _is_route(request: pb.DesignRequest | pb.EvaluateDesignRequest) -> bool:
    """Raises what is wrong with it."""
    DesignJob.of(request, None, "").found.raise_errors()
    return True


@contextmanager
def _as_client_errors() -> Iterator[None]:
    try:
        yield
    except LimitedStopError:
        raise
    except RefusedError as error:
        raise from_status(statuses.refusal(error).status) from None
    except Exception as error:
        message = f"internal error ({type(error).__name__}: {error})"
        raise from_status(statuses.failure("INTERNAL", message).status) from error


def _events_of(
    search: Callable[[Control], Any], kind: type[Event], deadline: float
) -> Iterator[Event]:
    """The solve has a thread of its own, but takes turns with the reader: CBC silences the
    process's standard output while it runs, and would swallow what the reader prints."""
    events: queue.SimpleQueue[Event | Exception] = queue.SimpleQueue()
    turn, closed = threading.Semaphore(0), threading.Event()

    def hand_over(event: Event) -> None:
        events.put(event)
        if not closed.is_set():
            turn.acquire()

    def work() -> None:
        try:
            control = Control(deadline, closed.is_set, hand_over)
            events.put(kind(result=search(control)))
        except Exception as error:
            events.put(error)

    thread = threading.Thread(target=work, daemon=True)
    thread.start()
    try:
        while True:
            if isinstance(event := events.get(), Exception):
                raise event
            yield event
            if event.HasField("result"):
                return
            turn.release()
    finally:
        closed.set()
        turn.release()
        thread.join()
