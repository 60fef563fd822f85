"""The page's own routes. They turn its messages into calls of the service, and back."""

import argparse
import asyncio
import json
import secrets
import shutil
from collections.abc import AsyncGenerator, AsyncIterator, Awaitable, Callable
from contextlib import aclosing, suppress
from pathlib import Path

from starlette.applications import Starlette
from starlette.middleware import Middleware
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, Response, StreamingResponse
from starlette.routing import Route

from limitedstop import AsyncClient
from limitedstop_service.api.errors import RefusedError
from limitedstop_service.cli.terminal import collected_notes
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.text import Doubt
from limitedstop_service.web import downloads, reading, route_view, steps
from limitedstop_service.web.answer_view import answer_view
from limitedstop_service.web.failures import failure
from limitedstop_service.web.figures import Answerer, Progress
from limitedstop_service.web.guard import Guard
from limitedstop_service.web.holdings import Holdings
from limitedstop_service.web.messages import BadMessageError, Json, field, optional
from limitedstop_service.web.questions import Asker, about_a_line_off_the_street
from limitedstop_service.web.ranking import Ranker
from limitedstop_service.web.reading import Files
from limitedstop_service.web.threads import in_thread
from limitedstop_service.web.workspace import GoneError, OpenRoute, Upload, Workspace

_STATIC = Path(__file__).with_name("static")
# Windows' registry can have another type for a script, which a browser then refuses to run.
_MEDIA_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_MOST_MESSAGE_BYTES = 2**20
_DOWNLOADS_KEPT = 8

Handler = Callable[[Request], Awaitable[Response]]


class Page:
    """`engine` has the flags that say which servers the `client` calls."""

    def __init__(
        self, workspace: Workspace, client: AsyncClient, engine: argparse.Namespace
    ) -> None:
        self._workspace, self._answerer = workspace, Answerer(client)
        self._ranker = Ranker(workspace, engine)
        self._downloads: dict[str, Path] = {}

    def application(self) -> Starlette:
        handlers: list[tuple[str, str, Handler]] = [
            ("GET", "/", _static),
            ("GET", "/static/{name:path}", _static),
            ("GET", "/page/alive", _alive),
            ("POST", "/page/uploads", self._upload),
            ("POST", "/page/holdings", self._holdings),
            ("POST", "/page/ranking", self._ranking),
            ("POST", "/page/open/files", self._open_files),
            ("POST", "/page/open/request", self._open_request),
            ("POST", "/page/open/example", self._open_example),
            ("GET", "/page/routes/{id}", self._route),
            ("GET", "/page/routes/{id}/surroundings", self._surroundings),
            ("POST", "/page/routes/{id}/figures", self._figures),
            ("POST", "/page/routes/{id}/downloads", self._write_download),
            ("GET", "/page/downloads/{token}", self._download),
        ]
        routes = [Route(path, _answering(own), methods=[method]) for method, path, own in handlers]
        return Starlette(routes=routes, middleware=[Middleware(Guard)])

    def close(self) -> None:
        self._ranker.stop()

    async def _upload(self, request: Request) -> Response:
        name, size = request.query_params.get("name", ""), request.headers.get("content-length", 0)
        upload = await self._workspace.store(name, int(size), request.stream())
        try:
            return _json(upload.as_json() | {"kinds": await in_thread(reading.kinds_of, upload)})
        except FileError as error:
            return _failed(error, Asker([upload]))

    async def _holdings(self, request: Request) -> Response:
        message = await _message(request)
        files = Files.of(message, self._workspace)
        holdings, status = Holdings(files), 200
        try:
            found = await in_thread(holdings.as_json, optional(message, "date", str))
        except FileError as error:
            status, found = failure(error, holdings.asker)
        return _json(found | {"form": holdings.asker.all_controls(files.answers)}, status)

    async def _ranking(self, request: Request) -> Response:
        message = await _message(request)
        files, loop = Files.of(message, self._workspace), asyncio.get_running_loop()

        async def rankings() -> AsyncGenerator[Json, None]:
            stop, news = self._ranker.start(), asyncio.Queue[Json | None]()

            def report(ranking: Json) -> None:
                if not stop.is_set():
                    loop.call_soon_threadsafe(news.put_nowait, ranking)

            work = in_thread(self._ranker.rank, files, message, stop, report)
            work.add_done_callback(lambda _: news.put_nowait(None))
            try:
                while (ranking := await news.get()) is not None:
                    yield ranking
                await work
            finally:
                stop.set()
                work.cancel()

        return _streamed(rankings(), Asker(files.uploads))

    async def _open_files(self, request: Request) -> Response:
        message = await _message(request)
        files = Files.of(message, self._workspace)
        try:
            route = await in_thread(reading.route_from_files, files, message)
        except FileError as error:
            return _failed(error, await in_thread(_asker_for, files))
        doubts = [text for text in route.notes if isinstance(text, Doubt)]
        asker = await in_thread(_asker_for, files) if doubts else Asker(files.uploads)
        questions = [*map(asker.question, doubts), *_about_fixed_lines(route)]
        return _json(await self._kept(route) | {"doubts": questions})

    async def _open_request(self, request: Request) -> Response:
        message = await _message(request)
        saved = self._workspace.upload(field(message, "request", dict))
        feed = self._workspace.upload(own) if (own := optional(message, "feed", dict)) else None
        try:
            return _json(await self._kept(await in_thread(reading.route_from_request, saved, feed)))
        except (FileError, RefusedError) as error:
            return _failed(error, Asker([saved]))

    async def _open_example(self, request: Request) -> Response:
        paths = await in_thread(reading.example_files, self._workspace)
        table, feed = [await self._stored(path) for path in paths]
        return _json(await self._kept(await in_thread(reading.example_route, table, feed)))

    async def _route(self, request: Request) -> Response:
        return _json(await in_thread(route_view.route_view, self._open(request)))

    async def _surroundings(self, request: Request) -> Response:
        return _json({"ways": await in_thread(route_view.other_ways, self._open(request))})

    async def _figures(self, request: Request) -> Response:
        message = await _message(request)
        asked = steps.request_of(self._open(request).request, message)
        is_retry = bool(optional(message, "isRetry", bool))

        async def views() -> AsyncGenerator[Json, None]:
            async with aclosing(self._answerer.figures(asked, is_retry=is_retry)) as events:
                async for event in events:
                    if isinstance(event, Progress):
                        yield {"shareDone": event.share_done}
                    else:
                        yield {
                            "answer": answer_view(asked, event.response, is_final=event.is_final)
                        }

        return _streamed(views(), Asker(()))

    async def _write_download(self, request: Request) -> Response:
        route, message = self._open(request), await _message(request)
        asked = steps.request_of(route.request, field(message, "step", dict))
        if (kind := field(message, "kind", str)) not in downloads.KINDS:
            raise BadMessageError("there is no such kind of file")
        answer = None if kind == "request" else await self._answerer.answer(asked)
        is_forced, scratch = bool(optional(message, "isForced", bool)), self._workspace.scratch
        try:
            download = await in_thread(
                downloads.write, kind, route, asked, answer, is_forced=is_forced, scratch=scratch
            )
        except FileError as error:
            return _failed(error, Asker([route.feed] if route.feed else []))
        token = secrets.token_hex(16)
        self._downloads[token] = download.path
        for old in list(self._downloads)[:-_DOWNLOADS_KEPT]:
            shutil.rmtree(self._downloads.pop(old).parent, ignore_errors=True)
        about = {"name": download.path.name, "account": download.account}
        return _json(about | {"address": f"/page/downloads/{token}"})

    async def _download(self, request: Request) -> Response:
        if (path := self._downloads.get(request.path_params["token"])) is None:
            raise GoneError("That file is no longer kept. Download it again from the page.")
        return FileResponse(path, filename=path.name, media_type="application/octet-stream")

    def _open(self, request: Request) -> OpenRoute:
        return self._workspace.route(request.path_params["id"])

    async def _kept(self, route: OpenRoute) -> Json:
        await in_thread(route_view.route_view, route)  # which raises what is wrong with it
        return {"id": self._workspace.keep(route), "doubts": []}

    async def _stored(self, path: Path) -> Upload:
        async def content() -> AsyncIterator[bytes]:
            yield path.read_bytes()

        return await self._workspace.store(f"synthetic-{path.name}", 0, content())


