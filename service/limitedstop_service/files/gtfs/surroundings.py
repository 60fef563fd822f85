"""What a planner needs to see around a route: the way that it drives, and who shares its stops."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from contextlib import suppress
from statistics import mode

from limitedstop_service.files.clock import parse_time
from limitedstop_service.files.gtfs.calendar import Calendar
from limitedstop_service.files.gtfs.feed import Feed, Record
from limitedstop_service.files.gtfs.places import position
from limitedstop_service.files.gtfs.routes import Selection, runs_on
from limitedstop_service.files.gtfs.timetable import Departure
from limitedstop_service.model.geography import Place

_FEWEST_POINTS, _MOST_POINTS = 30, 1500  # of a shape
_MOST_POINTS_IN_ALL = 100_000  # of a map's background


def shapes_of(feed: Feed, directions: Sequence[Sequence[Departure]]) -> list[list[Place]]:
    """For each list of trips, its commonest shape; empty where the feed has none. A map is no
    reason to refuse a feed, so points that cannot be read are passed over."""
    wanted = [
        Counter(each.trip.get("shape_id", "") for each in trips).most_common(1)[0][0]
        for trips in directions
    ]
    shapes = _shapes(feed, set(wanted) - {""})
    for shape in sorted({shape for shape in wanted if shape and shape not in shapes}):
        feed.note(f"no shape {shape!r} is found in shapes.txt, so the map has straight lines")
    return [_thinned(shapes.get(shape, []), _MOST_POINTS) for shape in wanted]


def ways_of_routes(feed: Feed) -> list[list[Place]]:
    """For a map's background: each route's commonest shape in each direction, or else the stops of
    one of its trips."""
    trips: dict[tuple[str, str], list[Record]] = defaultdict(list)
    for trip in feed.records("trips.txt", "route_id", "trip_id"):
        trips[trip["route_id"], trip.get("direction_id", "")].append(trip)
    commonest = {
        own[len(own) // 2]["trip_id"]: mode(trip.get("shape_id", "") for trip in own)
        for own in trips.values()
    }
    shapes = _shapes(feed, set(commonest.values()) - {""})
    shapeless = {trip for trip, shape in commonest.items() if shape not in shapes}
    ways = [*shapes.values(), *(_stops_of_trips(feed, shapeless) if shapeless else ())]
    most = min(max(_MOST_POINTS_IN_ALL // max(len(ways), 1), _FEWEST_POINTS), _MOST_POINTS)
    return [_thinned(way, most) for way in ways]


def _shapes(feed: Feed, wanted: Collection[str]) -> dict[str, list[Place]]:
    """Those that have points."""
    points: dict[str, list[tuple[float, Place]]] = defaultdict(list)
    listed = 0
    for record in feed.records("shapes.txt", only=("shape_id", wanted)):
        listed += 1
        named = {
            "stop_lat": record.get("shape_pt_lat", ""),
            "stop_lon": record.get("shape_pt_lon", ""),
        }
        with suppress(ValueError):
            order = float(record.get("shape_pt_sequence", ""))
            if (place := position(named)) and math.isfinite(order):
                points[record["shape_id"]].append((order, place))
    if unread := listed - sum(map(len, points.values())):
        feed.note(f"{unread} of the route's points in shapes.txt cannot be read for the map")
    return {shape: [place for _, place in sorted(own)] for shape, own in points.items()}


def _stops_of_trips(feed: Feed, trips: Collection[str]) -> list[list[Place]]:
    places = {stop["stop_id"]: position(stop) for stop in feed.records("stops.txt", "stop_id")}
    calls: dict[str, list[tuple[float, Place]]] = defaultdict(list)
    for call in feed.records("stop_times.txt", "stop_id", only=("trip_id", trips)):
        with suppress(ValueError):
            if place := places.get(call["stop_id"]):
                calls[call["trip_id"]].append((float(call.get("stop_sequence", "")), place))
    return [[place for _, place in sorted(own)] for own in calls.values()]


def _thinned(way: list[Place], most: int) -> list[Place]:
    return way[: -1 : math.ceil(len(way) / most) or 1] + way[-1:]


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
