"""A real Envoy with the deployment's own configuration, and loopback addresses put in."""

import socket
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import yaml

from tests.support import cases
from tests.support.servers import port_of

FOLDER = cases.ROOT / "deploy/components/envoy"


@contextmanager
def envoy(addresses, name="envoy.yaml", replacements=()):
    text = (FOLDER / name).read_text()
    for old, new in replacements:
        assert old in text
        text = text.replace(old, new)
    config = yaml.safe_load(text)
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]

    def at(port):
        return {"socket_address": {"address": "127.0.0.1", "port_value": port}}

    (listener,), (cluster,) = config["static_resources"].values()
    listener["address"], cluster["type"] = at(port), "STATIC"
    endpoints = [{"endpoint": {"address": at(port_of(address))}} for address in addresses]
    cluster["load_assignment"]["endpoints"] = [{"lb_endpoints": endpoints}]
    with tempfile.NamedTemporaryFile("w", suffix=".yaml") as file:
        yaml.safe_dump(config, file)
        file.flush()
        flags = ["-c", file.name, "--concurrency", "1", "--disable-hot-restart", "-l", "error"]
        with subprocess.Popen([Path(sys.executable).with_name("envoy"), *flags]) as process:
            try:
                yield f"127.0.0.1:{port}"
            finally:
                process.terminate()
