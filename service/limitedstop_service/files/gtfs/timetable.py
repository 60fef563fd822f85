"""The departures of one route, direction, day and time window."""

import math
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from itertools import pairwise

import numpy as np

from limitedstop_service.files.clock import Window, parse_time
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.gtfs.calendar import date_range, services_on
from limitedstop_service.files.gtfs.feed import Feed, Record, whole_number
from limitedstop_service.model.arrays import Floats

Pattern = tuple[str, ...]  # stop ids in the order of travel


@dataclass(frozen=True)
class Selection:
    route: str
    direction: str | None
    day: date | None
    window: Window


@dataclass(frozen=True, eq=False)
class Departure:
    trip_id: str
    calls: list[Record]  # of stop_times.txt, in order
    arrivals: Floats  # seconds; blanks are interpolated
    departures: Floats
    repeated: bool  # one run of a trip in frequencies.txt


@dataclass(frozen=True)
class Timetable:
    route: Record
    direction: str
    stops: dict[str, Record]
    patterns: dict[Pattern, list[Departure]]  # the commonest first, each by time


def read_timetable(feed: Feed, selection: Selection) -> Timetable:
    route = _find_route(feed, selection.route)
    trips = _trips_of(feed, route["route_id"], selection)
    stops = {record["stop_id"]: record for record in feed.records("stops.txt", "stop_id")}
    calls: dict[str, list[Record]] = defaultdict(list)
    columns = ("trip_id", "stop_id", "stop_sequence", "arrival_time", "departure_time")
    for record in feed.records("stop_times.txt", *columns):
        if record["trip_id"] in trips:
            calls[record["trip_id"]].append(record)
    if untimed := sorted(trips.keys() - calls.keys()):
        feed.note(
            f"{len(untimed)} trips have no stop times and are left out, such as {untimed[0]!r}"
        )
    starts: dict[str, list[int]] = defaultdict(list)
    for record in feed.records(
        "frequencies.txt", "trip_id", "start_time", "end_time", "headway_secs"
    ):
        if record["trip_id"] in trips:
            starts[record["trip_id"]] += frequency_starts(record)

    found = []
    for trip_id, records in calls.items():
        records.sort(key=lambda record: whole_number(record, "stop_sequence", "stop_times.txt"))
        first = _time(records[0], "departure_time", "arrival_time")
        for start in sorted(set(starts[trip_id])) if trip_id in starts else [first]:
            if selection.window.holds(start):
                arrivals, departures = _times(records, stops) + (start - first)
                found.append(Departure(trip_id, records, arrivals, departures, trip_id in starts))
    if not found:
        raise FileError(f"no trip of route {selection.route} leaves from {selection.window}")
    patterns: dict[Pattern, list[Departure]] = defaultdict(list)
    for departure in sorted(found, key=lambda each: (each.departures[0], each.trip_id)):
        patterns[tuple(call["stop_id"] for call in departure.calls)].append(departure)
    ranked = dict(sorted(patterns.items(), key=lambda item: -len(item[1])))
    return Timetable(route, next(iter(trips.values())), stops, ranked)


def frequency_starts(record: Record) -> range:
    headway = whole_number(record, "headway_secs", "frequencies.txt")
    if headway == 0:
        raise FileError(f"frequencies.txt: trip {record['trip_id']!r} has a headway of 0")
    return range(_time(record, "start_time"), _time(record, "end_time"), headway)


def position(stop: Record | None) -> tuple[float, float] | None:
    with suppress(KeyError, ValueError):
        latitude, longitude = (float((stop or {})[column]) for column in ("stop_lat", "stop_lon"))
        if abs(latitude) <= 90 and abs(longitude) <= 180:
            return latitude, longitude
    return None


def _find_route(feed: Feed, wanted: str) -> Record:
    routes = list(feed.records("routes.txt", "route_id"))
    matches = [route for route in routes if route["route_id"] == wanted] or [
        route
        for route in routes
        if wanted.casefold()
        in (route["route_id"].casefold(), route.get("route_short_name", "").casefold())
    ]
    if len(matches) != 1:
        listed = ", ".join(repr(route["route_id"]) for route in (matches or routes)[:25])
        raise FileError(
            f"--route {wanted!r} matches {len(matches)} routes; the ids include {listed}"
        )
    return matches[0]


def _trips_of(feed: Feed, route_id: str, selection: Selection) -> dict[str, str]:
    """The ids of the trips that run, each with its direction."""
    records = feed.records("trips.txt", "route_id", "service_id", "trip_id")
    trips = [trip for trip in records if trip["route_id"] == route_id]
    directions = sorted({trip.get("direction_id", "") for trip in trips})
    if selection.direction not in directions and (selection.direction or len(directions) > 1):
        raise FileError(
            f"route {route_id} has the directions {directions}; pick one with --direction"
        )
    trips = [t for t in trips if selection.direction in (None, t.get("direction_id", ""))]
    services = services_on(feed, selection.day) if selection.day else set()
    running = {
        t["trip_id"]: t.get("direction_id", "") for t in trips if t["service_id"] in services
    }
    if not running:
        dates = date_range(feed, {trip["service_id"] for trip in trips})
        cause = f"does not run on {selection.day}" if selection.day else "needs a service day"
        raise FileError(
            f"route {route_id} {cause}; its calendar covers {dates}. Pick one with --date"
        )
    return running


def _time(record: Record, *columns: str) -> int:
    text = next((record[column] for column in columns if record[column]), "")
    if (seconds := parse_time(text)) is None:
        raise FileError(f"trip {record['trip_id']!r}: {columns[0]} is {text!r}, not a time")
    return seconds


def _times(calls: list[Record], stops: dict[str, Record]) -> Floats:
    """Arrivals and departures. Blank times are spread by distance, or evenly without places."""
    timed = [
        index
        for index, call in enumerate(calls)
        if call["arrival_time"] or call["departure_time"] or index in (0, len(calls) - 1)
    ]
    known = [
        (
            _time(calls[i], "arrival_time", "departure_time"),
            _time(calls[i], "departure_time", "arrival_time"),
        )
        for i in timed
    ]
    flat = np.array(known, np.float64).ravel()
    # Some feeds start again from 00:00 at midnight.
    flat[1:] += 86400 * np.cumsum(np.diff(flat) < -43200)
    if (np.diff(flat) < 0).any():
        raise FileError(f"stop_times.txt: the times of trip {calls[0]['trip_id']!r} run backwards")
    places = [position(stops.get(call["stop_id"])) for call in calls]
    steps = (
        [_distance(a, b) for a, b in pairwise(places)] if all(places) else [1.0] * (len(calls) - 1)
    )
    along = np.concatenate(([0.0], np.cumsum(steps)))
    times = np.tile(np.interp(along, np.repeat(along[timed], 2), flat), (2, 1))
    times[:, timed] = flat.reshape(-1, 2).T
    return times


def _distance(one: tuple[float, float] | None, other: tuple[float, float] | None) -> float:
    """In degrees of latitude, and never zero. Only ratios matter."""
    assert one is not None
    assert other is not None
    east = ((other[1] - one[1] + 180) % 360 - 180) * math.cos(math.radians(one[0]))
    return math.hypot(other[0] - one[0], east) + 1e-7
