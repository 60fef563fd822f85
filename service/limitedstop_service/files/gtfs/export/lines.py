"""A route's design as a change to the feed: its trips in the place of those that it replaces."""

from collections.abc import Container, Iterator
from dataclasses import replace
from statistics import mode

import numpy as np

from limitedstop.v1 import route_pb2, schedule_pb2
from limitedstop.v1.planner_pb2 import DesignResponse
from limitedstop_service.api.requests.direction import all_stops
from limitedstop_service.api.responses.gain import (
    RouteResponse,
    gain_of,
    is_not_worth_a_change,
    recommendation_of,
)
from limitedstop_service.files.clock import Window
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.gtfs.export.change import (
    DirectionChange,
    FeedChange,
    losses_at_stops,
)
from limitedstop_service.files.gtfs.export.options import ExportOptions
from limitedstop_service.files.gtfs.export.runs import Run
from limitedstop_service.files.gtfs.export.scheduling import selection_of
from limitedstop_service.files.gtfs.feed import Feed
from limitedstop_service.files.gtfs.route_trips import RouteTrips
from limitedstop_service.files.gtfs.routes import BOTH_DIRECTIONS
from limitedstop_service.files.gtfs.timetable import Departure
from limitedstop_service.model.arrays import Floats
from limitedstop_service.model.route import DIRECTION_NAMES

# The answer's warnings that an export repeats before it writes. Stops that lose their calls are
# found from the feed instead, which knows the poles that a limited has beside the street's.
_REPEATED = ("GAP_AT_EDGE", "SERVICE_HOURS_CUT", "MORE_BUSES", "MORE_BUS_HOURS")
_SAME_SECONDS = 1.0


def reason_to_keep_today(response: RouteResponse, options: ExportOptions) -> str | None:
    """Why an export has today's trips and not the design's, if it does."""
    if response.design.keeps_today:
        return "nothing is changed: today's trips are kept"
    gain = gain_of(response)
    if gain is None or options.is_forced:
        return None
    if recommendation_of(response) and gain.simulated and not response.today.feasible:
        return None  # the user's own fleet or rules ask for a change, even at a loss
    remedy = "--force-export exports the design all the same"
    if gain.loses_in_simulation:
        return f"nothing is changed, because in simulation {gain.in_words}; {remedy}"
    codes = {warning.code for warning in response.warnings}
    is_cut = gain.simulated is not None and "CUT_SHORT" in codes and not gain.is_clear
    if is_cut or "NOT_SIMULATED" in codes:
        return (
            "nothing is changed, because the simulation was not finished, and does not show that "
            f"the design gains; raise --time-limit, or {remedy}"
        )
    if is_not_worth_a_change(response):
        cause = "too small to be worth a change" if response.verdict.too_small else "not clear"
        cause += f": in simulation {gain.in_words}"
        return f"nothing is changed, because the gain is {cause}; {remedy}"
    # Otherwise a design that loses is what the user's own lines, fleet or rules ask for.
    if isinstance(response, DesignResponse) and gain.minutes < 0 and not response.today.feasible:
        return (
            "nothing is changed: today's trips are overloaded or break a rule, but by the model "
            f"{gain.in_words}; {remedy}"
        )
    return None


def change_for_design(
    feed: Feed, route: route_pb2.Route, response: RouteResponse, options: ExportOptions
) -> FeedChange:
    """Raises FileError if the feed does not have the trips of the route's schedule."""
    if reason := reason_to_keep_today(response, options):
        return FeedChange(routes={}, stops={}, account=(reason,))
    if not response.design.schedule.trips:
        raise FileError("the server gave the design no schedule; it is of an older release")
    selection = replace(selection_of(route.directions[0].corridor), direction=BOTH_DIRECTIONS)
    selections = [replace(selection, route=f"id:{each}") for each in route.schedule.gtfs_route_ids]
    trips = RouteTrips.read(feed, selections)
    _require_same_trips(feed, route.schedule, trips, selection.window)
    stops = {stop: record for each in trips.timetables for stop, record in each.stops.items()}
    staying = {trip.id for trip in response.design.schedule.trips}
    gain = gain_of(response)
    assert gain is not None
    if staying == {trip.id for trip in route.schedule.trips}:
        runs = list(_retimed(route.schedule, response.design.schedule, trips, selection.window))
        moved = sum(run.is_changed for run in runs)
        text = (
            f"{moved} trips that leave from {selection.window} get new times, and keep their "
            f"stops, ids and blocks; in simulation {gain.in_words}"
        )
        return FeedChange(routes=trips.routes, stops=stops, runs=runs, account=(text,))
    # A recommendation's line that has the name of one of today's routes goes on as that route.
    street = route.directions[0].corridor.gtfs.route_id
    others = [record for route_id, record in trips.routes.items() if route_id != street]
    route_names = {each.get("route_short_name") for each in others if recommendation_of(response)}
    directions = []
    for side, name in enumerate(DIRECTION_NAMES):
        own = {t.id: trips.departures[t.id] for t in route.schedule.trips if t.inbound == side}
        direction = DirectionChange(
            name=name,
            kept=[departure for trip_id, departure in own.items() if trip_id in staying],
            removed=[departure for trip_id, departure in own.items() if trip_id not in staying],
            added=list(_runs(route, response.design, side, list(own.values()), route_names)),
        )
        directions.append(direction)
    removed = [departure for direction in directions for departure in direction.removed]
    added = sorted((run for each in directions for run in each.added), key=lambda run: run.start)
    account = [
        f"{len(removed)} trips that leave from {selection.window} are replaced by {len(added)}, "
        f"and {'in simulation' if gain.simulated else 'by the model'} {gain.in_words}",
        *(x.message for x in losses_at_stops(directions, stops) if x.code not in _REPEATED),
        *(warning.message for warning in response.warnings if warning.code in _REPEATED),
        "the new blocks cover that window only; the answer's schedule shows how their buses can "
        "take over from today's blocks, and hand back to them",
    ]
    if options.is_forced and gain.loses_in_simulation:
        account.insert(0, "--force-export writes the design although it loses")
    if left := _stops_left_out(route, removed):
        account.append(
            f"{len(left)} stops of the replaced trips are not in the request, which counts their "
            "riders at a stop of the street. What it costs them to get there is in no figure"
        )
    if interlined := len(trips.interlined & {trip.id for trip in route.schedule.trips} - staying):
        account.append(
            f"{interlined} of the replaced trips are in blocks that also work other routes. Those "
            "other trips stay, and it is not checked that a bus is free for each"
        )
    return FeedChange(
        routes=trips.routes,
        stops=stops,
        removed=removed,
        added=added,
        by_headway=bool(removed) and all(departure.is_by_headway for departure in removed),
        account=tuple(account),
    )


