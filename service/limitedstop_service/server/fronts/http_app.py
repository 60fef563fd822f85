"""The routes of the HTTP ports."""

from importlib.util import find_spec
from pathlib import Path

from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, RedirectResponse, Response
from starlette.routing import BaseRoute, Mount, Route
from starlette.staticfiles import StaticFiles

from limitedstop_service.server import statuses
from limitedstop_service.server.fronts import openapi
from limitedstop_service.server.fronts.conversions import Conversions
from limitedstop_service.server.fronts.gateway import SERVICE, Gateway
from limitedstop_service.server.fronts.rest_front import Endpoint, error_response

_DOCS = """<!doctype html>
<html lang="en"><head><meta charset="utf-8"><title>limitedstop API</title>
<link rel="icon" href="data:,"><link rel="stylesheet" href="docs/assets/swagger-ui.css"></head>
<body><div id="api"></div><script src="docs/assets/swagger-ui-bundle.js"></script>
<script>SwaggerUIBundle({url: "openapi.json", dom_id: "#api", tryItOutEnabled: true,
validatorUrl: null});</script></body></html>"""


def probes(gateway: Gateway) -> Starlette:
    return _application(_probe_routes(gateway))


def full(gateway: Gateway) -> Starlette:
    specification = openapi.document()
    conversions = Conversions()
    swagger = find_spec("swagger_ui")
    assert swagger is not None
    routes: list[BaseRoute] = [
        Route(openapi.route_of(method), Endpoint(gateway, method, conversions), methods=["POST"])
        for method in SERVICE.methods
    ]
    routes += [
        Route("/", lambda _: RedirectResponse("docs")),
        Route("/docs", lambda _: HTMLResponse(_DOCS)),
        Route("/openapi.json", lambda _: JSONResponse(specification)),
        Mount(
            "/docs/assets", StaticFiles(directory=Path(swagger.origin or "").with_name("static"))
        ),
    ]
    return _application(routes + _probe_routes(gateway))


def _probe_routes(gateway: Gateway) -> list[BaseRoute]:
    async def alive(_: Request) -> Response:
        return JSONResponse({"status": "ok"})

    async def ready(request: Request) -> Response:
        if gateway.ready:
            return await alive(request)
        return error_response(statuses.failure("UNAVAILABLE", "starting or shutting down"))

    async def metrics(_: Request) -> Response:
        return Response(generate_latest(gateway.metrics.registry), media_type=CONTENT_TYPE_LATEST)

    return [Route("/healthz", alive), Route("/readyz", ready), Route("/metrics", metrics)]


def _application(routes: list[BaseRoute]) -> Starlette:
    async def no_route(_: Request, error: Exception) -> Response:
        assert isinstance(error, HTTPException)
        code = "UNIMPLEMENTED" if error.status_code == 405 else "NOT_FOUND"
        failure = statuses.failure(code, f"{error.detail}; /docs lists the routes")
        response = error_response(failure, error.status_code)
        response.headers.update(error.headers or {})
        return response

    return Starlette(routes=routes, exception_handlers={HTTPException: no_route})
