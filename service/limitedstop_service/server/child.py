"""A server that stops when the process that started it ends."""

import json
import os
import signal
import sys

from limitedstop_service.model.processes import when_parent_ends
from limitedstop_service.server.settings import Settings, StartupError
from limitedstop_service.server.start import serve

if __name__ == "__main__":
    when_parent_ends(int(sys.argv[2]), lambda: os.kill(os.getpid(), signal.SIGTERM))
    try:
        serve(Settings.load(json.loads(sys.argv[1]), {}))
    except StartupError as error:
        sys.exit(str(error))
