"""The life of a server: listen, warm up, serve, drain."""

import asyncio
import math
import os
import signal
import socket
import ssl
from collections.abc import Generator
from contextlib import contextmanager
from typing import Any

import structlog
import uvicorn
from grpc_health.v1 import health, health_pb2
from starlette.applications import Starlette

from limitedstop_service.compiling.parts import is_compiled
from limitedstop_service.server import security
from limitedstop_service.server.fronts import grpc_front, http_app
from limitedstop_service.server.fronts.gateway import SERVICE, Gateway
from limitedstop_service.server.settings import Settings, StartupError

_log = structlog.get_logger()


class _HttpServer(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Generator[None, None, None]:
        """The drain below decides when to stop."""
        yield


class Server:
    def __init__(self, settings: Settings) -> None:
        security.check_tls(settings)
        self._settings, self._gateway = settings, Gateway(settings)
        self._health: Any = health.aio.HealthServicer()
        self._stopping = asyncio.Event()
        self._ports: dict[str, int] = {}
        self._http: dict[_HttpServer, asyncio.Task[None]] = {}

    async def run(self) -> None:
        settings, gateway = self._settings, self._gateway
        self._listen_for_signals()
        await self._set_ready(False)
        grpc_server, self._ports["grpc_port"] = grpc_front.build(gateway, settings, self._health)
        try:
            self._serve_http("http_port", settings.http_port, http_app.full(gateway), tls=True)
            if settings.probe_port is not None:
                self._serve_http("probe_port", settings.probe_port, http_app.probes(gateway))
            await grpc_server.start()
            if security.is_open_to_network(settings):
                _log.warning("serving beyond loopback without authentication", host=settings.host)
            if await self._warm_up():
                await self._stopping.wait()
                await self._drain(grpc_server)
        finally:
            await grpc_server.stop(None)
            await self._stop_http()
            await gateway.supervisor.close()
        _log.info("stopped")

    def _listen_for_signals(self) -> None:
        loop = asyncio.get_running_loop()
        for number in (signal.SIGTERM, signal.SIGINT):
            try:
                loop.add_signal_handler(number, self._on_signal)
            except NotImplementedError:  # Windows
                signal.signal(number, lambda *_: loop.call_soon_threadsafe(self._on_signal))

    def _on_signal(self) -> None:
        if self._stopping.is_set():  # a second signal cuts the drain short
            self._gateway.supervisor.interrupt()
        self._stopping.set()

    async def _warm_up(self) -> bool:
        """False if told to stop first."""
        is_ready = is_compiled(*self._settings.kernel_parts)
        event = "starting" if is_ready else "compiling the solver, once"
        _log.info(event, host=self._settings.host, **self._ports)
        starting = asyncio.create_task(self._gateway.supervisor.start())
        stopping = asyncio.create_task(self._stopping.wait())
        await asyncio.wait([starting, stopping], return_when=asyncio.FIRST_COMPLETED)
        stopping.cancel()
        if starting.cancel():
            await asyncio.wait([starting])
            return False
        starting.result()
        self._gateway.accepting = True
        await self._set_ready(True)
        workers = self._gateway.supervisor.workers
        _log.info("ready", host=self._settings.host, workers=workers, **self._ports)
        return True

    async def _drain(self, grpc_server: Any) -> None:
        _log.info("draining")
        await self._set_ready(False)
        await asyncio.sleep(self._settings.shutdown_delay_seconds)
        self._gateway.accepting = False
        self._gateway.supervisor.drain()
        grace = self._settings.shutdown_grace_seconds
        interrupt = self._gateway.supervisor.interrupt
        asyncio.get_running_loop().call_later(grace - min(grace / 2, 3), interrupt)
        await self._health.enter_graceful_shutdown()
        # The probe port stays up until the calls on the other two are answered.
        await asyncio.gather(grpc_server.stop(grace), self._stop_http(1))

    async def _set_ready(self, ready: bool) -> None:
        self._gateway.ready = ready
        statuses = health_pb2.HealthCheckResponse
        for name in ("", SERVICE.full_name):
            await self._health.set(name, statuses.SERVING if ready else statuses.NOT_SERVING)

    def _serve_http(self, name: str, port: int, application: Starlette, tls: bool = False) -> None:
        settings = self._settings
        family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
        try:
            listener = socket.create_server((settings.host, port), family=family, backlog=1024)
        except OSError as error:
            cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
            flag = "--" + name.replace("_", "-")
            message = f"cannot listen on {settings.host}:{port}: {cause}; {flag} sets another port"
            raise StartupError(message) from None
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._ports[name] = listener.getsockname()[1]
        clients = settings.tls_client_ca_file if tls else None
        config = uvicorn.Config(
            application,
            log_config=None,
            access_log=False,
            lifespan="off",
            ws="none",
            server_header=False,
            timeout_graceful_shutdown=math.ceil(settings.shutdown_grace_seconds),
            ssl_certfile=settings.tls_cert_file if tls else None,
            ssl_keyfile=settings.tls_key_file if tls else None,
            ssl_ca_certs=str(clients) if clients else None,
            ssl_cert_reqs=ssl.CERT_REQUIRED if clients else ssl.CERT_NONE,
            ssl_ciphers="ECDHE+AESGCM:ECDHE+CHACHA20",
        )
        server = _HttpServer(config)
        self._http[server] = asyncio.create_task(server.serve([listener]))

    async def _stop_http(self, count: int | None = None) -> None:
        for server, serving in list(self._http.items())[:count]:
            server.should_exit = True
            await serving
