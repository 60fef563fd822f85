"""Other routes that already run along a corridor and skip some of its stops."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from limitedstop_service.files.clock import parse_time
from limitedstop_service.files.gtfs.calendar import Calendar
from limitedstop_service.files.gtfs.feed import Feed
from limitedstop_service.files.gtfs.routes import Selection, name_of, runs_on
from limitedstop_service.files.gtfs.timetable import Pattern

_LEAST_SPAN = 0.4  # of the corridor
_MOST_SERVED = 0.8  # of the stops in that span


class Rival(NamedTuple):
    """Another route's limited-stop trips in the window."""

    name: str
    # For each trip: the corridor's stops that it serves, with its time at each if it has one.
    trips: list[list[tuple[int, int | None]]]


def limiteds_along(
    feed: Feed, route_id: str, stops: Pattern, busiest: Sequence[str], selection: Selection
) -> Iterator[Rival]:
    """One that serves none of the busiest stops may be missed."""
    place = {stop: number for number, stop in reversed(list(enumerate(stops)))}
    is_inner = "stop_id" in feed.columns("stop_times.txt")[1:-1]
    near = [form.format(stop) for stop in busiest for form in (",{},", '"{}"')] * is_inner
    calls = defaultdict(list)
    for call in feed.records("stop_times.txt", only=("stop_id", place), near=near):
        if call.get("stop_sequence", "").isdecimal():
            time = parse_time(call.get("departure_time", ""))
            calls[call["trip_id"]].append(
                (int(call["stop_sequence"]), place[call["stop_id"]], time)
            )
    skipping = {
        trip
        for trip, own in calls.items()
        if skips_along([p for _, p, _ in sorted(own, key=lambda c: c[0])], len(stops))
    }
    if not skipping or selection.day is None:
        return
    trips = [
        t
        for t in feed.records("trips.txt", only=("trip_id", skipping))
        if t["route_id"] != route_id
    ]
    calendar, by_route = Calendar(feed, {trip["service_id"] for trip in trips}), defaultdict(list)
    for trip, offset in runs_on(calendar, trips, selection.day):
        own = sorted(calls[trip["trip_id"]], key=lambda call: call[0])
        times = [time for _, _, time in own if time is not None]
        if times and selection.window.holds(min(times) + offset):
            by_route[trip["route_id"]].append([(stop, time) for _, stop, time in own])
    for route in feed.records("routes.txt", only=("route_id", by_route)):
        yield Rival(name_of(route) or route["route_id"], by_route[route["route_id"]])


def skips_along(places: list[int], stops: int) -> bool:
    """Whether a trip that calls at these places among so many stops is a limited along them."""
    span = places[-1] - places[0] + 1
    is_along = len(places) > 2 and places == sorted(places) and span >= _LEAST_SPAN * stops
    return is_along and len(places) <= _MOST_SERVED * span
