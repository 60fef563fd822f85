"""A whole route's request: stops and today's lines from a feed, and riders from a table."""

import argparse
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from limitedstop.v1 import route_pb2
from limitedstop.v1.planner_pb2 import DesignRequest
from limitedstop_service.api.requests.problem import dwell_of
from limitedstop_service.cli.agency_files import open_feed, table_choices
from limitedstop_service.cli.overrides import id_list
from limitedstop_service.cli.terminal import note
from limitedstop_service.files.clock import Window, parse_date
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.gtfs.corridor import corridor_of, limit_dwell, take_dwell_off_runs
from limitedstop_service.files.gtfs.export.options import ExportOptions
from limitedstop_service.files.gtfs.routes import BOTH_DIRECTIONS, Selection, bare_route
from limitedstop_service.files.gtfs.timetable import Departure, Timetable, read_timetable
from limitedstop_service.files.route import today
from limitedstop_service.files.route.riders import riders_of_route
from limitedstop_service.files.route.street import Street
from limitedstop_service.files.stop_ids import loose_id
from limitedstop_service.files.tables.reader import directions_by_route, read_table
from limitedstop_service.files.tables.sheets import read_sheet

_ONE_WAY_FLAGS = ("direction", "pattern", "whole_pattern", "stops", "matrix_side")


class Origin(NamedTuple):
    """What an export needs to know of the feed."""

    street: Street
    trips: list[Departure]
    window: Window


def request_from_files(data: bytes, arguments: argparse.Namespace) -> tuple[DesignRequest, Origin]:
    choices, names = table_choices(arguments), id_list(arguments.route or "")
    if not (arguments.gtfs and names and choices.window):
        raise FileError("a table needs --gtfs, --route, --date and --window")
    if used := [flag for flag in _ONE_WAY_FLAGS if getattr(arguments, flag) is not None]:
        raise FileError(
            f"--{used[0].replace('_', '-')} is for one direction, and a design has both"
        )
    once, window = cache(note), choices.window
    sheet = read_sheet(data, arguments.file, choices, note)
    directions = directions_by_route(sheet, choices)
    day = parse_date(arguments.date) if arguments.date else None
    selections = [Selection(name, BOTH_DIRECTIONS, day, window) for name in dict.fromkeys(names)]
    with open_feed(arguments) as feed:
        timetables = [read_timetable(feed, selection) for selection in selections]
        stops = {record["stop_id"]: record for record in feed.records("stops.txt", "stop_id")}
    street = Street.of(timetables[0], selections[0], stops)
    variants = [today.variants_of([each], street, window, once) for each in timetables]
    every = [variant for own in variants for variant in own]
    request = DesignRequest(route=_route(arguments, timetables[0], selections[0], street, every))
    request.route.id = ",".join(names)[:200]
    request.rules.max_lines = min(max(len(request.route.today_lines), 2), 3)

    riders = [np.zeros((len(street.pattern(side)),) * 2) for side in (0, 1)]
    tables = [(bare_route(s.route), own) for s, own in zip(selections, variants, strict=True)]
    for name, own in [("", every)] if directions.keys() == {""} else tables:
        if not own:
            raise FileError(f"no trip of route {name} leaves from {window}")
        filters = {**choices.filters, "route": name or names[0]}
        read, named = partial(read_table, sheet, arguments.file), directions.get(loose_id(name))
        if named is None:
            raise FileError(f"{arguments.file} has no row of route {name}")
        parts = riders_of_route(read, replace(choices, filters=filters), named, street, own, once)
        riders = [total + part for total, part in zip(riders, parts, strict=True)]
    for side, matrix in zip(request.route.directions, riders, strict=True):
        ids, flows = [stop.id for stop in side.corridor.stops], side.demand.od_matrix
        flows.SetInParent()
        for start, end in np.argwhere(matrix > 0).tolist():
            flows.flows.add(origin=ids[start], destination=ids[end], passengers=matrix[start, end])
    return request, Origin(street, [trip for variant in every for trip in variant.trips], window)


def _route(
    arguments: argparse.Namespace,
    timetable: Timetable,
    selection: Selection,
    street: Street,
    variants: list[today.Variant],
) -> route_pb2.Route:
    route = route_pb2.Route(layover_share=arguments.layover_share)
    for trips in street.trips:
        corridor = route.directions.add(corridor=corridor_of(timetable, trips, selection)).corridor
        corridor.ClearField("trips")
        route.name = corridor.name
        for stop in corridor.stops if arguments.dwell_minutes is not None else ():
            stop.dwell_minutes = arguments.dwell_minutes
        limit_dwell(corridor, trips, arguments.top_speed_kmh or ExportOptions().top_speed_kmh, note)
    scale = today.dwell_scale(route, street, variants) if arguments.dwell_minutes is None else 1.0
    if scale < 1:
        note(
            f"each stop's saving is cut to {scale:.0%}, which is what today's limited-stop trips "
            "save in the feed; --dwell-minutes sets another"
        )
    for side in route.directions:
        for stop in side.corridor.stops if scale < 1 else ():
            stop.dwell_minutes = round(dwell_of(stop) * scale, 4)
        take_dwell_off_runs(side.corridor)
    outbound = street.pattern(0)
    if unknown := [stop for stop in arguments.turn_at or () if stop not in outbound]:
        raise FileError(f"--turn-at: {unknown[0]!r} is no stop of the way from {outbound[0]!r}")
    turn_at = [outbound.index(stop) for stop in arguments.turn_at or ()]
    today.add_today(route, street, variants, turn_at, note)
    route.fleet.add(buses=sum(line.buses for line in route.today_lines))
    lines = ", ".join(f"{line.buses} on {line.id}" for line in route.today_lines)
    note(f"the feed's trips need {route.fleet[0].buses} buses with their layover: {lines}")
    return route
