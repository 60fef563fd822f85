"""Two limiteds of the Santa Clara VTA, from its counts by stop and its feed."""

import math
from collections import defaultdict
from functools import cache

import numpy as np
from python_calamine import CalamineWorkbook

from limitedstop.v1 import planner_pb2 as pb
from limitedstop_service.files.stop_ids import number_calls
from tests.benchmarks.backtest.limiteds import Case, space_evenly
from tests.support import cases, feeds

FOLDER = cases.SHARED / "agency-files/vta"
PAIRS = {"22": "522", "23": "323"}
PEAKS = {"AM Peak": (360, 540), "PM Peak": (900, 1110)}  # assumed: the workbook gives no hours
NEAR_KM = 0.4


@cache
def counts():
    header, *rows = (
        CalamineWorkbook.from_path(FOLDER / "WEEKDAY.XLSX").get_sheet_by_index(0).to_python()
    )
    found = defaultdict(list)
    for row in sorted(
        (dict(zip(header, row, strict=True)) for row in rows), key=lambda r: r["SORT_ORDER"]
    ):
        found[row["ROUTE_NUMBER"], row["DIRECTION_NAME"], row["TIME_PERIOD"]].append(row)
    return found


@cache
def feed():
    path = FOLDER / "gtfs_2014.zip"
    places = {
        s["stop_id"]: (float(s["stop_lat"]), float(s["stop_lon"]))
        for s in feeds.table(path, "stops")
    }
    weekdays = {row["service_id"] for row in feeds.table(path, "calendar") if row["tuesday"] == "1"}
    routes = {
        t["trip_id"]: t["route_id"]
        for t in feeds.table(path, "trips")
        if t["service_id"] in weekdays
    }
    trips = defaultdict(list)
    for trip, times in feeds.runs(path, routes):
        trips[routes[trip]].append({stop: leaves for stop, (_, leaves) in times.items()})
    return places, trips


def stop_id(row):
    return str(int(row["STOP_ID"]))


def kilometres(one, other):
    places = feed()[0]
    if one not in places or other not in places:
        return math.inf
    (north, east), (other_north, other_east) = places[one], places[other]
    return 111.2 * math.hypot(
        north - other_north, (east - other_east) * math.cos(math.radians(north))
    )


def shared_stop(row, local):
    """The local's stop with that id, or the nearest, or one at the same crossing."""
    distance, place = min(
        (kilometres(stop_id(row), stop_id(each)), n) for n, each in enumerate(local)
    )
    if distance <= NEAR_KM:
        return place
    streets = set(row["STOP"].split("/"))
    return next(
        (n for n, each in enumerate(local) if set(each["STOP"].split("/")) == streets), None
    )


def calls_at(route, stop):
    return sum(stop in trip for trip in feed()[1][route]) > 20


def scheduled(route, stops, peak):
    """Mean minutes from the first of these stops that the feed has, of the trips in the peak."""
    first, *_, last = (stop for stop in stops if calls_at(route, stop))
    trips = [
        t for t in feed()[1][route] if peak[0] <= t.get(first, -1) < min(peak[1], t.get(last, -1))
    ]
    known = {n: [t[stop] - t[first] for t in trips if stop in t] for n, stop in enumerate(stops)}
    known = {n: np.mean(minutes) for n, minutes in known.items() if minutes}
    return np.interp(range(len(stops)), list(known), np.maximum.accumulate(list(known.values())))


def flows_on_the_local(rows, places, ids):
    """One line's matrix, from its counts at its own stops. Pooling the two lines' counts first
    would lose who rides where."""
    on, off = (np.array([float(row[f"{c}_ALL"]) for row in rows]) for c in ("BOARD", "ALIGHT"))
    off *= on[:-1].sum() / off[1:].sum()
    aboard = np.zeros(len(rows))
    for stop in range(len(rows)):
        leaving = aboard * min(off[stop] / max(aboard.sum(), 1e-9), 1)
        for origin in np.flatnonzero(leaving):
            if places[origin] < places[stop]:
                yield ids[places[origin]], ids[places[stop]], leaving[origin]
        aboard -= leaving
        aboard[stop] = on[stop]


def build(route, direction, period):
    local, limited = (counts()[each, direction, period] for each in (route, PAIRS[route]))
    ids, peak = number_calls(map(stop_id, local)), PEAKS[period]
    shared = [shared_stop(row, local) for row in limited]
    # A stop off the local's street counts at the shared stop before it, or else the first.
    places = np.maximum.accumulate(
        [n if n is not None else min(filter(None, shared)) * (0 not in shared) for n in shared]
    )
    runs = np.split(np.arange(len(shared)), [n for n, place in enumerate(shared) if place is None])
    timed = [
        n
        for n in max(runs, key=len)
        if shared[n] is not None
        if calls_at(PAIRS[route], stop_id(limited[n])) and calls_at(route, ids[shared[n]])
    ]
    ends = [(stop_id(limited[n]), ids[shared[n]]) for n in (timed[0], timed[-1])]
    theirs, ours = zip(*ends, strict=True)
    saved = scheduled(route, ours, peak)[-1] - scheduled(PAIRS[route], theirs, peak)[-1]

    trips = [int(np.median([row["TRIPS_ALL"] for row in rows])) for rows in (local, limited)]
    minutes = peak[1] - peak[0]
    request = pb.SimulateRequest(
        plan={"limited_trips": trips[1], "served_stops": {ids[n] for n in places}}
    )
    corridor = request.problem.corridor
    corridor.trips, corridor.period_minutes = sum(trips), minutes
    for stop, run in zip(ids, [*np.diff(scheduled(route, ids, peak)), 0], strict=True):
        corridor.stops.add(id=stop, run_minutes=max(run - 0.5, 0))
    for rows, own_places in (local, range(len(ids))), (limited, places):
        for origin, destination, riders in flows_on_the_local(rows, own_places, ids):
            request.problem.demand.od_matrix.flows.add(
                origin=origin, destination=destination, passengers=riders
            )
    space_evenly(request, trips)
    boardings = [sum(float(row["BOARD_ALL"]) for row in rows) for rows in (local, limited)]
    stopping = np.mean([float(row["AVG_SERVICED"]) for row in local[1:-1]])
    name = f"{route}/{PAIRS[route]} {direction.lower()}, {period[:2]}"
    return Case(name, request, ours, (saved, boardings[1] / sum(boardings), stopping))


def limited_cases():
    return [build(r, d, p) for r in PAIRS for d in ("EAST", "WEST") for p in PEAKS]
