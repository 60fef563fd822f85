"""The departures of one route and direction on one day."""

from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from limitedstop_service.files.clock import Window, parse_time
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.gtfs.feed import Feed, Record, whole_number
from limitedstop_service.files.gtfs.routes import Selection, route_and_trips
from limitedstop_service.files.gtfs.times import frequency_starts, time_in, trip_times
from limitedstop_service.model.arrays import Floats

Pattern = tuple[str, ...]  # stop ids in the order of travel


@dataclass(frozen=True, eq=False)
class Departure:
    trip: Record
    calls: list[Record]  # of stop_times.txt, in order
    arrivals: Floats  # seconds of the selected day; blanks are interpolated
    departures: Floats
    offset: int  # of the trip's own clock from that day's
    frequency: Record | None  # the record of frequencies.txt that this is one run of
    corridor: slice  # of its calls

    @property
    def trip_id(self) -> str:
        return self.trip["trip_id"]

    @property
    def start(self) -> float:
        return float(self.departures[self.corridor][0])

    @cached_property
    def pattern(self) -> Pattern:
        return tuple(call["stop_id"] for call in self.calls)

    @cached_property
    def rounding(self) -> float:
        """Seconds by which the time between two of its stops may be off."""
        times = (
            call[column] for call in self.calls for column in ("arrival_time", "departure_time")
        )
        return 60.0 * all(time.endswith(":00") for time in times if time)

    @property
    def is_by_headway(self) -> bool:
        return self.frequency is not None and self.frequency.get("exact_times", "") != "1"


@dataclass(frozen=True)
class Timetable:
    route: Record
    stops: dict[str, Record]
    departures: list[Departure]  # the whole day's, by time
    other_calls: dict[str, list[Record]]  # of the further trips that were asked for

    def patterns(self, window: Window) -> dict[Pattern, list[Departure]]:
        """Of the trips that leave their own first stop in the window, the commonest first."""
        found: dict[Pattern, list[Departure]] = defaultdict(list)
        for departure in self.departures:
            if window.holds(departure.start):
                found[departure.pattern].append(departure)
        return dict(sorted(found.items(), key=lambda item: -len(item[1])))

    def other_departure(self, trip: Record) -> Departure:
        """Of one of the further trips."""
        return _departures(trip, self.other_calls[trip["trip_id"]], [], self.stops, 0)[0]

    def covering(self, stops: Pattern) -> list[Departure]:
        """The trips that make these calls in a row, by their time at the first."""
        found = []
        for departure in self.departures:
            first = first_call(stops, departure.pattern)
            if first is not None:
                found.append(replace(departure, corridor=slice(first, first + len(stops))))
        return sorted(found, key=lambda each: (each.start, each.trip_id))


def first_call(stops: Pattern, within: Pattern) -> int | None:
    return next((i for i in range(len(within)) if within[i : i + len(stops)] == stops), None)


def read_timetable(
    feed: Feed, selection: Selection, further: Callable[[list[Record]], set[str]] = lambda _: set()
) -> Timetable:
    """`further` names other trips whose calls are wanted, so that the feed is read only once."""
    route, trips = route_and_trips(feed, selection)
    ids = {trip["trip_id"] for trip, _ in trips}
    others = further([trip for trip, _ in trips])
    calls: dict[str, list[Record]] = defaultdict(list)
    columns = ("trip_id", "stop_id", "stop_sequence", "arrival_time", "departure_time")
    for record in feed.records("stop_times.txt", *columns, only=("trip_id", ids | others)):
        calls[record["trip_id"]].append(record)
    used = {call["stop_id"] for own in calls.values() for call in own}
    stops = {r["stop_id"]: r for r in feed.records("stops.txt", "stop_id", only=("stop_id", used))}
    if missing := sorted(used - stops.keys() - {""}):
        feed.note(
            f"stops.txt lacks {len(missing)} stops that the trips call at, such as {missing[0]!r}"
        )
    spans: dict[str, list[Record]] = defaultdict(list)
    needed = ("trip_id", "start_time", "end_time", "headway_secs")
    for record in feed.records("frequencies.txt", *needed, only=("trip_id", ids)):
        spans[record["trip_id"]].append(record)

    departures, faults = [], {}
    for trip, offset in trips:
        own, repeats = calls[trip["trip_id"]], spans[trip["trip_id"]]
        try:
            departures += _departures(trip, own, repeats, stops, offset)
        except FileError as fault:
            if _may_leave_in(selection.window, own, repeats, offset):
                raise
            faults[trip["trip_id"]] = fault
    if faults:
        feed.note(f"{len(faults)} trips are left out, such as: {next(iter(faults.values()))}")
    departures.sort(key=lambda each: (each.start, each.trip_id))
    return Timetable(route, stops, departures, {trip: calls[trip] for trip in others})


def _departures(
    trip: Record, calls: list[Record], spans: list[Record], stops: dict[str, Record], offset: int
) -> list[Departure]:
    if len(calls) < 2:
        raise FileError(f"trip {trip['trip_id']!r} has no stop times, or only one")
    if _is_on_demand(calls):
        raise FileError(f"trip {trip['trip_id']!r} runs on demand")
    calls.sort(key=lambda record: whole_number(record, "stop_sequence", "stop_times.txt"))
    times = trip_times(calls, stops)
    starts = {start: span for span in spans for start in frequency_starts(span)}
    runs = starts.items() if spans else [(times[1, 0], None)]
    moved = ((times + (start - times[1, 0] + offset), span) for start, span in runs)
    return [
        Departure(trip, calls, own[0], own[1], offset, span, slice(0, len(calls)))
        for own, span in moved
        if np.max(own) >= 0
    ]


def _is_on_demand(calls: list[Record]) -> bool:
    return any(call.get("start_pickup_drop_off_window") or not call["stop_id"] for call in calls)


def _starts(calls: list[Record], spans: list[Record]) -> list[int]:
    if spans:
        return [start for span in spans for start in frequency_starts(span)]
    first = min(calls, key=lambda call: whole_number(call, "stop_sequence", "stop_times.txt"))
    return [time_in(first, "departure_time", "arrival_time")]


def _may_leave_in(window: Window, calls: list[Record], spans: list[Record], offset: int) -> bool:
    """Whether a faulty trip is needed, by such of its times as can be read."""
    if len(calls) < 2 or _is_on_demand(calls):
        return False
    with suppress(FileError):  # the fault may lie in the very times that say when it leaves
        return any(window.holds(start + offset) for start in _starts(calls, spans))
    texts = [span[column] for span in spans for column in ("start_time", "end_time")] or [
        call[column] for call in calls for column in ("arrival_time", "departure_time")
    ]
    times = [time + offset for text in texts if (time := parse_time(text)) is not None]
    last = max if spans else min
    return bool(times) and min(times) < window.end and last(times) >= window.start
