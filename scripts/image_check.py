"""Runs inside the image: starts its server on loopback, solves a corridor and stops it."""

import os
import sys
import time
from pathlib import Path

from limitedstop_service.examples import demo_request
from limitedstop_service.report.wording import certainty, recommendation
from limitedstop_service.testing import local_server

if os.getuid() == 0 or os.access(sys.prefix, os.W_OK):
    sys.exit("the image's user is root, or can write to the installation")
if list(Path(sys.prefix).glob("lib/*/site-packages/cbcbox/*debug*")):
    sys.exit("the image holds CBC's debug build")
started = time.monotonic()
with local_server() as server, server.client() as client:
    print(f"Ready after {time.monotonic() - started:.1f} s, as user {os.getuid()}")
    if any("compiling" in entry["event"] for entry in server.logs()):
        sys.exit("the kernels were compiled afresh")
    answer = client.solve(demo_request())
    print(recommendation(answer), certainty(answer))
sys.exit(server.process.returncode)
