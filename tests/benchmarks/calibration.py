"""How near `calibrate` comes to known values, and what a million rows take.

`.venv/bin/python -m tests.benchmarks.calibration [accuracy|size]`
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from limitedstop_service.calibration.calibrate import calibrate
from tests.benchmarks.measure import table
from tests.support import visits

SAMPLES = 200
KINDS = {
    "Both times": (visits.Truth(), "both"),
    "Arrivals": (visits.Truth(), "arrival"),
    "Departures": (visits.Truth(), "departure"),
    "Both, with a limited": (visits.Truth(waiting_share=0.3, headway=400), "both"),
}


def errors(truth, times, seeds):
    """By name: each sample's relative error, and whether its interval holds the truth."""
    true, found = visits.true_values(truth), {}
    for seed in seeds:
        measured = calibrate(visits.as_visits(visits.generate(truth, seed), times)).measured
        for quantity, each in measured.items():
            value = true[name := quantity.name.lower()]
            found.setdefault(name, []).append(
                (each.mean / value - 1, each.low <= value <= each.high)
            )
    return {name: np.array(found[name]).T for name in true}


def accuracy(samples=SAMPLES):
    results = {kind: errors(*own, range(samples)) for kind, own in KINDS.items()}

    def cell(own):
        return f"{own[0].mean():+.0%} ± {own[0].std():.0%}, {own[1].mean():.0%}"

    names = list(results["Both, with a limited"])
    rows = (
        [name, *(cell(own[name]) if name in own else "" for own in results.values())]
        for name in names
    )
    table(["Error ± its spread, and coverage", *KINDS], rows)


def write_large_files(folder):
    import pyarrow.csv
    import pyarrow.parquet

    columns = visits.generate(visits.Truth(days=250, trips=100, stops=40))
    rows = visits.as_rows(columns, stamped=True)
    text = visits.write(folder / "visits.csv", rows)
    pyarrow.parquet.write_table(pyarrow.csv.read_csv(text), folder / "visits.parquet")


def size():
    with tempfile.TemporaryDirectory() as folder:
        # In another process, since a child starts with its parent's peak of memory.
        subprocess.run([sys.executable, "-m", __spec__.name, "write", folder], check=True)
        rows = []
        for path in sorted(Path(folder).iterdir()):
            started = time.perf_counter()
            command = [sys.executable, "-m", "limitedstop_service", "calibrate", path]
            child = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
            facts = child.stdout.read().partition("\n")[0]
            peak = os.wait4(child.pid, 0)[2].ru_maxrss / 1024
            seconds, megabytes = time.perf_counter() - started, path.stat().st_size / 2**20
            rows.append([facts, f"{megabytes:.0f}", f"{seconds:.1f}", f"{peak:.0f}"])
        table(["File", "Its MB", "Seconds", "Peak MB"], rows)


if __name__ == "__main__":
    if sys.argv[1:2] == ["write"]:
        write_large_files(Path(sys.argv[2]))
    else:
        for part in sys.argv[1:] or ["accuracy", "size"]:
            {"accuracy": accuracy, "size": size}[part]()
