"""A corridor from a timetable."""

import numpy as np

from limitedstop.v1.problem_pb2 import Corridor
from limitedstop_service.files.clock import format_time
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.gtfs.places import position
from limitedstop_service.files.gtfs.routes import Selection, name_of
from limitedstop_service.files.gtfs.timetable import Departure, Pattern, Timetable
from limitedstop_service.files.stop_ids import number_calls


def pick_pattern(timetable: Timetable, selection: Selection, number: int | None) -> Pattern:
    trips = timetable.patterns(selection.window)
    if not trips:
        raise FileError(f"no trip of route {selection.route} leaves from {selection.window}")
    patterns = list(trips)
    if (number is None and len(patterns) > 1) or not 1 <= (number or 1) <= len(patterns):
        listed = "\n".join(
            f"{index}: {len(trips[stops])} trips over {len(stops)} stops, "
            f"from {stops[0]} to {stops[-1]}"
            for index, stops in enumerate(patterns[:20], 1)
        )
        raise FileError(
            f"the trips have {len(patterns)} stop patterns; pick one with --pattern.\n{listed}"
        )
    return patterns[(number or 1) - 1]


def corridor_of(
    timetable: Timetable, departures: list[Departure], selection: Selection
) -> Corridor:
    """Its run times still include dwell, as a timetable's do: see `take_dwell_off_runs`."""
    route, pattern = timetable.route, departures[0].pattern[departures[0].corridor]
    corridor = Corridor(
        id=route["route_id"],
        name=name_of(route),
        trips=len(departures),
        period_minutes=selection.window.minutes,
    )
    source = corridor.gtfs
    source.route_id, source.service_date = route["route_id"], str(selection.day)
    source.window_start, source.window_end = map(format_time, selection.window)
    if (direction := departures[0].trip.get("direction_id", "")).isdigit():
        source.direction_id = int(direction)
    times = [[*t.departures[t.corridor][:-1], t.arrivals[t.corridor][-1]] for t in departures]
    leaving = np.mean(times, axis=0)
    minutes = [*(np.diff(leaving) / 60).round(4).tolist(), None]
    for stop_id, feed_id, run in zip(number_calls(pattern), pattern, minutes, strict=True):
        record = timetable.stops.get(feed_id, {})
        name = record.get("stop_name", "")[:200]
        stop = corridor.stops.add(id=stop_id, gtfs_stop_id=feed_id, name=name, run_minutes=run)
        if place := position(record):
            stop.latitude, stop.longitude = place
    return corridor


def take_dwell_off_runs(corridor: Corridor) -> None:
    for before, stop in zip(corridor.stops, corridor.stops[1:-1], strict=False):
        dwell = stop.dwell_minutes if stop.HasField("dwell_minutes") else 0.5
        before.run_minutes = round(max(0.0, before.run_minutes - dwell), 4)
