"""Keeps other web sites away from the page, which has no login and holds an agency's files."""

import re

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

# With any port, since a tunnel may forward another one. A site that points its own name at this
# machine still sends that name.
_OWN_HOST = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:\d{1,5})?", re.IGNORECASE)
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'; "
    "object-src 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cross-Origin-Opener-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",
}


class Guard:
    """Middleware that refuses other hosts and origins."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        app = self._app
        if reason := _reason_to_refuse(scope):
            app = PlainTextResponse(reason, status_code=403)
        await app(scope, receive, send_with_headers)


def _reason_to_refuse(scope: Scope) -> str | None:
    headers = Headers(scope=scope)
    host = headers.get("host", "")
    if not _OWN_HOST.fullmatch(host):
        return "This page answers only as 127.0.0.1 or localhost."
    is_a_link_to_the_page = scope["method"] == "GET" and scope["path"] == "/"
    has_other_origin = headers.get("origin", f"http://{host}").lower() != f"http://{host}".lower()
    is_from_other_site = headers.get("sec-fetch-site", "none") not in ("none", "same-origin")
    if has_other_origin or (is_from_other_site and not is_a_link_to_the_page):
        return "This page takes no requests from other sites."
    return None
