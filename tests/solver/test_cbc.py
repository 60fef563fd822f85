import subprocess
import sys

# cffi holds this lock while it parses a type, and a collection can begin at any allocation there.
COLLECTED_INSIDE_CFFI = """
import gc, mip
from limitedstop_service.solver.cbc import quiet

gc.disable()
with quiet():
    mip.Model(solver_name=mip.CBC).add_var()
with mip.cbc.ffi._lock:
    assert gc.collect()
"""


def test_collecting_the_first_model_cannot_deadlock():
    subprocess.run([sys.executable, "-c", COLLECTED_INSIDE_CFFI], check=True, timeout=60)
