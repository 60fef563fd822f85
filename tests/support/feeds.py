"""Writes and reads GTFS with code of its own, and asks an independent validator."""

import csv
import io
import re
import shlex
import shutil
import zipfile
from collections import Counter, defaultdict

import gtfs_guru
import numpy as np

from tests.support import cases, riders

SAMPLES = cases.ROOT / "tests/data/feeds"
SELECT = ["--route", "7", "--date", "2026-03-03", "--window", "07:00-09:00"]


def sample(folder, tmp_path, monkeypatch):
    """Enters a copy of the folder, and returns its command."""
    shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return shlex.split((folder / "command.txt").read_text())


def files(path):
    if path.is_dir():
        return {file.name: file.read_bytes() for file in path.iterdir()}
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def table(path, name):
    text = files(path).get(f"{name}.txt", b"").decode("utf-8-sig")
    return list(csv.DictReader(io.StringIO(text, newline="")))


def write(folder, name, header, *rows):
    folder.mkdir(exist_ok=True)
    lines = [header, *(row if isinstance(row, str) else ",".join(map(str, row)) for row in rows)]
    (folder / f"{name}.txt").write_text("\n".join(lines) + "\n")


def clock(seconds):
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def minutes(text):
    hours, mins, seconds = map(int, text.split(":"))
    return 60 * hours + mins + seconds / 60


def runs(path, trips=None):
    """Every run of a feed: its trip, and its arrival and departure at each timed stop."""
    calls, spans = defaultdict(list), defaultdict(list)
    for row in sorted(table(path, "stop_times"), key=lambda row: int(row["stop_sequence"])):
        calls[row["trip_id"]].append(row)
    for row in table(path, "frequencies"):
        start, end = (round(60 * minutes(row[f"{side}_time"])) for side in ("start", "end"))
        spans[row["trip_id"]] += [s / 60 for s in range(start, end, int(row["headway_secs"]))]
    for trip, rows in calls.items():
        times = {
            row["stop_id"]: (minutes(row["arrival_time"]), minutes(row["departure_time"]))
            for row in rows
            if row["arrival_time"]
        }
        first = minutes(rows[0]["departure_time"])
        for start in (spans[trip] or [first]) if trips is None or trip in trips else ():
            yield (
                trip,
                {stop: (a + start - first, d + start - first) for stop, (a, d) in times.items()},
            )


def riders_minutes(buses, flows, period, best_bus=False):
    """Of riders who come evenly from the day's first bus to its last."""
    total = 0.0
    for flow in flows:
        leaving = [bus[flow.origin][1] for bus in buses if flow.origin in bus]
        rides = riders.ride(
            buses, flow.origin, flow.destination, min(leaving), max(leaving), 1, best_bus
        )
        total += flow.passengers / period * sum(span * cost for span, cost, _ in rides)
    return total


def stated_gain(notes):
    verb, number = re.search(r"(gains|loses|a gain of) ([\d,.]+) minutes", notes).groups()
    return float(number.replace(",", "")) * (-1 if verb == "loses" else 1)


def new_findings(before, after, day):
    """Errors and warnings of which the validator has more for the export than for its source."""
    old, new = (
        [n for n in gtfs_guru.validate(str(path), date=day).notices if n.severity != "INFO"]
        for path in (before, after)
    )
    # A copy of a trip repeats the agency's own headsign, capitals and all.
    shouted = {n.get("fieldValue") for n in old if n.code == "mixed_case_recommended_field"}
    assert None not in shouted
    old, new = (
        Counter(
            n.code for n in each if not ("mixed_case" in n.code and n.get("fieldValue") in shouted)
        )
        for each in (old, new)
    )
    return dict(new - old)


def synthetic_feed(folder, stops, starts, seed=0, layover=None):
    """Route 7 one way. With a `layover` in seconds, its buses come back as route 8."""
    rng = np.random.default_rng(seed)
    write(
        folder,
        "agency",
        "agency_id,agency_name,agency_url,agency_timezone",
        "a,Synthetic Buses,https://example.org,Etc/UTC",
    )
    days = "monday,tuesday,wednesday,thursday,friday,saturday,sunday"
    write(
        folder,
        "calendar",
        f"service_id,{days},start_date,end_date",
        "all,1,1,1,1,1,1,1,20260101,20261231",
    )
    header = "route_id,agency_id,route_short_name,route_long_name,route_type"
    write(folder, "routes", header, "7,a,7,Main Street,3", "8,a,8,Back Street,3")
    places = ((f"s{n + 1}", f"Stop {n + 1}", 10 + n / 300, 20) for n in range(stops))
    write(folder, "stops", "stop_id,stop_name,stop_lat,stop_lon", *places)
    links, trips, calls = rng.integers(90, 180, stops - 1), [], []
    for number, start in enumerate(map(int, starts)):
        slowed = (links * (1 + 0.05 * np.sin(start / 5000))).astype(int)
        times = [start, *(start + slowed.cumsum()).tolist()]
        block = "" if layover is None else f"b{number}"
        trips.append((7, "all", f"t{number}", "Town Centre", block))
        calls += [
            (f"t{number}", clock(t), clock(t), f"s{n + 1}", n + 1) for n, t in enumerate(times)
        ]
        others = {"in": start - (layover or 0) - 1800, "out": times[-1] + (layover or 0)}
        for name, leaves in others.items() if block else ():
            trips.append((8, "all", f"{name}{number}", "Depot", block))
            for n, (stop, time) in enumerate([(stops, leaves), (1, leaves + 1800)]):
                calls.append((f"{name}{number}", clock(time), clock(time), f"s{stop}", n + 1))
    write(folder, "trips", "route_id,service_id,trip_id,trip_headsign,block_id", *trips)
    write(folder, "stop_times", "trip_id,arrival_time,departure_time,stop_id,stop_sequence", *calls)
    return folder


def flows_table(path, request, ids=None):
    name = (lambda stop: ids[int(stop[1:]) - 1]) if ids else str
    flows = request.problem.demand.od_matrix.flows
    rows = (f"{name(f.origin)},{name(f.destination)},{f.passengers}\n" for f in flows)
    path.write_text("from,to,riders\n" + "".join(rows))
    return path


def trips_of(path):
    """Each trip's record, with its `calls`: a stop and the minute of its departure."""
    trips = {trip["trip_id"]: trip | {"calls": []} for trip in table(path, "trips")}
    for row in sorted(table(path, "stop_times"), key=lambda row: int(row["stop_sequence"])):
        if row["departure_time"]:
            trips[row["trip_id"]]["calls"].append((row["stop_id"], minutes(row["departure_time"])))
    return trips


def leaving(trips, start=420, end=540):
    return {key: trip for key, trip in trips.items() if start <= trip["calls"][0][1] < end}


def calls_by_stop(trips):
    times = defaultdict(list)
    for trip in trips.values():
        for stop, time in trip["calls"]:
            times[stop].append(time)
    return {stop: sorted(own) for stop, own in times.items()}
