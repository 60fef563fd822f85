"""gRPC. Messages stay serialised here; only workers parse requests."""

import math
import time
from contextlib import aclosing
from typing import Any

import grpc
from grpc_health.v1 import health, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from limitedstop.errors import OVER_MEMORY_CAP
from limitedstop_service.api.requests.limits import MAX_MESSAGE_BYTES
from limitedstop_service.server import security
from limitedstop_service.server.fronts.gateway import (
    SERVICE,
    Caller,
    Gateway,
    Upload,
    request_id_from,
)
from limitedstop_service.server.fronts.grpc_reading import Reading
from limitedstop_service.server.room import LARGE_BYTES, Place
from limitedstop_service.server.settings import Settings, StartupError
from limitedstop_service.server.statuses import CallError, failure


def build(gateway: Gateway, settings: Settings, checks: Any) -> tuple[grpc.aio.Server, int]:
    """The server, bound but not started, and its port."""
    options = [
        ("grpc.max_receive_message_length", MAX_MESSAGE_BYTES),
        ("grpc.http2.bdp_probe", 0),  # or gRPC takes in megabytes of each call that waits its turn
        ("grpc.so_reuseport", 0),  # or a second server would share the port in silence
        ("grpc.keepalive_time_ms", 60_000),
        ("grpc.keepalive_permit_without_calls", 1),
        ("grpc.http2.min_ping_interval_without_data_ms", 10_000),
        ("grpc.http2.max_pings_without_data", 0),
    ]
    if age := settings.max_connection_age_seconds:
        options.append(("grpc.max_connection_age_ms", max(1, int(age * 1000))))
    server = grpc.aio.server(options=options)
    reading = Reading()
    handlers = {method.name: _handler(gateway, method, reading) for method in SERVICE.methods}
    server.add_generic_rpc_handlers(
        [grpc.method_handlers_generic_handler(SERVICE.full_name, handlers)]
    )
    health_pb2_grpc.add_HealthServicer_to_server(checks, server)
    names = [SERVICE.full_name, health.SERVICE_NAME, reflection.SERVICE_NAME]
    reflection.enable_server_reflection(names, server)
    return server, _listen(server, settings)


def _listen(server: grpc.aio.Server, settings: Settings) -> int:
    host = f"[{settings.host}]" if ":" in settings.host else settings.host
    address = f"{host}:{settings.grpc_port}"
    try:
        if settings.tls_cert_file is None or settings.tls_key_file is None:
            return server.add_insecure_port(address)
        identity = security.read(settings.tls_key_file), security.read(settings.tls_cert_file)
        clients = (
            security.read(settings.tls_client_ca_file) if settings.tls_client_ca_file else None
        )
        credentials = grpc.ssl_server_credentials([identity], clients, clients is not None)
        return server.add_secure_port(address, credentials)
    except RuntimeError:
        message = f"cannot listen on {address}: the port is in use, or the address is not local"
        raise StartupError(f"{message}; --grpc-port sets another") from None


def _handler(gateway: Gateway, method: Any, reading: Reading) -> Any:
    """Every RPC is served as a two-way stream, which is the same on the wire. gRPC then reads a
    request only once it is admitted, and says when a reply has been taken."""

    async def answer(_: Any, context: Any) -> None:
        metadata, left = dict(tuple(context.invocation_metadata())), context.time_remaining()
        caller = Caller(
            "grpc",
            request_id_from(metadata.get("x-request-id", "")),
            metadata.get("authorization", ""),
            math.inf if left is None else time.monotonic() + left,
        )
        # In the trailers: sending headers early would end gRPC's own retries.
        trailers: tuple[tuple[str, str | bytes], ...] = (("x-request-id", caller.request_id),)
        context.set_trailing_metadata(trailers)

        async def read_request(place: Place) -> Upload:
            request = await reading.request_of(context)
            if not isinstance(request, bytes):
                raise failure("INVALID_ARGUMENT", "the call has no request")
            if len(request) > MAX_MESSAGE_BYTES:  # older gRPC measures it compressed
                raise failure("INVALID_ARGUMENT", "the request is larger than 16 MiB")
            if len(request) > LARGE_BYTES:  # it is in memory already, so it cannot wait for room
                await place.hold(len(request), deadline=time.monotonic())
            return Upload(request, caller.deadline)

        try:
            async with aclosing(gateway.replies(method.name, read_request, caller)) as replies:
                async for reply in replies:
                    await context.write(reply)
        except CallError as error:
            error.let_go_of_request()
            trailers += (("grpc-status-details-bin", error.status.SerializeToString()),)
            if error.reason:  # Envoy then leaves the retries to the client
                trailers += (("x-envoy-ratelimited", "true"),)
            if error.reason == OVER_MEMORY_CAP:  # gRPC's word for "do not retry"
                trailers += (("grpc-retry-pushback-ms", "-1"),)
            await context.abort(grpc.StatusCode[error.code], error.status.message, trailers)

    return grpc.stream_stream_rpc_method_handler(answer)