def _about_fixed_lines(route: OpenRoute) -> list[Json]:
    """Where the importer has said that a line could be replaced."""
    if not any("--replace-branches lets" in text for text in route.notes):
        return []
    planned = {line.id for line in route.request.route.today_lines}
    names = [each["id"] for each in route_view.fixed_lines(route.request.route)]
    return [about_a_line_off_the_street(name) for name in names if name not in planned][:1]


def _asker_for(files: Files) -> Asker:
    """One that knows the table's columns and periods, if those can be read."""
    holdings = Holdings(files)
    with collected_notes(), suppress(FileError):
        holdings.read_table()
    return holdings.asker


async def _static(request: Request) -> Response:
    files = {path.relative_to(_STATIC).as_posix(): path for path in _STATIC.rglob("*")}
    path = files.get(request.path_params.get("name", "index.html"))
    if path is None or path.suffix not in _MEDIA_TYPES:
        return Response("There is no such file.", 404, media_type="text/plain")
    return FileResponse(path, media_type=_MEDIA_TYPES[path.suffix])


async def _alive(request: Request) -> Response:
    return _json({})


async def _message(request: Request) -> Json:
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > _MOST_MESSAGE_BYTES:
            raise BadMessageError("it is too long")
    try:
        message = json.loads(body)
    except (ValueError, RecursionError):
        raise BadMessageError("it is no JSON") from None
    return field({"it": message}, "it", dict)


def _answering(handler: Handler) -> Handler:
    async def answer(request: Request) -> Response:
        try:
            return await handler(request)
        except ClientDisconnect:
            return Response(status_code=400)
        except Exception as error:
            return _failed(error)

    return answer


def _failed(error: Exception, asker: Asker | None = None) -> Response:
    status, question = failure(error, asker)
    return _json(question, status)


def _json(content: Json, status: int = 200) -> Response:
    return Response(json.dumps(content, allow_nan=False), status, media_type="application/json")


def _streamed(events: AsyncGenerator[Json, None], asker: Asker) -> Response:
    """A line for each event, and then one that says how it ended. A stream without that last line
    was cut off."""

    async def lines() -> AsyncIterator[str]:
        end: Json = {"isDone": True}
        try:
            async with aclosing(events):
                async for event in events:
                    yield json.dumps({"event": event}, allow_nan=False) + "\n"
        except Exception as error:
            end = {"failure": failure(error, asker)[1]}
        yield json.dumps(end) + "\n"

    return StreamingResponse(lines(), media_type="application/x-ndjson")
