"""A REST request's bytes, within the limits of size and time."""

import asyncio
import gzip
import io
import zlib

from starlette.requests import Request

from limitedstop_service.api.requests.limits import MAX_MESSAGE_BYTES
from limitedstop_service.server.statuses import CallError, failure

_UPLOAD_SECONDS = 60


async def read_body(request: Request) -> bytes:
    # Any other value is passed over: some clients name the character set here.
    encoding = request.headers.get("content-encoding", "").strip().lower()
    if encoding in ("br", "compress", "deflate", "zstd"):
        raise _invalid(f"the Content-Encoding {encoding} is not supported; gzip is")
    body = await _upload(request)
    return await asyncio.to_thread(_unzip, body) if encoding in ("gzip", "x-gzip") else body


async def _upload(request: Request) -> bytes:
    too_large = _invalid("the body is larger than 16 MiB")
    if int(request.headers.get("content-length", 0)) > MAX_MESSAGE_BYTES:
        raise too_large
    body = bytearray()
    try:
        async with asyncio.timeout(_UPLOAD_SECONDS):
            async for chunk in request.stream():
                body += chunk
                if len(body) > MAX_MESSAGE_BYTES:
                    raise too_large
    except TimeoutError:
        raise _invalid(f"the body did not arrive within {_UPLOAD_SECONDS} s") from None
    return bytes(body)


def _unzip(body: bytes) -> bytes:
    try:
        unzipped = gzip.GzipFile(fileobj=io.BytesIO(body)).read(MAX_MESSAGE_BYTES + 1)
    except (OSError, EOFError, zlib.error):
        raise _invalid("the body is not valid gzip, which its Content-Encoding says") from None
    if len(unzipped) > MAX_MESSAGE_BYTES:
        raise _invalid("the body is larger than 16 MiB once it is unzipped")
    return unzipped


def _invalid(message: str) -> CallError:
    return failure("INVALID_ARGUMENT", message)
