"""Runs a server in a process of its own, on free loopback ports."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

from limitedstop_service.server.settings import Settings, StartupError

if TYPE_CHECKING:
    from limitedstop import Client

_START_SECONDS = 600  # the first start compiles the solver


@dataclass(frozen=True)
class LocalServer:
    grpc_address: str
    http_url: str
    process: "subprocess.Popen[bytes]"
    log_file: Path

    def client(self, **arguments: Any) -> "Client":
        from limitedstop import Client

        return Client(self.grpc_address, **arguments)

    def logs(self) -> list[dict[str, Any]]:
        return _entries(self.log_file)


@contextmanager
def local_server(**settings: object) -> Iterator[LocalServer]:
    """Keywords are the server's settings, such as `workers=2` or `token_file=path`."""
    chosen = {"grpc_port": 0, "http_port": 0, "workers": 1, "shutdown_grace_seconds": 2, **settings}
    if unknown := chosen.keys() - {setting.name for setting in fields(Settings)}:
        raise StartupError(f"the server has no setting {min(unknown)!r}")
    flags = {name: str(value) for name, value in chosen.items()} | {"log_level": "info"}
    environment = {k: v for k, v in os.environ.items() if not k.startswith("LIMITEDSTOP_")}
    command = [
        sys.executable,
        "-m",
        "limitedstop_service.server.child",
        json.dumps(flags),
        str(os.getpid()),
    ]
    with (
        # Windows lets nobody else open a named temporary file.
        tempfile.TemporaryDirectory(prefix="limitedstop-", ignore_cleanup_errors=True) as folder,
        Path(folder, "server.log").open("ab") as log,
        subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=log,
            stderr=log,
            env=environment,
            start_new_session=True,
        ) as process,
    ):
        try:
            ready = _wait_until_ready(process, Path(log.name))
            host = f"[{ready['host']}]" if ":" in ready["host"] else ready["host"]
            scheme = "https" if "tls_cert_file" in settings else "http"
            url = f"{scheme}://{host}:{ready['http_port']}"
            yield LocalServer(f"{host}:{ready['grpc_port']}", url, process, Path(log.name))
        finally:
            process.terminate()
            try:
                process.wait(30)
            finally:
                process.kill()


def _wait_until_ready(process: "subprocess.Popen[bytes]", log: Path) -> dict[str, Any]:
    deadline = time.monotonic() + _START_SECONDS
    while process.poll() is None and time.monotonic() < deadline:
        for entry in _entries(log):
            if entry["event"] == "ready":
                return entry
        time.sleep(0.02)
    raise StartupError(f"the server did not start:\n{log.read_text(errors='replace')}")


def _entries(log: Path) -> list[dict[str, Any]]:
    whole_lines = log.read_bytes().split(b"\n")[:-1]
    return [json.loads(line) for line in whole_lines if line.startswith(b"{")]
