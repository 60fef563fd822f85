"""A whole day's plan as a change to the feed, with blocks for all of the route's trips."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from limitedstop.v1 import route_pb2, schedule_pb2
from limitedstop_service.api.requests.route import layover_of
from limitedstop_service.api.requests.schedule import routes_of_duties
from limitedstop_service.api.responses.gain import RouteResponse, gain_of
from limitedstop_service.files.clock import Window
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.gtfs.export.change import FeedChange, losses_at_stops
from limitedstop_service.files.gtfs.export.design_runs import (
    changes_by_direction,
    on_stops_left_out,
    retimed,
)
from limitedstop_service.files.gtfs.export.runs import Run
from limitedstop_service.files.gtfs.feed import Feed
from limitedstop_service.files.gtfs.route_trips import RouteTrips
from limitedstop_service.files.text import counted


def change_for_day(
    feed: Feed, route: route_pb2.Route, response: RouteResponse, trips: RouteTrips, window: Window
) -> FeedChange:
    """A trip keeps its id unless its line gets other stops. Unless every trip stays in its block
    of the feed, all get new blocks, and so do the trips of other routes that share their buses."""
    schedule, gain = response.design.schedule, gain_of(response)
    assert gain is not None
    if {duty.id for duty in route.schedule.duties} != trips.elsewhere.keys():
        raise FileError(
            f"in {feed.path}, the route's buses work other trips elsewhere than in the request; "
            "import the route from this feed again"
        )
    today, planned = ({trip.id: trip for trip in own.trips} for own in (route.schedule, schedule))
    staying = {
        trip_id
        for trip_id, trip in planned.items()
        if trip_id in today and _lives_on(today[trip_id], trip, schedule, trips)
    }
    buses = {}
    if any(t.id not in staying or t.block != trips.blocks.get(t.id) for t in schedule.trips):
        blocks = dict.fromkeys(
            [*(t.block for t in schedule.trips), *(d.block for d in schedule.duties)]
        )
        buses = {block: number for number, block in enumerate(blocks, 1)}
    runs = [
        replace(retimed(trips.departures[t.id], today[t.id], t, window), bus=buses.get(t.block, 0))
        for t in schedule.trips
        if t.id in staying
    ]
    new = {trip.id: buses[trip.block] for trip in schedule.trips if trip.id not in staying}
    directions = changes_by_direction(route, response, trips, staying, new)
    removed = [departure for direction in directions for departure in direction.removed]
    added = sorted((run for each in directions for run in each.added), key=lambda run: run.start)
    elsewhere = list(_runs_elsewhere(schedule, trips, buses)) if buses else []
    changed = sum(replace(run, bus=0).is_changed for run in runs)
    done = [f"{len(removed)} trips are replaced by {len(added)}"] if removed or added else []
    done += [f"{counted(changed, 'trip')} get new times or lose closed stops"] if changed else []
    account = [
        f"over the day, {' and '.join(done) or 'no trip changes'}; in simulation {gain.in_words}",
        *_on_blocks(route, response, has_new_blocks=bool(buses)),
        *(x.message for x in losses_at_stops(directions, trips.stops) if x.code != "GAP_AT_EDGE"),
        *on_stops_left_out(route, removed),
    ]
    return FeedChange(
        routes=trips.routes,
        stops=trips.stops,
        runs=[*runs, *elsewhere],
        removed=removed,
        added=added,
        is_whole_day=True,
        account=tuple(account),
    )


def _lives_on(
    old: schedule_pb2.ScheduledTrip,
    new: schedule_pb2.ScheduledTrip,
    plan: schedule_pb2.Schedule,
    trips: RouteTrips,
) -> bool:
    """It has its stops, or loses only closed ones of a trip whose calls the request has all."""
    closed = plan.closed_inbound_stops if old.inbound else plan.closed_outbound_stops
    is_whole = len(old.stops) == len(trips.departures[old.id].calls)
    left = [stop for stop in old.stops if stop not in closed]
    return old.stops == new.stops or (is_whole and left == list(new.stops))


def _runs_elsewhere(
    plan: schedule_pb2.Schedule, trips: RouteTrips, buses: Mapping[str, int]
) -> Iterator[Run]:
    for duty in plan.duties:
        for record in trips.elsewhere[duty.id].trips:
            own = next(each for each in trips.timetables if record["trip_id"] in each.other_calls)
            yield replace(Run.unchanged(own.other_departure(record)), bus=buses[duty.block])


def _on_blocks(
    route: route_pb2.Route, response: RouteResponse, *, has_new_blocks: bool
) -> Iterator[str]:
    buses, before = response.design.buses, response.today.buses
    peak = f"{counted(buses, 'bus', 'buses')} at the peak, against {before} today"
    if not has_new_blocks:
        yield f"every trip stays in its block, with {peak}"
    else:
        yield (
            f"new blocks cover the whole day with {peak}. A bus rests for {layover_of(route):.0%} "
            "of each trip's time, unless two trips that stay are closer today"
        )
    if others := routes_of_duties(route.schedule):
        yield (
            f"these buses also work trips of {', '.join(others)}. Those keep their times, and "
            "each has a bus in the blocks"
        )
