"""A route's design as a change to the feed: its trips in the place of those that it replaces."""

from dataclasses import replace

import numpy as np

from limitedstop.v1 import route_pb2, schedule_pb2
from limitedstop.v1.planner_pb2 import DesignResponse
from limitedstop_service.api.responses.gain import (
    RouteResponse,
    gain_of,
    is_not_worth_a_change,
    is_own_plan,
    recommendation_of,
)
from limitedstop_service.files.clock import Window
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.gtfs.export.change import (
    FeedChange,
    losses_at_stops,
)
from limitedstop_service.files.gtfs.export.day import change_for_day
from limitedstop_service.files.gtfs.export.design_runs import (
    changes_by_direction,
    on_stops_left_out,
    retimed,
)
from limitedstop_service.files.gtfs.export.options import ExportOptions
from limitedstop_service.files.gtfs.export.scheduling import selection_of
from limitedstop_service.files.gtfs.feed import Feed
from limitedstop_service.files.gtfs.route_trips import RouteTrips
from limitedstop_service.files.gtfs.routes import BOTH_DIRECTIONS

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
    is_recommended = recommendation_of(response) is not None and not is_own_plan(response)
    if is_recommended and gain.simulated and not response.today.feasible:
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
    selection = replace(selection, is_whole_day=bool(route.day_parts))
    selections = [replace(selection, route=f"id:{each}") for each in route.schedule.gtfs_route_ids]
    trips = RouteTrips.read(feed, selections)
    _require_same_trips(feed, route.schedule, trips, selection.window)
    stops = trips.stops
    staying = {trip.id for trip in response.design.schedule.trips}
    gain = gain_of(response)
    assert gain is not None
    if selection.is_whole_day and recommendation_of(response):
        return change_for_day(feed, route, response, trips, selection.window)
    if staying == {trip.id for trip in route.schedule.trips}:
        planned = {trip.id: trip for trip in response.design.schedule.trips}
        runs = [
            retimed(trips.departures[old.id], old, planned[old.id], selection.window)
            for old in route.schedule.trips
            if selection.window.holds(selection.window.start + 60 * old.departure_minutes)
        ]
        moved = sum(run.is_changed for run in runs)
        text = (
            f"{moved} trips that leave from {selection.window} get new times, and keep their "
            f"stops, ids and blocks; in simulation {gain.in_words}"
        )
        return FeedChange(routes=trips.routes, stops=stops, runs=runs, account=(text,))
    buses = {trip.id: trip.block for trip in response.design.trips if trip.id}
    directions = changes_by_direction(route, response, trips, staying, buses)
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
    account += on_stops_left_out(route, removed)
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
