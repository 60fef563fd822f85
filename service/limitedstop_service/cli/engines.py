"""Where a command's work is done: in this process, or on servers."""

import argparse
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import limitedstop
from limitedstop.v1 import planner_pb2 as pb
from limitedstop.v1.result_pb2 import METHOD_MIP
from limitedstop_service.api import operations
from limitedstop_service.api.control import Control
from limitedstop_service.api.errors import RefusedError
from limitedstop_service.cli.terminal import note
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.text import decode, read_bytes
from limitedstop_service.solver.compilation import is_compiled

if TYPE_CHECKING:
    from limitedstop import Client

OnEvent = Callable[[pb.SolveStreamResponse], None]
Answers = Iterator[tuple[int, pb.SolveResponse | Exception]]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("server (default: solve in this process)")
    group.add_argument("--server", metavar="HOST:PORT", help="one address, or several with commas")
    group.add_argument("--tls", action="store_true", help="use TLS; the next flags imply it")
    group.add_argument("--tls-ca-file", type=Path, metavar="PEM", help="the server's authority")
    group.add_argument("--tls-cert-file", type=Path, metavar="PEM", help="for mutual TLS")
    group.add_argument("--tls-key-file", type=Path, metavar="PEM", help="for mutual TLS")
    group.add_argument("--tls-server-name", metavar="NAME", help="the name in its certificate")
    group.add_argument("--token-file", type=Path, metavar="FILE", help="holds the bearer token")


class InProcess:
    def solve(self, request: pb.SolveRequest, on_event: OnEvent | None = None) -> pb.SolveResponse:
        self._compile(request)
        return operations.solve(request, Control(on_event=on_event))

    def evaluate(self, request: pb.EvaluateRequest) -> pb.EvaluateResponse:
        self._compile(pb.SolveRequest(problem=request.problem))
        return operations.evaluate(request)

    def sweep(self, request: pb.SweepRequest) -> Iterator[pb.SweepResponse]:
        self._compile(pb.SolveRequest(problem=request.problem))
        return operations.sweep(request)

    def validate(self, request: pb.SolveRequest) -> pb.ValidateResponse:
        return operations.validate(
            pb.ValidateRequest(problem=request.problem, options=request.options)
        )

    def solve_many(self, requests: Sequence[pb.SolveRequest], concurrency: int) -> Answers:
        for index, request in enumerate(requests):
            try:
                yield index, self.solve(request)
            except RefusedError as error:
                yield index, error

    def _compile(self, request: pb.SolveRequest) -> None:
        """Ahead of the solve, so that it does not count against the time limit."""
        if not is_compiled() and self.validate(request).valid:
            announce_compiling()
            operations.warm_up()


class Remote:
    def __init__(self, client: "Client") -> None:
        self._client = client
        self.evaluate, self.sweep, self.validate = client.evaluate, client.sweep, client.validate

    def solve(self, request: pb.SolveRequest, on_event: OnEvent) -> pb.SolveResponse:
        for event in self._client.solve_stream(request):
            on_event(event)
        return event.result

    def solve_many(self, requests: Sequence[pb.SolveRequest], concurrency: int) -> Answers:
        for outcome in self._client.solve_many(requests, concurrency=concurrency):
            answer = outcome.error or outcome.response
            assert answer is not None
            yield outcome.index, answer


def announce_compiling() -> None:
    if not is_compiled():
        note("compiling the solver for this machine; this happens once, and takes about 30 s")


@contextmanager
def engine(
    arguments: argparse.Namespace, requests: Sequence[pb.SolveRequest] = ()
) -> Iterator[InProcess | Remote]:
    if arguments.server:
        with _client(arguments) as client:
            yield Remote(client)
    elif any(
        r.options.method == METHOD_MIP or r.problem.corridor.express_savings for r in requests
    ):
        # CBC cannot be interrupted and overruns its limits, so it runs where it can be killed.
        with own_server() as remote:
            yield remote
    else:
        yield InProcess()


@contextmanager
def own_server() -> Iterator[Remote]:
    from limitedstop_service.testing import local_server

    announce_compiling()
    with local_server(queue_size=10_000) as server, server.client() as client:
        yield Remote(client)


def _client(arguments: argparse.Namespace) -> "Client":
    parts = (arguments.tls_ca_file, arguments.tls_cert_file, arguments.tls_key_file)
    secure = arguments.tls or arguments.tls_server_name or any(parts)
    tls = limitedstop.Tls(*parts, arguments.tls_server_name) if secure else None
    token = None
    if file := arguments.token_file:
        lines = (line.strip() for line in decode(read_bytes(file), str(file), note).splitlines())
        token = next((line for line in lines if line and not line.startswith("#")), None)
    try:
        return limitedstop.Client(arguments.server.split(","), tls=tls, token=token)
    except (OSError, ValueError) as error:
        raise FileError(f"cannot set up the connection: {error}") from None
