"""Large files, as whole commands: `.venv/bin/python -m tests.benchmarks.files`."""

import os
import random
import shutil
import subprocess
import sys
import tempfile
import time
from itertools import product
from pathlib import Path

from tests.benchmarks.measure import table
from tests.support import cases, feeds

STOPS = 45


def large_feed(folder, routes):
    """Synthetic: each route has 880 trips of 45 stops."""
    draw, clocks = random.Random(1), [feeds.clock(second) for second in range(100_000)]
    feeds.synthetic_feed(folder, 2, [0])
    feeds.write(
        folder,
        "routes",
        "route_id,agency_id,route_short_name,route_type",
        *((r, "a", r, 3) for r in range(routes)),
    )
    places = (
        (r * 100 + n, f"Stop {r}/{n}", 10 + n / 300, 20 + r / 100)
        for r, n in product(range(routes), range(STOPS))
    )
    feeds.write(folder, "stops", "stop_id,stop_name,stop_lat,stop_lon", *places)
    with (folder / "trips.txt").open("w") as trips, (folder / "stop_times.txt").open("w") as calls:
        trips.write("route_id,service_id,trip_id,direction_id\n")
        calls.write(
            "trip_id,arrival_time,departure_time,stop_id,stop_sequence,"
            "stop_headsign,shape_dist_traveled\n"
        )
        for route, service, direction, number in product(
            range(routes), ("all", "off"), (0, 1), range(220)
        ):
            trip, second = (
                f"{draw.randrange(10**9):09}-{service}-TIMETABLE-{route}",
                18000 + 300 * number,
            )
            trips.write(f"{route},{service},{trip},{direction}\n")
            for n in range(STOPS):
                stop, time_ = route * 100 + (STOPS - 1 - n if direction else n), clocks[second]
                calls.write(
                    f"{trip},{time_},{time_},{stop},{n + 1},"
                    f"Northern Interchange Bay,{n * 370.7:.1f}\n"
                )
                second += 60 + int(50 * draw.random())
    counts = (
        (700 + n, (STOPS - 1 - n) * w, n * w) for n in range(STOPS) for w in [0.2 if n % 11 else 4]
    )
    feeds.write(folder.parent, "counts", "stop_id,boardings,alightings", *counts)
    return (folder / "stop_times.txt").stat().st_size


def measured(name, *arguments):
    started = time.perf_counter()
    process = subprocess.Popen(
        [Path(sys.executable).with_name("limitedstop"), *map(str, arguments)],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = status
    assert status == 0
    return name, f"{time.perf_counter() - started:.1f}", f"{usage.ru_maxrss / 1024:.0f}"


def rows(folder):
    if cases.SHARED.is_dir():
        flags = ["--route=22", "--direction=EAST", "--period=PM Peak", "--trips=16"]
        flags += ["--column=boardings=BOARD_ALL", "--column=alightings=ALIGHT_ALL"]
        yield measured(
            "`import`, VTA's workbook of 20,092 rows",
            "import",
            cases.SHARED / "agency-files/vta/WEEKDAY.XLSX",
            *flags,
        )
    select = [folder / "counts.txt", *feeds.SELECT, "--direction=0", "--gtfs"]
    size = large_feed(folder / "feed", 110) >> 20
    packed = shutil.make_archive(folder / "feed", "zip", folder / "feed")
    yield measured(
        f"`import`, a zipped feed of 4.4 million stop times ({size} MB)", "import", *select, packed
    )
    yield measured("`solve` on it", "solve", *select, packed)
    yield measured(
        "`solve --export-gtfs` on it", "solve", *select, packed, "--export-gtfs", folder / "out.zip"
    )
    size = large_feed(folder / "feed", 630) >> 20
    yield measured(
        f"`import`, a folder with {size:,} MB of stop times", "import", *select, folder / "feed"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        table(["Command", "Seconds", "Peak MB"], rows(Path(scratch)))
