"""Where a command's work is done: in this process, or on servers."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import limitedstop
from limitedstop_service.cli.terminal import Urgent, note
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.text import decode, read_bytes
from limitedstop_service.planner import Planner

if TYPE_CHECKING:
    from limitedstop import AsyncClient, Client, Tls

Engine: TypeAlias = "Planner | Client"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("server (default: solve in this process)")
    group.add_argument("--server", metavar="HOST:PORT", help="one address, or several with commas")
    group.add_argument("--tls", action="store_true", help="use TLS; the next flags imply it")
    group.add_argument("--tls-ca-file", type=Path, metavar="PEM", help="the server's authority")
    group.add_argument("--tls-cert-file", type=Path, metavar="PEM", help="for mutual TLS")
    group.add_argument("--tls-key-file", type=Path, metavar="PEM", help="for mutual TLS")
    group.add_argument("--tls-server-name", metavar="NAME", help="the name in its certificate")
    group.add_argument("--token-file", type=Path, metavar="FILE", help="holds the bearer token")


def announce_compiling() -> None:
    note(
        Urgent("compiling the solver for this machine; this happens once, and takes up to a minute")
    )


class Connection(NamedTuple):
    """To one server, or to several. Its methods raise FileError."""

    addresses: list[str]
    tls: "Tls | None" = None
    token: str | None = None

    def client(self) -> "Client":
        with _connecting():
            return limitedstop.Client(self.addresses, tls=self.tls, token=self.token)

    def async_client(self) -> "AsyncClient":
        with _connecting():
            return limitedstop.AsyncClient(self.addresses, tls=self.tls, token=self.token)


def engine(arguments: argparse.Namespace) -> Engine:
    doubt_unused_flags(arguments)
    if arguments.server:
        return connection_of(arguments).client()
    return Planner(on_compiling=announce_compiling)


def doubt_unused_flags(arguments: argparse.Namespace) -> None:
    flags = [
        name
        for name, value in vars(arguments).items()
        if value and name.startswith(("tls", "token"))
    ]
    if flags and not arguments.server:
        note(f"--{flags[0].replace('_', '-')} is not used without --server")


def connection_of(arguments: argparse.Namespace) -> Connection:
    parts = (arguments.tls_ca_file, arguments.tls_cert_file, arguments.tls_key_file)
    secure = arguments.tls or arguments.tls_server_name or any(parts)
    tls = limitedstop.Tls(*parts, arguments.tls_server_name) if secure else None
    token = None
    if file := arguments.token_file:
        lines = (line.strip() for line in decode(read_bytes(file), str(file), note).splitlines())
        token = next((line for line in lines if line and not line.startswith("#")), None)
    return Connection(arguments.server.split(","), tls, token)


@contextmanager
def _connecting() -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError) as error:
        raise FileError(f"cannot set up the connection: {error}") from None
