"""The server's settings. Each is both a flag and a LIMITEDSTOP_* variable."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from limitedstop_service.api.requests.limits import DEFAULT_WORKER_MEMORY_MB
from limitedstop_service.compiling.parts import ANY_SOLVE, PARTS


class StartupError(Exception):
    """The server cannot start as it is set up."""


def _within(kind: type, low: float, high: float) -> Callable[[str], Any]:
    def parse(text: str) -> Any:
        with suppress(ValueError):
            if low <= (value := kind(text)) <= high:
                return value
        noun = "whole number" if kind is int else "number"
        raise ValueError(f"must be a {noun} from {low:,} to {high:,}")

    return parse


def _level(text: str) -> str:
    if text.lower() not in ("debug", "info", "warning", "error"):
        raise ValueError("must be debug, info, warning or error")
    return text.lower()


def _scope(text: str) -> str:
    if text not in ("all", "solve"):
        raise ValueError("must be all or solve")
    return text


def _setting(default: Any, parse: Callable[[str], Any], text: str) -> Any:
    return field(default=default, metadata={"parse": parse, "help": text})


_PORT = _within(int, 0, 65535)
_SECONDS = _within(float, 0, 86400)


@dataclass(frozen=True)
class Settings:
    host: str = _setting("127.0.0.1", str, "Address to listen on")
    grpc_port: int = _setting(50051, _PORT, "gRPC port; 0 picks a free one")
    http_port: int = _setting(8080, _PORT, "REST port; 0 picks a free one")
    probe_port: int | None = _setting(None, _PORT, "Extra port for probes and metrics, without TLS")
    workers: int | None = _setting(None, _within(int, 1, 256), "Solves at once; default: CPU quota")
    queue_size: int = _setting(32, _within(int, 0, 10_000), "Requests that may wait for a worker")
    worker_memory_mb: int = _setting(
        DEFAULT_WORKER_MEMORY_MB, _within(int, 64, 10**6), "Memory cap of one worker"
    )
    worker_max_requests: int = _setting(
        1000, _within(int, 1, 10**9), "Requests before a worker is renewed"
    )
    heartbeat_seconds: float = _setting(
        5.0, _within(float, 0.01, 3600), "Longest silence in a search's stream"
    )
    shutdown_delay_seconds: float = _setting(
        0.0, _SECONDS, "Time after SIGTERM in which new calls are still taken"
    )
    shutdown_grace_seconds: float = _setting(
        25.0, _within(float, 1, 86400), "Time after that in which every running call is answered"
    )
    max_connection_age_seconds: float = _setting(
        300.0, _SECONDS, "Age at which a gRPC client is asked to reconnect; 0 for never"
    )
    tls_cert_file: Path | None = _setting(None, Path, "PEM certificate chain; turns TLS on")
    tls_key_file: Path | None = _setting(None, Path, "PEM key of that certificate")
    tls_client_ca_file: Path | None = _setting(
        None, Path, "PEM authority of clients; turns mutual TLS on"
    )
    token_file: Path | None = _setting(
        None, Path, "Bearer tokens, one a line; turns authentication on"
    )
    compile_ahead: str = _setting(
        "all", _scope, "all, or solve: a design by formula then compiles at its first call"
    )
    log_level: str = _setting("info", _level, "debug, info, warning or error")

    @property
    def kernel_parts(self) -> tuple[str, ...]:
        return tuple(PARTS) if self.compile_ahead == "all" else ANY_SOLVE

    @staticmethod
    def load(flags: Mapping[str, str | None], environment: Mapping[str, str]) -> "Settings":
        """A flag wins over its variable."""
        values = {}
        for setting in fields(Settings):
            source, text = flag_of(setting.name), flags.get(setting.name)
            if text is None:
                source = variable_of(setting.name)
                text = environment.get(source) or None
            if text is not None:
                try:
                    values[setting.name] = setting.metadata["parse"](text)
                except ValueError as error:
                    raise StartupError(f"{source} {error}, but is {text!r}") from None
        return Settings(**values)


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


def variable_of(name: str) -> str:
    return f"LIMITEDSTOP_{name.upper()}"
