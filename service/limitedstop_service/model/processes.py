"""Keeps a helper process from outliving the one that started it."""

import os
import sys
import threading
from collections.abc import Callable

import psutil


def when_parent_ends(parent_id: int, action: Callable[[], object]) -> None:
    """Call `action` then, however the parent ends. It must hold our standard input as a pipe."""

    def watch() -> None:
        if sys.platform == "win32":  # where a thread that waits on standard input blocks imports
            psutil.Process(parent_id).wait()
        else:
            os.read(0, 1)
        action()

    threading.Thread(target=watch, daemon=True).start()
