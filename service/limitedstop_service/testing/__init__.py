"""A real server for other programs' tests. `limitedstop_service.examples` has requests for it."""

from limitedstop_service.server.local import LocalServer, local_server

__all__ = ["LocalServer", "local_server"]
