"""A corridor from a timetable."""

from itertools import pairwise

import numpy as np

from limitedstop.v1.problem_pb2 import Corridor, Stop
from limitedstop_service.api.requests.problem import dwell_of
from limitedstop_service.api.requests.stop_times import is_halt_open
from limitedstop_service.files.clock import format_time
from limitedstop_service.files.gtfs.feed import Record
from limitedstop_service.files.gtfs.places import kilometres, position
from limitedstop_service.files.gtfs.routes import Selection, name_of
from limitedstop_service.files.gtfs.timetable import Departure, Timetable
from limitedstop_service.files.stop_ids import number_calls
from limitedstop_service.files.text import Note
from limitedstop_service.model.arrays import Floats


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
        stop = stop_of(stop_id, feed_id, timetable.stops.get(feed_id, {}))
        if run is not None:
            stop.run_minutes = run
        corridor.stops.append(stop)
    return corridor


def stop_of(stop_id: str, feed_id: str, record: Record) -> Stop:
    """With the name and the place that its record in stops.txt has."""
    stop = Stop(id=stop_id, gtfs_stop_id=feed_id, name=record.get("stop_name", "")[:200])
    if place := position(record):
        stop.latitude, stop.longitude = place
    return stop


def limit_dwell(
    corridor: Corridor, departures: list[Departure], top_speed: float | None, note: Note
) -> None:
    """No saving where no bus stops and, with a `top_speed`, none above what the schedule leaves."""
    stops = corridor.stops
    wanted = np.array([dwell_of(s) for s in stops])
    passes = [
        [
            call.get("pickup_type") == call.get("drop_off_type") == "1"
            for call in trip.calls[trip.corridor]
        ]
        for trip in departures
    ]
    allowed = wanted * (1 - np.mean(passes, axis=0))
    if closed := np.count_nonzero((allowed < wanted)[1:-1]):
        note(
            f"buses take nobody up or down at {closed} stops, so skipping those saves nothing there"
        )
    if top_speed is not None:
        left = _time_at_stops(corridor, departures[0].rounding > 0, top_speed)
        if tight := np.count_nonzero((left < allowed - 0.005)[1:-1]):
            note(
                f"at {tight} stops the saving is cut to what the schedule leaves above the driving "
                f"time at {top_speed:g} km/h (--top-speed-kmh)"
            )
        allowed = np.where(left < allowed - 0.005, left, allowed)
    for stop, before, after in list(zip(stops, wanted, allowed, strict=True))[1:-1]:
        if after < before:
            if is_halt_open(stop):
                stop.max_halt_minutes = round(after, 4)
            cut_dwell(stop, after)


def cut_dwell(stop: Stop, minutes: float) -> None:
    """A dwell that was only assumed is marked, so that it does not pass for a given one."""
    if is_halt_open(stop):
        stop.estimated_dwell_minutes = round(minutes, 4)
    stop.dwell_minutes = round(minutes, 4)


def _time_at_stops(corridor: Corridor, is_rounded: bool, top_speed: float) -> Floats:
    """For each stop, from the link that leads to it. Whole minutes are smoothed over five links."""
    places = [
        {"stop_lat": str(s.latitude), "stop_lon": str(s.longitude)}
        if s.HasField("latitude")
        else None
        for s in corridor.stops
    ]
    runs = [stop.run_minutes for stop in corridor.stops[:-1]]
    lengths = [kilometres(*link) for link in pairwise(places)]
    spare = np.array(
        [
            run / 2 if km is None else run - 60 * km / top_speed
            for run, km in zip(runs, lengths, strict=True)
        ]
    )
    reach = 2 if is_rounded else 0
    smooth = [spare[max(link - reach, 0) : link + reach + 1].mean() for link in range(len(spare))]
    return np.maximum([0.0, *smooth], 0)


def take_dwell_off_runs(corridor: Corridor) -> None:
    """What a link is too short to give up comes off the next ones, so the whole keeps its time."""
    owed = 0.0
    for before, stop in pairwise(corridor.stops):
        dwell = dwell_of(stop)
        left = before.run_minutes - owed - dwell * (stop.id != corridor.stops[-1].id)
        before.run_minutes, owed = round(max(left, 0.0), 4), max(-left, 0.0)
