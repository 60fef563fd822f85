"""REST, at the routes that the schema's annotations give."""

import asyncio
import json
import math
import time
from collections.abc import AsyncGenerator
from contextlib import aclosing, suppress
from typing import Any

from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from limitedstop.v1 import planner_pb2 as pb
from limitedstop_service.api import proto_json
from limitedstop_service.api.errors import RefusedError
from limitedstop_service.model.budget import before_converting
from limitedstop_service.server import statuses
from limitedstop_service.server.fronts.conversions import Conversions
from limitedstop_service.server.fronts.gateway import Caller, Gateway, Upload, request_id_from
from limitedstop_service.server.fronts.request_body import read_body
from limitedstop_service.server.room import Place
from limitedstop_service.server.statuses import CallError

HTTP_STATUS = {
    "INVALID_ARGUMENT": 400,
    "FAILED_PRECONDITION": 400,
    "UNAUTHENTICATED": 401,
    "NOT_FOUND": 404,
    "RESOURCE_EXHAUSTED": 429,
    "INTERNAL": 500,
    "UNAVAILABLE": 503,
}
NDJSON, EVENTS = "application/x-ndjson", "text/event-stream"


def error_response(error: CallError, http_status: int | None = None) -> Response:
    status = proto_json.to_dict(error.status)
    headers = {"www-authenticate": "Bearer"} if error.code == "UNAUTHENTICATED" else {}
    for detail in status["details"]:
        if "retryDelay" in detail:
            headers["retry-after"] = str(math.ceil(float(detail["retryDelay"].rstrip("s"))))
    http_status = http_status or HTTP_STATUS[error.code]
    return Response(json.dumps(status), http_status, headers, "application/json")


class Endpoint:
    """One RPC as an ASGI application."""

    def __init__(self, gateway: Gateway, method: Any, conversions: Conversions) -> None:
        self._gateway, self._method, self._conversions = gateway, method, conversions
        self._request_type = getattr(pb, method.input_type.name)
        self._response_type = getattr(pb, method.output_type.name)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request, uploaded = Request(scope, receive), asyncio.Event()
        request_id = request_id_from(request.headers.get("x-request-id", ""))
        has_begun = asyncio.Event()

        async def send_with_id(message: Any) -> None:
            if message["type"] == "http.response.start":
                has_begun.set()
                message["headers"] = [*message["headers"], (b"x-request-id", request_id.encode())]
            await send(message)

        async def cancel_on_disconnect() -> None:
            await uploaded.wait()
            await receive()
            answering.cancel()

        async def read_request(place: Place) -> Upload:
            if math.isnan(timeout):
                text = "the X-Server-Timeout header must be a number of seconds above 0"
                raise statuses.failure("INVALID_ARGUMENT", text)
            body = await read_body(request, place, caller.deadline)
            uploaded.set()
            message, pairs = await self._conversions.run(self._parse, body, caller.deadline)
            return Upload(message, before_converting(caller.deadline, pairs))

        timeout = _timeout(request)
        authorization = request.headers.get("authorization", "")
        caller = Caller("rest", request_id, authorization, time.monotonic() + timeout)
        replies = self._gateway.replies(self._method.name, read_request, caller)
        answering = asyncio.create_task(self._answer(replies, request, send_with_id))
        watching = asyncio.create_task(cancel_on_disconnect())
        try:
            await asyncio.wait([answering])
            if not answering.cancelled():
                with suppress(ClientDisconnect):
                    answering.result()
        except asyncio.CancelledError:
            # The shutdown's grace is over. Left to itself, uvicorn would send a plain-text 500.
            answering.cancel()
            if not has_begun.is_set():
                await error_response(statuses.stopping())(scope, receive, send_with_id)
        finally:
            watching.cancel()
            answering.cancel()

    async def _answer(
        self, replies: AsyncGenerator[bytes, None], request: Request, send: Send
    ) -> None:
        async with aclosing(replies):
            try:
                # The first reply decides the HTTP status.
                first = await self._conversions.run(self._dump, await anext(replies))
                if self._method.server_streaming:
                    await self._stream(first, replies, request, send)
                    return
                await _send_whole(first, send)
                await anext(replies, None)
            except CallError as error:
                error.let_go_of_request()
                await error_response(error)(request.scope, request.receive, send)

    async def _stream(
        self, first: bytes, replies: AsyncGenerator[bytes, None], request: Request, send: Send
    ) -> None:
        as_events = EVENTS in request.headers.get("accept", "")

        async def write(line: bytes) -> None:
            body = b"data: %s\n\n" % line if as_events else line + b"\n"
            await send({"type": "http.response.body", "body": body, "more_body": True})

        media_type = (EVENTS if as_events else NDJSON).encode()
        headers = [(b"content-type", media_type), (b"x-accel-buffering", b"no")]
        await send({"type": "http.response.start", "status": 200, "headers": headers})
        await write(first)
        try:
            async for reply in replies:
                await write(await self._conversions.run(self._dump, reply))
        except CallError as error:
            await write(json.dumps({"error": proto_json.to_dict(error.status)}).encode())
        await send({"type": "http.response.body", "body": b""})

    def _parse(self, body: bytearray) -> tuple[bytes, int]:
        """The serialised request, and the pairs of stops that its last reply will list."""
        try:
            message = proto_json.parse(body.decode("utf-8-sig"), self._request_type())
        except UnicodeDecodeError:
            raise statuses.failure("INVALID_ARGUMENT", "the body is not UTF-8") from None
        except RefusedError as error:
            raise statuses.refusal(error) from None
        return bytes(message.SerializeToString()), _pairs_listed(message)

    def _dump(self, reply: bytes) -> bytes:
        return proto_json.dump(self._response_type.FromString(reply)).encode()


def _pairs_listed(request: Any) -> int:
    """At most. Only a plan's pair shares make a reply so large that converting it takes long."""
    if not getattr(getattr(request, "options", request), "include_pair_shares", False):
        return 0
    stops, demand = len(request.problem.corridor.stops), request.problem.demand
    pairs = stops * (stops - 1) // 2
    return min(pairs, len(demand.od_matrix.flows)) if demand.HasField("od_matrix") else pairs


async def _send_whole(body: bytes, send: Send) -> None:
    """The last, empty part waits until the reader has taken the rest."""
    headers = [(b"content-type", b"application/json"), (b"content-length", b"%d" % len(body))]
    await send({"type": "http.response.start", "status": 200, "headers": headers})
    await send({"type": "http.response.body", "body": body, "more_body": True})
    await send({"type": "http.response.body", "body": b""})


def _timeout(request: Request) -> float:
    """Seconds; NaN if the header is bad."""
    with suppress(ValueError):
        if (seconds := float(request.headers.get("x-server-timeout", "inf"))) > 0:
            return seconds
    return math.nan
