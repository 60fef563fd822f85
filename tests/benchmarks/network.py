"""Every route of the Santa Clara VTA's feed through import, simulation, design and export.

`.venv/bin/python -m tests.benchmarks.network [ROUTE ...]`. It needs VTA's files in ../shared.
The riders are the workbook's evening peak, or synthetic ones for a route that it lacks.
"""

import csv
import os
import re
import sys
import tempfile
import time
import zipfile
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from itertools import pairwise
from pathlib import Path

from limitedstop.v1 import planner_pb2 as pb
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.gtfs.export.lines import change_for_design
from limitedstop_service.files.gtfs.export.options import ExportOptions
from limitedstop_service.files.gtfs.export.publishing import Publication
from limitedstop_service.files.gtfs.feed import Feed
from limitedstop_service.files.importer import ImportOptions, Window, import_route
from limitedstop_service.planner import Planner
from tests.benchmarks.backtest import vta
from tests.benchmarks.measure import SPAWN, table
from tests.support import feeds

FEED, DAY = vta.FOLDER / "gtfs_2014.zip", "2014-10-14"
EVENING, WHOLE_DAY = (15 * 60, 18 * 60 + 30), (4 * 60, 24 * 60)


@cache
def published():
    """The trips of that day, by route."""
    services = {row["service_id"] for row in feeds.table(FEED, "calendar") if row["tuesday"] == "1"}
    routes = defaultdict(dict)
    for key, trip in feeds.trips_of(FEED).items():
        if trip["service_id"] in services:
            routes[trip["route_id"]][key] = trip
    return routes


def write_riders(path, route, trips):
    """Returns their number, and whether they are the workbook's."""
    rows = [
        (direction, row["SORT_ORDER"], vta.stop_id(row), row["BOARD_ALL"], row["ALIGHT_ALL"])
        for (number, direction, period), own in vta.counts().items()
        if (number, period) == (route, "PM Peak")
        for row in own
    ]
    if rows:
        with path.open("w", newline="") as file:
            csv.writer(file).writerows([("direction", "sequence", "stop", "ons", "offs"), *rows])
        return sum(float(row[3]) for row in rows), True
    return write_synthetic_riders(path, trips), False


def write_synthetic_riders(path, trips):
    """One on each link of each trip."""
    stops = ([stop for stop, _ in trip["calls"]] for trip in trips.values())
    flows = Counter(link for own in stops for link in pairwise(own) if link[0] != link[1])
    feeds.write(
        path.parent, path.stem, "origin,destination,riders", *((*k, n) for k, n in flows.items())
    )
    return flows.total()


def checked(route):
    """A row of the table, whose last cell names any property that does not hold."""
    today = published()[route]
    span = EVENING if feeds.leaving(today, *EVENING) else WHOLE_DAY
    running, notes, faults = feeds.leaving(today, *span), [], []
    with tempfile.TemporaryDirectory() as name:
        path, started = Path(name, "riders.txt"), time.perf_counter()
        riders, source = write_riders(path, route, running)
        source = "workbook" if source else "synthetic"
        options = ImportOptions(
            table=path,
            feed=FEED,
            routes=(f"id:{route}",),
            date=DAY,
            window=Window(*(60 * m for m in span)),
        )
        try:
            message = import_route(options, notes.append)
        except FileError as refusal:  # the counts are some years younger than the feed
            print(f"{route}: {refusal}", file=sys.stderr)
            riders, source, notes = write_synthetic_riders(path, running), "workbook refused", []
            message = import_route(options, notes.append)
        faults += import_faults(message, today, span, riders, notes)
        simulated = Planner().simulate_schedule(
            pb.SimulateScheduleRequest(route=message, conditions={"runs": 20})
        )
        stranded = simulated.today.stranded_riders / max(simulated.today.riders, 1)
        changed = ""
        if len(message.directions) == 2:
            changed = export_faults(message, today, span, Path(name, "new.zip"), faults)
    fixed = sum(trip.fixed and trip.id in running for trip in message.schedule.trips)
    return [
        *(
            route,
            source,
            len(message.directions),
            len(running),
            fixed,
            message.fleet[0].buses,
            changed,
        ),
        *(f"{stranded:.1%}", f"{time.perf_counter() - started:.1f}", ", ".join(faults)),
    ]


