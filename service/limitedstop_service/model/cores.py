"""How many processes can work at once."""

import math
import os
from contextlib import suppress
from pathlib import Path


def available_cpus(cgroup: Path = Path("/sys/fs/cgroup")) -> int:
    """Whole cores, within a container's CPU quota if there is one."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    quota = math.inf
    for names in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):  # absent, or "max"
            allowed, period = " ".join((cgroup / name).read_text() for name in names).split()
            if int(allowed) > 0:
                quota = min(quota, int(allowed) / int(period))
    return max(1, int(min(cores or 1, quota)))
