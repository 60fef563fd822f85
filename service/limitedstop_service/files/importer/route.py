"""A whole route with today's own trips: stops and schedule from a feed, and riders from a table."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from itertools import compress

import numpy as np

from limitedstop.v1 import route_pb2
from limitedstop_service.api.requests.findings import Findings
from limitedstop_service.api.requests.limits import (
    MAX_GIVEN_LINES,
    MAX_OTHER_ROUTES_AT_A_STOP,
    MAX_TEXT,
    MAX_TURN_POINTS,
)
from limitedstop_service.api.requests.route import read_route
from limitedstop_service.api.requests.schedule import read_schedule
from limitedstop_service.design.today import apportioned, least_buses, lines_of
from limitedstop_service.files.clock import Window
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.gtfs.corridor import corridor_of, stop_of, take_dwell_off_runs
from limitedstop_service.files.gtfs.feed import Feed, Progress
from limitedstop_service.files.gtfs.route_trips import RouteTrips
from limitedstop_service.files.gtfs.routes import BOTH_DIRECTIONS, Selection
from limitedstop_service.files.gtfs.surroundings import routes_calling, shapes_of
from limitedstop_service.files.importer import day
from limitedstop_service.files.importer.alignment import Aligner
from limitedstop_service.files.importer.day_riders import riders_by_part
from limitedstop_service.files.importer.halts import fit_dwell_to_limiteds
from limitedstop_service.files.importer.options import ImportOptions
from limitedstop_service.files.importer.riders import riders_on
from limitedstop_service.files.importer.source import Excerpt, Source, no_progress
from limitedstop_service.files.importer.turns import turn_points
from limitedstop_service.files.importer.variants import Streets, variants_of
from limitedstop_service.files.importer.ways import Way
from limitedstop_service.files.scaling import scale_route
from limitedstop_service.files.text import Doubt, Note
from limitedstop_service.model.arrays import Floats
from limitedstop_service.model.blocks import buses_in_use, usual_buses
from limitedstop_service.model.day_blocks import DayBlocks
from limitedstop_service.model.route import Route
from limitedstop_service.model.schedule import Schedule

_FAR_APART_KM = 1.0  # between one direction's end and the other's start


def import_route(
    options: ImportOptions,
    note: Note,
    *,
    progress: Progress = no_progress,
    table_data: bytes | Excerpt | None = None,
) -> route_pb2.Route:
    """The route with its schedule, for `Design`, `EvaluateDesign` or `SimulateSchedule`.

    It has two directions, or one if the feed has only one or `options.direction` picks it. Its
    schedule has the feed's trips from two hours before the window until two hours after it. Those
    that leave the street, or that run too seldom to be a line, are fixed. With
    `options.whole_day`, it has all the day's trips, and the riders of each part of the day.

    `note` is told all that is assumed or left out. `table_data` is the table's content, if it has
    been read already. Raises FileError, with the flag that settles it where there is one.
    """
    options = replace(options, routes=tuple(dict.fromkeys(options.routes)))
    if not (options.feed and options.routes and (options.window or options.whole_day)):
        raise FileError("a table needs --gtfs, --route, --date and --window")
    note = cache(note)  # a table is read once for each route and direction
    source = Source(options, note, progress, table_data)
    source.require_feed_flags()
    selections = [
        source.selection(name, options.direction or BOTH_DIRECTIONS) for name in options.routes
    ]
    with source.open_feed() as feed:
        trips = RouteTrips.read(feed, selections)
        aligner = Aligner({each["stop_id"]: each for each in feed.records("stops.txt", "stop_id")})
    window = options.window or day.hours_of_service(trips, options.routes[0])
    selections = [replace(selection, window=window) for selection in selections]
    ways = _ways(trips, selections, aligner, options, note)
    _point_out(ways, aligner, note)
    if options.whole_day:
        parts = riders_by_part(ways, list(trips.routes), source, aligner, window)
        matrices = [np.sum(own, axis=0) for own in zip(*(p.riders for p in parts), strict=True)]
    else:
        matrices = riders_on(ways, list(trips.routes), source, aligner)

    route = route_pb2.Route(id=",".join(options.routes)[:200], layover_share=options.layover_share)
    _add_stops(route, ways, trips, selections[0], source, aligner)
    corridors = [direction.corridor for direction in route.directions]
    if options.dwell_minutes is None:
        scale = 1.0 if source.choices.scale is None else source.choices.scale
        fit_dwell_to_limiteds(corridors, ways, [each * scale for each in matrices], note)
    for direction, way, riders in zip(route.directions, ways, matrices, strict=True):
        take_dwell_off_runs(direction.corridor)
        _add_riders(direction, way, riders)
    if len(ways) == 2:
        out, back = (corridor.stops for corridor in corridors)
        for one, other in turn_points(ways, aligner, options.turn_at)[:MAX_TURN_POINTS]:
            route.turn_points.add(outbound_stop=out[one].id, inbound_stop=back[other].id)
    _add_schedule(route, ways, trips, window)
    if options.whole_day:
        day.add_parts(route, ways, parts, window)
        if options.window is None and not route.directions[0].demand_periods:
            day.spread_like_trips(route, ways, window, note)
        with source.open_feed() as feed:
            day.add_duties(route, trips, feed, window)
    _add_buses(route, note)
    if options.with_surroundings:
        with source.open_feed() as feed:
            _add_surroundings(route, ways, feed, selections[0])
    scale_route(route, options.choices.scale)
    return route


def _ways(
    trips: RouteTrips,
    selections: Sequence[Selection],
    aligner: Aligner,
    options: ImportOptions,
    note: Note,
) -> list[Way]:
    window = selections[0].window
    variants = variants_of(trips, selections[0])
    for route_id, selection in zip(trips.routes, selections, strict=True):
        if not any(each.in_window for each in variants if each.route_id == route_id):
            text = f"no trip of route {selection.route} leaves from {window}"
            if selection is selections[0]:
                raise FileError(text)
            note(Doubt(f"{text}, so any rows that the table has for it are left out"))
    streets = Streets(variants, aligner)
    if len(streets.by_direction) == 1:  # trips of the other way may run outside the window
        variants = [each for each in variants if each.in_window or not streets.is_opposite(each)]
    sides = [streets.direction_of(variant) for variant in variants]
    return [
        Way(
            streets,
            side,
            [variant for variant, own in zip(variants, sides, strict=True) if own == side],
            aligner,
            replace_branches=options.replace_branches,
        )
        for side in range(len(streets.by_direction))
    ]


def _point_out(ways: Sequence[Way], aligner: Aligner, note: Note) -> None:
    def name(stop: str) -> str:
        return aligner.records.get(stop, {}).get("stop_name") or stop

    for variant, places, is_fixed, leaves_street in (each for way in ways for each in way.placed):
        count, stops = len(variant.in_window), variant.stops
        trips = f"{count} trips" if count != 1 else "1 trip"
        whose = f"{trips} of route {variant.line} from {name(stops[0])} to {name(stops[-1])}"
        if count and is_fixed:
            cause = "off the street in part" if leaves_street else "too few to be a line"
            if leaves_street and variant.is_regular:
                cause += "; --replace-branches lets a design replace them"
            note(f"left as they are, with their riders: {whose}, {cause}")
        elif count and (dropped := [name(s) for call, s in enumerate(stops) if call not in places]):
            text = (
                f"{whose} are taken to keep to the street, without {', '.join(dropped)}. The "
                "riders of those stops are counted on the street, so a design that takes their "
                "buses away is charged nothing for it"
            )
            note(Doubt(text))
    if len(ways) == 2:
        out, back = (way.street.stops for way in ways)
        apart = aligner.kilometres([out[-1], out[0]], [back[0], back[-1]]).diagonal()
        for end, other in compress([(out[-1], back[0]), (out[0], back[-1])], apart > _FAR_APART_KM):
            note(
                Doubt(
                    f"the two directions end over {_FAR_APART_KM:g} km apart, at {name(end)} and "
                    f"{name(other)}, and a bus is given no time for the way between them"
                )
            )


def _add_stops(
    route: route_pb2.Route,
    ways: Sequence[Way],
    trips: RouteTrips,
    selection: Selection,
    source: Source,
    aligner: Aligner,
) -> None:
    timetables = dict(zip(trips.routes, trips.timetables, strict=True))
    for way in ways:
        corridor = corridor_of(timetables[way.street.route_id], way.street.in_window, selection)
        corridor.ClearField("trips")
        source.set_dwell(corridor, way.street.in_window)
        direction, after = route.directions.add(corridor=corridor), ""
        for stop_id, feed_id, is_on_street in zip(
            way.ids, way.feed_ids, way.on_street, strict=True
        ):
            if is_on_street:
                after = stop_id
            else:
                stop = stop_of(stop_id, feed_id, aligner.records.get(feed_id, {}))
                if source.options.dwell_minutes is not None:
                    stop.dwell_minutes = source.options.dwell_minutes
                direction.side_stops.add(stop=stop, after_stop=after)
    route.name = min(
        route.directions, key=lambda each: each.corridor.id != next(iter(timetables))
    ).corridor.name


def _add_riders(direction: route_pb2.Direction, way: Way, riders: Floats) -> None:
    direction.demand.od_matrix.SetInParent()
    for start, end in np.argwhere(riders > 0).tolist():
        is_on_street = way.on_street[start] and way.on_street[end]
        matrix = direction.demand.od_matrix if is_on_street else direction.side_flows
        matrix.flows.add(
            origin=way.ids[start], destination=way.ids[end], passengers=riders[start, end]
        )


def _add_schedule(
    route: route_pb2.Route, ways: Sequence[Way], trips: RouteTrips, window: Window
) -> None:
    route.schedule.gtfs_route_ids.extend(trips.routes)
    for side, way in enumerate(ways):
        for variant, places, is_fixed, _ in way.placed:
            calls = list(places)
            for trip_id, departure in variant.trips.items():
                times = np.append(departure.departures[calls[:-1]], departure.arrivals[calls[-1]])
                route.schedule.trips.add(
                    id=trip_id,
                    line=variant.line,
                    inbound=bool(side),
                    stops=[way.ids[place] for place in places.values()],
                    departure_minutes=(times[0] - window.start) / 60,
                    stop_minutes=((times - times[0]) / 60).round(4).tolist(),
                    block=trips.blocks.get(trip_id, ""),
                    fixed=is_fixed,
                )
    route.schedule.trips.sort(key=lambda trip: trip.departure_minutes)


def _add_surroundings(
    route: route_pb2.Route, ways: Sequence[Way], feed: Feed, selection: Selection
) -> None:
    stops = [stop for direction in route.directions for stop in direction.corridor.stops]
    feed_ids = {stop.gtfs_stop_id for stop in stops}
    calling = routes_calling(feed, feed_ids, route.schedule.gtfs_route_ids, selection)
    for stop in stops:
        names = calling.get(stop.gtfs_stop_id, [])[:MAX_OTHER_ROUTES_AT_A_STOP]
        stop.other_routes.extend(name[:MAX_TEXT] for name in names)
    shapes = shapes_of(feed, [way.street.in_window for way in ways])
    for direction, shape in zip(route.directions, shapes, strict=True):
        for latitude, longitude in shape:
            direction.shape.add(latitude=latitude, longitude=longitude)


def _add_buses(route: route_pb2.Route, note: Note) -> None:
    """The blocks that the feed lacks, the fleet, and today's lines."""
    found = Findings()
    model = read_route(route, route_pb2.Riders(), found, for_design=False)
    schedule = read_schedule(route.schedule, model, "route.schedule", found)
    blocks = {trip.id: trip.block for trip in schedule.trips}
    changing = [trip for trip in route.schedule.trips if not trip.fixed]
    has_blocks = sum(bool(trip.block) for trip in changing) > len(changing) / 2
    for trip in route.schedule.trips:
        trip.block = blocks[trip.id]
    if model.day_parts:
        route.fleet.add(buses=DayBlocks(model, schedule).today.buses)
        whose = "the feed's blocks" if has_blocks else "without blocks in the feed, today's trips"
        note(f"{whose} take {route.fleet[0].buses} buses at the peak")
        return
    buses = usual_buses(model, schedule) if has_blocks else least_buses(model, schedule)
    route.fleet.add(buses=buses)
    if len(model.directions) == 2:
        _add_today_lines(route, model, schedule)
    note(_account_of_buses(model, schedule, buses, has_blocks))


def _add_today_lines(route: route_pb2.Route, model: Route, schedule: Schedule) -> None:
    lines = lines_of(model, schedule)[:MAX_GIVEN_LINES]
    shares = apportioned(route.fleet[0].buses, [line.minutes for line in lines])
    out, back = (direction.street.corridor.stop_ids for direction in model.directions)
    for line, buses in zip(lines, shares, strict=True):
        served = line.as_route_line(model).served
        if buses:
            route.today_lines.add(
                id=line.name,
                buses=buses,
                outbound_stops=compress(out, served[0].tolist()),
                inbound_stops=compress(back, served[1].tolist()),
            )


def _account_of_buses(model: Route, schedule: Schedule, buses: int, has_blocks: bool) -> str:
    usual, peak = usual_buses(model, schedule), buses_in_use(model, schedule, with_fixed=True).max()
    if has_blocks:
        text = f"the feed's blocks have {buses} buses on the trips that may change"
    else:
        text = (
            f"no blocks of the feed join its trips; those that may change need {buses} buses for "
            "their time and layover"
        )
    if usual > buses:
        text += f", or {usual} if none of them works another route (--buses)"
    if peak > usual:
        text += f". At the peak, with the trips that stay as they are, there are {peak}"
    return text
