"""A design's trips with their times at each stop, and as a table."""

from collections.abc import Iterator
from typing import NamedTuple

from limitedstop.v1 import route_pb2
from limitedstop_service.files.clock import format_time
from limitedstop_service.files.text import spreadsheet_csv


class TimedTrip(NamedTuple):
    trip: route_pb2.RouteTrip
    leaves: float  # seconds of the day, as are the others
    arrives: float
    calls: dict[str, float]  # by stop; none on an empty run


def timed_trips(design: route_pb2.RouteDesign, start: int) -> Iterator[TimedTrip]:
    lines = {line.id: line for line in design.lines}
    for trip in design.trips:
        line, leaves = lines[trip.line], start + 60 * trip.departure_minutes
        side = line.directions[trip.inbound]
        stops = line.inbound_stops if trip.inbound else line.outbound_stops
        calls = {s: leaves + 60 * m for s, m in zip(stops, side.stop_minutes, strict=True)}
        yield TimedTrip(trip, leaves, leaves + 60 * side.run_minutes, calls)


def timetable_csv(route: route_pb2.Route, design: route_pb2.RouteDesign, start: int) -> str:
    """A row for each trip, bus by bus. The outbound stops' columns come before the inbound."""
    stops = [(n, stop) for n, side in enumerate(route.directions) for stop in side.corridor.stops]
    rows: list[list[object]] = [
        ["block", "line", "direction", "leaves", "arrives", *(s.name or s.id for _, s in stops)]
    ]
    for trip, leaves, arrives, calls in sorted(timed_trips(design, start), key=_by_block):
        direction = ("inbound" if trip.inbound else "outbound") + " empty" * (not calls)
        times = (
            format_time(calls[stop.id]) if side == trip.inbound and stop.id in calls else ""
            for side, stop in stops
        )
        rows.append(
            [trip.block, trip.line, direction, *map(format_time, (leaves, arrives)), *times]
        )
    return spreadsheet_csv(rows)


def _by_block(timed: TimedTrip) -> tuple[int, float]:
    return timed.trip.block, timed.leaves
