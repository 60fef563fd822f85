"""`limitedstop web`."""

import argparse
import asyncio
import errno
import os
import socket
import threading
import webbrowser
from contextlib import ExitStack
from pathlib import Path

from limitedstop_service.cli import engines, overrides
from limitedstop_service.cli.terminal import note
from limitedstop_service.compiling.parts import ANY_SOLVE, is_compiled
from limitedstop_service.server.local import local_server
from limitedstop_service.server.settings import StartupError
from limitedstop_service.web.workspace import Workspace, usual_folder

_LOOPBACK = "127.0.0.1"
# A browser keeps the page's work by its address, so that should not change from day to day.
_USUAL_PORT = 8765
_HIGHEST_PORT = 65535
# One answers a click while the other searches, or still winds down from the click before.
_WORKERS = 2


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--port",
        type=overrides.whole_number,
        metavar="N",
        help=f"on loopback; 0 for any ({_USUAL_PORT}, or else the next that is free)",
    )
    add("--no-browser", action="store_true", help="only print the page's address")
    add(
        "--work-dir",
        type=Path,
        metavar="FOLDER",
        help="keeps copies of the files that are dropped in (limitedstop/web in the user's cache)",
    )
    engines.add_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    with ExitStack() as resources:
        listener = resources.enter_context(_listener(arguments.port))
        workspace = resources.enter_context(Workspace(arguments.work_dir or usual_folder()))
        engines.doubt_unused_flags(arguments)
        if arguments.server:
            connection = engines.connection_of(arguments)
        else:
            if not is_compiled(*ANY_SOLVE):
                engines.announce_compiling()
            own = local_server(workers=_WORKERS, queue_size=100, compile_ahead="solve")
            connection = engines.Connection([resources.enter_context(own).grpc_address])
        asyncio.run(_serve(listener, workspace, connection, arguments))
    return 0


async def _serve(
    listener: socket.socket,
    workspace: Workspace,
    connection: engines.Connection,
    arguments: argparse.Namespace,
) -> None:
    import uvicorn

    from limitedstop_service.web.app import Page

    async with connection.async_client() as client:
        page = Page(workspace, client, arguments)
        config = uvicorn.Config(
            page.application(),
            log_config=None,
            log_level="critical",  # it would print a traceback for each call that Ctrl-C cuts off
            access_log=False,
            lifespan="off",
            ws="none",
            server_header=False,
            timeout_graceful_shutdown=1,
        )
        address = f"http://{_LOOPBACK}:{listener.getsockname()[1]}/"
        note(f"copies of your files are kept in {workspace.folder}; Ctrl-C ends the page")
        print(address, flush=True)
        if not arguments.no_browser:
            threading.Thread(target=_open_in_browser, args=(address,), daemon=True).start()
        try:
            await uvicorn.Server(config).serve([listener])
        finally:
            page.close()


def _open_in_browser(address: str) -> None:
    if not webbrowser.open(address):
        note("no browser was found; open that address in one")


def _listener(port: int | None) -> socket.socket:
    if port is not None and port > _HIGHEST_PORT:
        raise StartupError(f"--port must be from 0 to {_HIGHEST_PORT}, but is {port}")
    *others, last = [port] if port is not None else [*range(_USUAL_PORT, _USUAL_PORT + 20), 0]
    for number in (*others, last):
        try:
            listener = socket.create_server((_LOOPBACK, number))
        except OSError as error:
            if number == last:
                cause = os.strerror(error.errno or errno.EINVAL)
                raise StartupError(f"cannot listen on port {number}: {cause}") from None
        else:
            listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            break
    return listener
