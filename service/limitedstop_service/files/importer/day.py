"""What a route has beyond a window's when it is read for a whole day."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from limitedstop.v1 import route_pb2
from limitedstop_service.api.requests.limits import MAX_TEXT
from limitedstop_service.api.requests.route import layover_of
from limitedstop_service.files.clock import Window
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.gtfs.feed import Feed
from limitedstop_service.files.gtfs.route_trips import RouteTrips
from limitedstop_service.files.importer.day_riders import PartRiders
from limitedstop_service.files.importer.ways import Way
from limitedstop_service.files.text import Doubt, Note
from limitedstop_service.model.service_hours import LEAD_MINUTES

_HOUR = 3600


def hours_of_service(trips: RouteTrips, name: str) -> Window:
    """In whole minutes, from when the first bus's riders come until the last bus has left."""
    if not (starts := [departure.start for departure in trips.departures.values()]):
        raise FileError(f"route {name} has no trip with stop times on that day")
    first = max(math.floor(min(starts) / 60 - LEAD_MINUTES), 0)
    return Window(60 * first, 60 * (math.floor(max(starts) / 60) + 1))


def add_parts(
    route: route_pb2.Route, ways: Sequence[Way], parts: Sequence[PartRiders], day: Window
) -> None:
    """Nobody comes in the hours between them, whose riders were not counted."""
    for part in (each for each in parts if each.is_counted):
        start, end = _minutes(part.hours, day)
        route.day_parts.add(name=part.name[:MAX_TEXT], start_minutes=start, end_minutes=end)
    if not route.day_parts:
        raise FileError("no part of the day has riders in every direction that runs then")
    if len(parts) == 1 and parts[0].hours == day:
        return
    for side, (direction, way) in enumerate(zip(route.directions, ways, strict=True)):
        latest = 0.0
        for part in parts:
            start, end = _minutes(part.hours, day)
            if start >= latest + 1:
                direction.demand_periods.add(start_minutes=latest, end_minutes=start, scale=0)
            matrix = direction.demand_periods.add(start_minutes=start, end_minutes=end).od_matrix
            matrix.SetInParent()
            riders, latest = part.riders[side], end
            for first, last in np.argwhere(riders > 0).tolist():
                origin, destination = way.ids[first], way.ids[last]
                matrix.flows.add(
                    origin=origin, destination=destination, passengers=riders[first, last]
                )
        if day.minutes >= latest + 1:
            direction.demand_periods.add(start_minutes=latest, end_minutes=day.minutes, scale=0)


def spread_like_trips(route: route_pb2.Route, ways: Sequence[Way], day: Window, note: Note) -> None:
    """For counts of the whole day: every trip is taken to carry as many riders."""
    edges = [*range(day.start, max(day.end - _HOUR, day.start + 1), _HOUR), day.end]
    for direction, way in zip(route.directions, ways, strict=True):
        for hours in (Window(*each) for each in pairwise(edges)):
            share = sum(map(hours.holds, way.starts)) / len(way.starts)
            start, end = _minutes(hours, day)
            scale = share * day.minutes / hours.minutes
            direction.demand_periods.add(start_minutes=start, end_minutes=end, scale=scale)
    text = (
        "the day's riders are spread over its hours as today's trips are, so no buses move "
        "between the hours; counts by period would show where they are needed"
    )
    note(Doubt(text))


def add_duties(route: route_pb2.Route, trips: RouteTrips, feed: Feed, day: Window) -> None:
    """What the route's buses do on other routes."""
    names = {
        each["route_id"]: each.get("route_short_name") or each["route_id"]
        for each in feed.records("routes.txt")
    }
    stops = trips.stops
    for duty_id, work in trips.elsewhere.items():
        start, end = work.away(stops, layover_of(route))
        others = dict.fromkeys(names.get(t["route_id"], t["route_id"]) for t in work.trips)
        route.schedule.duties.add(
            id=duty_id,
            block=work.block,
            start_minutes=(start - day.start) / 60,
            end_minutes=(end - day.start) / 60,
            routes=", ".join(others)[:MAX_TEXT],
        )


def _minutes(hours: Window, day: Window) -> tuple[float, float]:
    return (hours.start - day.start) / 60, (hours.end - day.start) / 60
