"""Which route, and which of its trips, a selection means."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date, timedelta

from limitedstop_service.files.clock import Window
from limitedstop_service.files.errors import FileError, NotOneCorridorError
from limitedstop_service.files.gtfs.calendar import Calendar
from limitedstop_service.files.gtfs.feed import Feed, Record

DAY = 86400
BOTH_DIRECTIONS = "*"


@dataclass(frozen=True)
class Selection:
    route: str  # an id or a short name; "id:" or "name:" before it says which
    direction: str | None
    day: date | None
    window: Window
    is_whole_day: bool = False  # that day's service, without late trips of the day before


def bare_route(wanted: str) -> str:
    return wanted.removeprefix("id:").removeprefix("name:")


def route_and_trips(feed: Feed, selection: Selection) -> tuple[Record, list[tuple[Record, int]]]:
    """Each trip comes with the seconds by which its clock is off: a day, if it is yesterday's."""
    routes = _matching_routes(feed, selection.route)
    columns, only = ("route_id", "service_id", "trip_id"), ("route_id", routes.keys())
    trips = _each_once(feed, list(feed.records("trips.txt", *columns, only=only)))
    calendar = Calendar(feed, {trip["service_id"] for trip in trips})
    running = runs_on(calendar, trips, selection.day) if selection.day else []
    if selection.is_whole_day:
        running = [(trip, offset) for trip, offset in running if offset == 0]
    if not any(offset == 0 or selection.window.start < DAY / 4 for _, offset in running):
        dates = calendar.date_range({trip["service_id"] for trip in trips})
        cause = f"does not run on {selection.day}" if selection.day else "needs a service day"
        raise FileError(
            f"route {selection.route} {cause}; its calendar covers {dates}. Pick one with --date"
        )
    today = {trip["route_id"] for trip, offset in running if offset == 0}
    candidates = {
        each: routes[each] for each in sorted(today or {t["route_id"] for t, _ in running})
    }
    route = _one_route(feed, selection.route, candidates, [trip for trip, _ in running])
    own = [(trip, offset) for trip, offset in running if trip["route_id"] == route["route_id"]]
    if selection.direction == BOTH_DIRECTIONS:
        return route, own
    return route, _in_direction(feed, own, selection)


def runs_on(calendar: Calendar, trips: list[Record], day: date) -> list[tuple[Record, int]]:
    services = {trip["service_id"] for trip in trips}
    return [
        (trip, days * DAY)
        for days in (0, -1)
        for running in [{s for s in services if calendar.runs(s, day + timedelta(days))}]
        for trip in trips
        if trip["service_id"] in running
    ]


def name_of(route: Record) -> str:
    names = (route.get("route_short_name"), route.get("route_long_name"))
    return " ".join(filter(None, names))[:200]


def _each_once(feed: Feed, trips: list[Record]) -> list[Record]:
    """Feeds that were merged can list a trip twice."""
    once = {(trip["route_id"], trip["service_id"], trip["trip_id"]): trip for trip in trips}
    if len(once) < len(trips):
        feed.note(
            f"trips.txt lists {len(trips) - len(once)} trips more than once; each counts once"
        )
    return list(once.values())


def _one_route(feed: Feed, wanted: str, routes: dict[str, Record], trips: list[Record]) -> Record:
    """An id wins over a short name, unless the other route's riders would pass for its own."""
    if len(routes) == 1:
        return next(iter(routes.values()))
    if wanted in routes:
        stops = _stops_by_route(feed, trips)
        others = [route for route_id, route in routes.items() if route_id != wanted]
        if not any(stops[other["route_id"]] <= stops[wanted] for other in others):
            feed.note(
                f"--route {wanted} is read as the id of {name_of(routes[wanted])}; "
                f"--route name:{wanted} is {' or '.join(map(name_of, others))}"
            )
            return routes[wanted]
    listed = "\n".join(f"--route id:{each} is {name_of(route)}" for each, route in routes.items())
    raise FileError(f"--route {wanted!r} could be {len(routes)} routes:\n{listed}")


def _stops_by_route(feed: Feed, trips: list[Record]) -> dict[str, set[str]]:
    route_of = {trip["trip_id"]: trip["route_id"] for trip in trips}
    stops: dict[str, set[str]] = defaultdict(set)
    for call in feed.records("stop_times.txt", "trip_id", "stop_id", only=("trip_id", route_of)):
        stops[route_of[call["trip_id"]]].add(call["stop_id"])
    return stops


def _matching_routes(feed: Feed, wanted: str) -> dict[str, Record]:
    routes = list(feed.records("routes.txt", "route_id"))
    is_literal = any(route["route_id"] == wanted for route in routes)
    text = wanted if is_literal else bare_route(wanted)
    by_id = [route for route in routes if route["route_id"] == text] or [
        route for route in routes if route["route_id"].casefold() == text.casefold()
    ]
    by_name = [r for r in routes if r.get("route_short_name", "").casefold() == text.casefold()]
    prefix = wanted.removesuffix(text)
    matches = {"id:": by_id, "name:": by_name}.get(prefix, by_id + by_name)
    if not matches:
        listed = ", ".join(repr(route["route_id"]) for route in routes[:25])
        error = NotOneCorridorError if "," in wanted else FileError
        raise error(f"--route {wanted!r} matches 0 routes; the ids include {listed}")
    return {route["route_id"]: route for route in matches}


def _in_direction(
    feed: Feed, trips: list[tuple[Record, int]], selection: Selection
) -> list[tuple[Record, int]]:
    signs: dict[str, set[str]] = {}
    for trip, _ in trips:
        signs.setdefault(trip.get("direction_id", ""), set()).add(trip.get("trip_headsign", ""))
    if signs.keys() == {""}:
        if selection.direction is not None:
            feed.note(
                "the feed gives this route no directions, so --direction picks none of its trips"
            )
        return trips
    if selection.direction not in signs and (selection.direction or len(signs) > 1):
        listed = ", ".join(
            f"{direction!r}" + f" (to {', '.join(sorted(to - {''})[:3])})" * bool(to - {""})
            for direction, to in sorted(signs.items())
        )
        route = selection.route
        raise NotOneCorridorError(
            f"route {route} has the directions {listed}; pick one with --direction"
        )
    return [
        each for each in trips if selection.direction in (None, each[0].get("direction_id", ""))
    ]
