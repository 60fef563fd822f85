"""`limitedstop serve`, ending when the process that started it closes its standard input."""

import os
import signal
import sys
import threading

from limitedstop_service.cli.main import main


def _stop_with_parent() -> None:
    os.read(0, 1)
    os.kill(os.getpid(), signal.SIGTERM)


if __name__ == "__main__":
    threading.Thread(target=_stop_with_parent, daemon=True).start()
    sys.exit(main(["serve", *sys.argv[1:]]))
