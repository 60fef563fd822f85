"""A server that stops when the process that started it ends."""

import json
import os
import signal
import sys
import threading

import psutil

from limitedstop_service.server.settings import Settings, StartupError
from limitedstop_service.server.start import serve


def _stop_with_parent() -> None:
    if sys.platform == "win32":  # where a thread that waits on standard input blocks imports
        psutil.Process(int(sys.argv[2])).wait()
    else:
        os.read(0, 1)
    os.kill(os.getpid(), signal.SIGTERM)


if __name__ == "__main__":
    threading.Thread(target=_stop_with_parent, daemon=True).start()
    try:
        serve(Settings.load(json.loads(sys.argv[1]), {}))
    except StartupError as error:
        sys.exit(str(error))
