"""The trips of a design's schedule as runs of the feed."""

from collections.abc import Container, Iterator, Mapping
from dataclasses import replace
from statistics import mode

import numpy as np

from limitedstop.v1 import route_pb2, schedule_pb2
from limitedstop_service.api.requests.direction import all_stops
from limitedstop_service.api.responses.gain import RouteResponse, recommendation_of
from limitedstop_service.files.clock import Window
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.gtfs.export.change import DirectionChange
from limitedstop_service.files.gtfs.export.runs import Run
from limitedstop_service.files.gtfs.export.scheduling import selection_of
from limitedstop_service.files.gtfs.route_trips import RouteTrips
from limitedstop_service.files.gtfs.timetable import Departure
from limitedstop_service.model.arrays import Floats
from limitedstop_service.model.route import DIRECTION_NAMES


def retimed(
    source: Departure,
    old: schedule_pb2.ScheduledTrip,
    new: schedule_pb2.ScheduledTrip,
    window: Window,
) -> Run:
    """One of today's trips at its new times, and without the stops that it loses. One with calls
    that the request lacks is moved as a whole."""
    run = Run.unchanged(source)
    if len(old.stop_minutes) != len(run.served):
        return run.shifted(round(60 * (new.departure_minutes - old.departure_minutes)))
    if (new.departure_minutes, new.stop_minutes) == (old.departure_minutes, old.stop_minutes):
        return run
    served, times = np.isin(list(old.stops), list(new.stops)), source.departures.copy()
    times[served] = _seconds_of(new, window)
    return replace(run, served=served, arrivals=times, departures=times)


def changes_by_direction(
    route: route_pb2.Route,
    response: RouteResponse,
    trips: RouteTrips,
    staying: Container[str],
    buses: Mapping[str, int],
) -> list[DirectionChange]:
    """Today's trips are removed but for those `staying`, and those that `buses` lists are added."""
    # A recommendation's line that has the name of one of today's routes goes on as that route.
    street = route.directions[0].corridor.gtfs.route_id
    others = [record for route_id, record in trips.routes.items() if route_id != street]
    names = {each.get("route_short_name") for each in others if recommendation_of(response)}
    directions = []
    for side, name in enumerate(DIRECTION_NAMES):
        own = {t.id: trips.departures[t.id] for t in route.schedule.trips if t.inbound == side}
        direction = DirectionChange(
            name=name,
            kept=[departure for trip_id, departure in own.items() if trip_id in staying],
            removed=[departure for trip_id, departure in own.items() if trip_id not in staying],
            added=list(_new_runs(route, response.design, side, list(own.values()), names, buses)),
        )
        directions.append(direction)
    return directions


def on_stops_left_out(route: route_pb2.Route, removed: list[Departure]) -> Iterator[str]:
    """Those of a branch that is replaced, or a limited's own poles."""
    known = {stop.gtfs_stop_id for each in route.directions for stop in all_stops(each)}
    if left := {stop for departure in removed for stop in departure.pattern} - known:
        yield (
            f"{len(left)} stops of the replaced trips are not in the request, which counts their "
            "riders at a stop of the street. What it costs them to get there is in no figure"
        )


def _seconds_of(trip: schedule_pb2.ScheduledTrip, window: Window) -> Floats:
    """Of the day, at each of its stops."""
    minutes = trip.departure_minutes + np.array(trip.stop_minutes)
    seconds: Floats = np.round(window.start + 60 * minutes)
    return seconds


def _new_runs(
    route: route_pb2.Route,
    design: route_pb2.RouteDesign,
    side: int,
    today: list[Departure],
    route_names: Container[str | None],
    buses: Mapping[str, int],
) -> Iterator[Run]:
    """The design's trips of one direction that `buses` has a number for. Each is modelled on the
    street's trip that is nearest in time, and so has its headsigns."""
    corridor = route.directions[side].corridor
    pattern = tuple(stop.gtfs_stop_id for stop in corridor.stops)
    window = selection_of(corridor).window
    models = [
        each
        for each in today
        if each.pattern == pattern and each.trip["route_id"] == corridor.gtfs.route_id
        if window.holds(each.start)
    ]
    if not models:
        raise FileError(
            f"no trip of the feed serves the stops of the {DIRECTION_NAMES[side]} corridor"
        )
    usual_rules = mode(map(_boarding_rules, models))
    models = [model for model in models if _boarding_rules(model) == usual_rules]
    closed = design.schedule.closed_inbound_stops if side else design.schedule.closed_outbound_stops
    is_closed = np.array([stop.id in closed for stop in corridor.stops])
    scheduled = {trip.id: trip for trip in design.schedule.trips}
    for trip_id, bus in buses.items():
        if (trip := scheduled[trip_id]).inbound == side:
            served = np.isin([stop.id for stop in corridor.stops], list(trip.stops))
            first, last = np.flatnonzero(served)[[0, -1]]
            times = np.zeros(len(pattern))
            times[served] = _seconds_of(trip, window)
            yield Run(
                source=min(models, key=lambda model: abs(model.departures[first] - times[first])),
                limited=not (served | is_closed)[first:last].all(),
                served=served,
                arrivals=times,
                departures=times,
                line=trip.line,
                bus=bus,
                ends_short=last < len(pattern) - 1,
                route_name=trip.line if trip.line in route_names else None,
            )


def _boarding_rules(departure: Departure) -> tuple[tuple[str, ...], ...]:
    """One trip may only set riders down, and no new trip must take after that one."""
    columns = ("pickup_type", "drop_off_type")
    return tuple(tuple(call.get(name) or "0" for name in columns) for call in departure.calls)
