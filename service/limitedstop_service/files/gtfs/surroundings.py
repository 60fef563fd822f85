"""What a planner needs to see around a route: the way that it drives, and who shares its stops."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from contextlib import suppress

from limitedstop_service.files.clock import parse_time
from limitedstop_service.files.gtfs.calendar import Calendar
from limitedstop_service.files.gtfs.feed import Feed
from limitedstop_service.files.gtfs.places import position
from limitedstop_service.files.gtfs.routes import Selection, runs_on
from limitedstop_service.files.gtfs.timetable import Departure
from limitedstop_service.model.geography import Place

_MOST_POINTS = 1500  # of a shape


def shapes_of(feed: Feed, directions: Sequence[Sequence[Departure]]) -> list[list[Place]]:
    """For each list of trips, its commonest shape; empty where the feed has none. A map is no
    reason to refuse a feed, so points that cannot be read are passed over."""
    wanted = [
        Counter(each.trip.get("shape_id", "") for each in trips).most_common(1)[0][0]
        for trips in directions
    ]
    points: dict[str, list[tuple[float, Place]]] = defaultdict(list)
    records = list(feed.records("shapes.txt", only=("shape_id", set(wanted) - {""})))
    for record in records:
        named = {
            "stop_lat": record.get("shape_pt_lat", ""),
            "stop_lon": record.get("shape_pt_lon", ""),
        }
        with suppress(ValueError):
            order = float(record.get("shape_pt_sequence", ""))
            if (place := position(named)) and math.isfinite(order):
                points[record["shape_id"]].append((order, place))
    if unread := len(records) - sum(map(len, points.values())):
        feed.note(f"{unread} of the route's points in shapes.txt cannot be read for the map")
    for shape in sorted({shape for shape in wanted if shape and not points[shape]}):
        feed.note(f"no shape {shape!r} is found in shapes.txt, so the map has straight lines")
    shapes = [[place for _, place in sorted(points[shape])] for shape in wanted]
    return [
        shape[: -1 : math.ceil(len(shape) / _MOST_POINTS) or 1] + shape[-1:] for shape in shapes
    ]


def routes_calling(
    feed: Feed, stops: Collection[str], own_routes: Collection[str], selection: Selection
) -> dict[str, list[str]]:
    """By stop: the names of the other routes that take up or set down riders there in the window.
    A call without a time of its own counts if its trip runs on the day."""
    calls: dict[str, list[tuple[str, int | None]]] = defaultdict(list)
    for call in feed.records("stop_times.txt", only=("stop_id", stops)):
        if not call.get("pickup_type") == call.get("drop_off_type") == "1":
            time = parse_time(call.get("departure_time", ""))
            calls[call["trip_id"]].append((call["stop_id"], time))
    trips = list(feed.records("trips.txt", only=("trip_id", calls)))
    trips = [trip for trip in trips if trip["route_id"] not in own_routes]
    if not trips or selection.day is None:
        return {}
    repeating = {
        each["trip_id"] for each in feed.records("frequencies.txt", only=("trip_id", calls))
    }
    names = {
        route["route_id"]: route.get("route_short_name") or route.get("route_long_name")
        for route in feed.records("routes.txt")
    }
    found: dict[str, set[str]] = defaultdict(set)
    calendar = Calendar(feed, {trip["service_id"] for trip in trips})
    for trip, offset in runs_on(calendar, trips, selection.day):
        for stop, time in calls[trip["trip_id"]]:
            is_in_window = offset == 0
            if time is not None and trip["trip_id"] not in repeating:
                is_in_window = selection.window.holds(time + offset)
            if is_in_window:
                found[stop].add(names.get(trip["route_id"]) or trip["route_id"])
    return {stop: sorted(own, key=lambda name: (len(name), name)) for stop, own in found.items()}
