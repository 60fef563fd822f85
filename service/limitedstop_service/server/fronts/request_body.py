"""A REST request's bytes, within the limits of size and time."""

import asyncio
import gzip
import io
import zlib
from collections.abc import AsyncIterator

from starlette.requests import Request

from limitedstop_service.api.requests.limits import MAX_MESSAGE_BYTES
from limitedstop_service.server.room import LARGE_BYTES, Place
from limitedstop_service.server.statuses import CallError, failure

_UPLOAD_SECONDS = 60
_PIECE_BYTES = 2**19
_TOO_LARGE = "the body is larger than 16 MiB"


async def read_body(request: Request, place: Place, deadline: float) -> bytearray:
    """A large body is left unread, or zipped, until `place` has room for it."""
    # Any other value is passed over: some clients name the character set here.
    encoding = request.headers.get("content-encoding", "").strip().lower()
    if encoding in ("br", "compress", "deflate", "zstd"):
        raise _invalid(f"the Content-Encoding {encoding} is not supported; gzip is")
    is_zipped = encoding in ("gzip", "x-gzip")
    declared = int(request.headers.get("content-length", MAX_MESSAGE_BYTES))
    if declared > MAX_MESSAGE_BYTES:
        raise _invalid(_TOO_LARGE)
    chunks, body = request.stream(), bytearray()
    await _upload(chunks, body, LARGE_BYTES)
    if len(body) > LARGE_BYTES:
        await place.hold(MAX_MESSAGE_BYTES if is_zipped else declared, deadline)
        await _upload(chunks, body, MAX_MESSAGE_BYTES)
    if len(body) > MAX_MESSAGE_BYTES:
        raise _invalid(_TOO_LARGE)
    if not is_zipped:
        return body
    with gzip.GzipFile(fileobj=io.BytesIO(body)) as zipped:
        body = bytearray()
        await _unzip(zipped, body, LARGE_BYTES)
        if len(body) > LARGE_BYTES:
            await place.hold(MAX_MESSAGE_BYTES, deadline)
            await _unzip(zipped, body, MAX_MESSAGE_BYTES)
    if len(body) > MAX_MESSAGE_BYTES:
        raise _invalid(f"{_TOO_LARGE} once it is unzipped")
    return body


async def _upload(chunks: AsyncIterator[bytes], body: bytearray, most: int) -> None:
    """Add to `body` until it is whole, or has more than `most` bytes."""
    try:
        async with asyncio.timeout(_UPLOAD_SECONDS):
            while len(body) <= most and (chunk := await anext(chunks, b"")):
                body += chunk
    except TimeoutError:
        raise _invalid(f"the body did not arrive within {_UPLOAD_SECONDS} s") from None


async def _unzip(zipped: gzip.GzipFile, body: bytearray, most: int) -> None:
    """As `_upload`. In pieces, since each thread keeps the memory of its largest."""
    try:
        while len(body) <= most and (piece := await asyncio.to_thread(zipped.read, _PIECE_BYTES)):
            body += piece
    except (OSError, EOFError, zlib.error):
        raise _invalid("the body is not valid gzip, which its Content-Encoding says") from None


def _invalid(message: str) -> CallError:
    return failure("INVALID_ARGUMENT", message)
