"""What the benchmarks share."""

import argparse
import multiprocessing
import os
import platform
import re
import statistics
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import psutil

SPAWN = multiprocessing.get_context("spawn")


def median_seconds(work, repeats):
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return statistics.median(times)


def peak_megabytes():
    """Linux only. `getrusage` would report the parent's peak, which a child inherits."""
    return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


def in_fresh_process(function, *arguments):
    with ProcessPoolExecutor(1, SPAWN) as process:
        return process.submit(function, *arguments).result()


def table(header, rows):
    print("\n| " + " | ".join(header) + " |\n|" + " --- |" * len(header))
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)


def run_parts(parts, description):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(parts)}; default: all")
    memory = psutil.virtual_memory().total / 2**30
    print(
        f"{os.cpu_count()} cores, {platform.machine()}, {memory:.0f} GiB, "
        f"Python {platform.python_version()}"
    )
    for name in parser.parse_args().parts or parts:
        parts[name]()
