"""Where the first release kept these names."""

from limitedstop_service.server.local import LocalServer, local_server
from limitedstop_service.server.settings import StartupError

__all__ = ["LocalServer", "StartupError", "local_server"]