def _stops_left_out(route: route_pb2.Route, removed: list[Departure]) -> set[str]:
    """Those of a branch that is replaced, or a limited's own poles."""
    known = {stop.gtfs_stop_id for each in route.directions for stop in all_stops(each)}
    return {stop for departure in removed for stop in departure.pattern} - known


def _require_same_trips(
    feed: Feed, schedule: schedule_pb2.Schedule, trips: RouteTrips, window: Window
) -> None:
    def is_moved(trip: schedule_pb2.ScheduledTrip) -> bool:
        """Its first stop in the request may be a later one of its calls."""
        leaves = window.start + 60 * trip.departure_minutes
        return bool(np.abs(trips.departures[trip.id].departures - leaves).min() > _SAME_SECONDS)

    known = {trip.id for trip in schedule.trips}
    differences = {
        "lacks {} trips of the request": sorted(known - trips.departures.keys()),
        "has other times for {} trips of the request": [
            trip.id for trip in schedule.trips if trip.id in trips.departures and is_moved(trip)
        ],
        "has {} trips in the window that the request lacks": [
            trip_id
            for trip_id, departure in trips.departures.items()
            if trip_id not in known and window.holds(departure.start)
        ],
    }
    for text, ids in differences.items():
        if ids:
            raise FileError(
                f"{feed.path} {text.format(len(ids))}, such as {ids[0]!r}; "
                "import the route from this feed again"
            )


def _retimed(
    before: schedule_pb2.Schedule, after: schedule_pb2.Schedule, feed: RouteTrips, window: Window
) -> Iterator[Run]:
    """Today's trips of the window, at their new times. One with calls that the request lacks is
    moved as a whole."""
    planned = {trip.id: trip for trip in after.trips}
    for old in before.trips:
        new, run = planned[old.id], Run.unchanged(feed.departures[old.id])
        if not window.holds(window.start + 60 * old.departure_minutes):
            continue
        if len(new.stop_minutes) != len(run.served):
            run = run.shifted(round(60 * (new.departure_minutes - old.departure_minutes)))
        elif (new.departure_minutes, new.stop_minutes) != (old.departure_minutes, old.stop_minutes):
            times = _seconds_of(new, window)
            run = replace(run, arrivals=times, departures=times)
        yield run


def _seconds_of(trip: schedule_pb2.ScheduledTrip, window: Window) -> Floats:
    """Of the day, at each of its stops."""
    minutes = trip.departure_minutes + np.array(trip.stop_minutes)
    seconds: Floats = np.round(window.start + 60 * minutes)
    return seconds


def _runs(
    route: route_pb2.Route,
    design: route_pb2.RouteDesign,
    side: int,
    today: list[Departure],
    route_names: Container[str | None],
) -> Iterator[Run]:
    """Each is modelled on the street's trip that is nearest in time, and so has its headsigns."""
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
    for each in design.trips:
        if each.id and each.inbound == side:
            trip = scheduled[each.id]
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
                bus=each.block,
                ends_short=last < len(pattern) - 1,
                route_name=trip.line if trip.line in route_names else None,
            )


def _boarding_rules(departure: Departure) -> tuple[tuple[str, ...], ...]:
    """One trip may only set riders down, and no new trip must take after that one."""
    columns = ("pickup_type", "drop_off_type")
    return tuple(tuple(call.get(name) or "0" for name in columns) for call in departure.calls)