def import_faults(message, today, span, riders, notes):
    scheduled = {trip.id: trip for trip in message.schedule.trips}
    for key, trip in feeds.leaving(today, *span).items():
        own = scheduled.get(key)
        times = own and [span[0] + own.departure_minutes + minute for minute in own.stop_minutes]
        if not own or (times[0], round(times[-1], 2)) != (
            trip["calls"][0][1],
            round(trip["calls"][-1][1], 2),
        ):
            yield f"trip {key} is lost or changed"
    flows = [
        f for d in message.directions for f in (*d.demand.od_matrix.flows, *d.side_flows.flows)
    ]
    text = "\n".join(notes)
    named = re.findall(r"([\d,.]+) (?:riders are|boardings at the last stop are) left out", text)
    named += re.findall(r"left out ([\d,.]+) riders", text)
    left_out = sum(float(number.replace(",", "")) for number in named)
    kept = sum(flow.passengers for flow in flows)
    if abs(kept + left_out - riders) > 1 + 0.001 * riders:
        yield f"{riders:.0f} riders became {kept:.0f} and {left_out:.0f}"


def export_faults(message, today, span, path, faults):
    """Of all-stop service on today's buses. Returns what it changes."""
    out, back = ([stop.id for stop in side.corridor.stops] for side in message.directions)
    local = {"outbound_stops": out, "inbound_stops": back, "buses": message.fleet[0].buses}
    answer = Planner().evaluate_design(pb.EvaluateDesignRequest(route=message, lines=[local]))
    with Feed(FEED, lambda _: None) as feed:
        change = change_for_design(feed, message, answer, ExportOptions())
        Publication(feed, change, ExportOptions()).write(path)
    said, ids = "\n".join(change.account), {*today, *(f"design-{n}" for n in range(2000))}
    small = path.with_name("own")
    with zipfile.ZipFile(path) as archive, zipfile.ZipFile(FEED) as original:
        for name, column in (("trips", 2), ("stop_times", 0)):
            (header, *rows), before = (
                each.read(f"{name}.txt").decode().splitlines() for each in (archive, original)
            )
            own = [row for row in rows if row.split(",")[column].strip('"') in ids]
            if set(rows) - set(own) != {
                row for row in before[1:] if row.split(",")[column].strip('"') not in ids
            }:
                faults.append(f"other records of {name}.txt changed")
            feeds.write(small, name, header, *own)
    new = feeds.trips_of(small)
    added = {key: trip for key, trip in new.items() if key not in today}
    removed = {key: trip for key, trip in today.items() if key not in new}
    if any(new[key] != trip for key, trip in today.items() if key in new):
        faults.append("a trip that stays is changed")
    if removed.keys() - feeds.leaving(today, *span).keys():
        faults.append("a trip outside the window is gone")
    names = {stop["stop_id"]: stop["stop_name"] for stop in feeds.table(FEED, "stops")}
    if lost := [
        s
        for s in feeds.calls_by_stop(removed).keys() - feeds.calls_by_stop(added).keys()
        if names[s] not in said
    ]:
        faults.append(f"stop {lost[0]} loses service unnamed")
    blocks = defaultdict(list)
    for trip in sorted(added.values(), key=lambda trip: trip["calls"][0][1]):
        blocks[trip["block_id"]].append(trip["calls"])
    if len(blocks) > answer.design.buses or any(
        a[-1][1] > b[0][1] for own in blocks.values() for a, b in pairwise(own)
    ):
        faults.append("the blocks do not fit")
    return f"{len(removed)} to {len(added)}" + (
        ", more buses" if "buses at its peak" in said else ""
    )


if __name__ == "__main__":
    with ProcessPoolExecutor(os.cpu_count(), SPAWN) as processes:
        rows = list(processes.map(checked, sys.argv[1:] or list(published())))
    header = ["Route", "Riders", "Directions", "Trips", "Fixed", "Buses", "Trips replaced"]
    table([*header, "Stranded", "Seconds", "Faults"], rows)
    print(f"\n{len(rows)} routes: {dict(Counter(row[1] for row in rows))}")
    print(f"{sum(bool(row[-1]) for row in rows)} have a fault")
    sys.exit(any(row[-1] for row in rows))
