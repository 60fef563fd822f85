"""Importing this warms the solver, so that workers forked afterwards are ready at once."""

import gc
import signal

from limitedstop_service.api.warm_up import warm_up
from limitedstop_service.compiling.parts import PARTS, is_compiled

# A signal to the whole process group must leave the workers to be drained by the server.
signal.signal(signal.SIGINT, signal.SIG_IGN)
signal.signal(signal.SIGTERM, signal.SIG_IGN)
warm_up(*filter(is_compiled, PARTS))  # the server has compiled those that it was told to
gc.freeze()  # or each worker's collector would copy the shared pages
