"""Starts a server in this process. gRPC reads its environment when it is imported."""

import asyncio
import os

from limitedstop_service.server import logs
from limitedstop_service.server.settings import Settings


def serve(settings: Settings) -> None:
    """Run until SIGTERM or SIGINT. Raises StartupError."""
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")  # its own lines are not JSON
    os.environ.setdefault("GRPC_ENABLE_FORK_SUPPORT", "0")  # no child of a fork ever uses gRPC
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its threads would only slow the start
    from limitedstop_service.server.lifecycle import Server

    logs.configure(settings.log_level)

    async def run() -> None:
        await Server(settings).run()

    asyncio.run(run())
