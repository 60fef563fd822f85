"""How a client reaches its servers."""

import ipaddress
import json
import re
import socket
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import grpc

from limitedstop.errors import UnavailableError

DEFAULT_TARGET = "127.0.0.1:50051"
_MAX_MESSAGE_BYTES = 16 * 1024 * 1024


@dataclass(frozen=True)
class Tls:
    """Paths of PEM files. With none, the server is checked against gRPC's public authorities."""

    ca_file: str | Path | None = None
    cert_file: str | Path | None = None  # with key_file, for mutual TLS
    key_file: str | Path | None = None
    server_name: str | None = None  # the name in the server's certificate, if not the target's


class Connection:
    """What the blocking and the asyncio client share."""

    def __init__(
        self,
        target: str | Sequence[str],
        tls: Tls | None,
        token: str | None,
        timeout: float | None,
        max_attempts: int,
    ) -> None:
        if not 1 <= max_attempts <= 5:
            raise ValueError("max_attempts must be from 1 to 5, which is the most that gRPC allows")
        if token is not None and not (token.isascii() and token.isprintable()):
            raise ValueError("a token must be printable ASCII")
        self._addresses = [target] if isinstance(target, str) else list(target)
        if not self._addresses:
            raise ValueError("the list of servers is empty")
        self._tls, self._token, self._timeout = tls, token, timeout
        self.max_attempts = max_attempts

    def open(self, library: Any) -> Any:
        """A channel of `grpc` or of `grpc.aio`."""
        target, options = self._target(), self._options()
        if self._tls is None:
            return library.insecure_channel(target, options)
        files = (self._tls.ca_file, self._tls.key_file, self._tls.cert_file)
        if (self._tls.key_file is None) != (self._tls.cert_file is None):
            raise ValueError("mutual TLS needs both a certificate and its key")
        authority, key, certificate = ((file and Path(file).read_bytes()) or None for file in files)
        credentials = grpc.ssl_channel_credentials(authority, key, certificate)
        return library.secure_channel(target, credentials, options)

    def call_options(self, timeout: float | None, request_id: str | None) -> dict[str, Any]:
        metadata = [("authorization", f"Bearer {self._token}")] if self._token else []
        metadata += [("x-request-id", request_id)] if request_id else []
        return {"timeout": self._timeout if timeout is None else timeout, "metadata": metadata}

    def _target(self) -> str:
        """gRPC balances over the records of one name, or over a list of IP addresses."""
        if len(self._addresses) == 1:
            return self._addresses[0]
        resolved = [_resolve(address) for address in self._addresses]
        if not any(":" in host for host, _ in resolved):
            return "ipv4:" + ",".join(f"{host}:{port}" for host, port in resolved)
        mapped = ((host if ":" in host else f"::ffff:{host}", port) for host, port in resolved)
        return "ipv6:" + ",".join(f"[{host}]:{port}" for host, port in mapped)

    def _options(self) -> list[tuple[str, Any]]:
        method: dict[str, Any] = {"name": [{"service": "limitedstop.v1.Planner"}]}
        if self.max_attempts > 1:
            method["retryPolicy"] = {
                "maxAttempts": self.max_attempts,
                "initialBackoff": "0.1s",
                "maxBackoff": "2s",
                "backoffMultiplier": 2,
                "retryableStatusCodes": ["UNAVAILABLE", "RESOURCE_EXHAUSTED", "CANCELLED"],
            }
        config = {"loadBalancingConfig": [{"round_robin": {}}], "methodConfig": [method]}
        options: list[tuple[str, Any]] = [
            ("grpc.service_config", json.dumps(config)),
            ("grpc.service_config_disable_resolution", 1),
            ("grpc.max_send_message_length", _MAX_MESSAGE_BYTES),
            # Pair shares with long stop ids can outgrow the request.
            ("grpc.max_receive_message_length", 4 * _MAX_MESSAGE_BYTES),
            ("grpc.per_rpc_retry_buffer_size", 2 * _MAX_MESSAGE_BYTES),
            ("grpc.keepalive_time_ms", 15_000),  # the server allows a ping every 10 s
            # A frozen server is noticed by one of these two, depending on gRPC's version.
            ("grpc.keepalive_timeout_ms", 10_000),
            ("grpc.http2.ping_timeout_ms", 10_000),
            # At gRPC's own 30 s, a rolling update can replace every address that is known.
            ("grpc.dns_min_time_between_resolutions_ms", 250),
            ("grpc.http2.max_pings_without_data", 0),
            ("grpc.initial_reconnect_backoff_ms", 200),
            ("grpc.max_reconnect_backoff_ms", 5_000),
            ("grpc.use_local_subchannel_pool", 1),
        ]
        if all(map(_is_loopback, self._addresses)):  # a proxy's loopback is not this machine's
            options.append(("grpc.enable_http_proxy", 0))
        if self._tls is not None and self._tls.server_name:
            options.append(("grpc.default_authority", self._tls.server_name))
        elif len(self._addresses) > 1:
            options.append(("grpc.default_authority", self._addresses[0]))
        return options


def _is_loopback(address: str) -> bool:
    place = re.sub(r"^(dns|ipv4|ipv6):(//[^/]*/)?", "", address)
    host = re.sub(r":\d+$", "", place).strip("[]").lower()
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _resolve(address: str) -> tuple[str, int]:
    host, _, port = address.rpartition(":")
    if not host or not port.isdigit():
        raise ValueError(f"{address!r} is not HOST:PORT")
    try:
        records = socket.getaddrinfo(host.strip("[]"), port, type=socket.SOCK_STREAM)
    except OSError as error:
        raise UnavailableError(f"cannot resolve {host!r}: {error}") from error
    best = min(records, key=lambda record: record[0] != socket.AF_INET)
    return str(best[4][0]), int(port)
