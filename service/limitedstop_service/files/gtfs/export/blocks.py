"""Vehicle blocks: a bus must end one trip before it starts the next."""

import math
from collections import defaultdict
from contextlib import suppress
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from limitedstop_service.files.errors import FileError
from limitedstop_service.files.gtfs.calendar import Calendar
from limitedstop_service.files.gtfs.export.runs import Run
from limitedstop_service.files.gtfs.feed import Feed, Record, whole_number
from limitedstop_service.files.gtfs.places import kilometres
from limitedstop_service.files.gtfs.times import time_in
from limitedstop_service.files.gtfs.timetable import Timetable
from limitedstop_service.model.arrays import Floats

# Further apart, the time between two trips is for an empty run, and all of it is kept.
_SAME_TERMINAL_KM = 0.5


class Duty(NamedTuple):
    """A trip of a block, on its own clock."""

    start: int
    end: int
    trip: str
    first_stop: str
    last_stop: str


class Blocks:
    def __init__(self, feed: Feed) -> None:
        self._feed = feed
        self._mates: list[Record] = []

    def mates(self, trips: list[Record]) -> set[str]:
        """Every trip in the blocks of these. Call it before the other methods."""
        blocks = {trip.get("block_id", "") for trip in trips} - {""}
        self._mates = list(self._feed.records("trips.txt", only=("block_id", blocks)))
        return {trip["trip_id"] for trip in self._mates}

    def slack(self, timetable: Timetable, runs: list[Run], layover: float) -> tuple[Floats, Floats]:
        """Seconds by which each may start earlier and end later. Each layover keeps `layover`
        minutes, or what it has if that is less. Two of these runs share what lies between them."""
        calendar = Calendar(self._feed, {trip["service_id"] for trip in self._mates})
        days, blocks = cache(calendar.days), defaultdict(list)
        for trip in self._mates:
            with suppress(FileError, ValueError):
                duty = _duty(trip["trip_id"], timetable.other_calls[trip["trip_id"]])
                blocks[trip["block_id"]].append((duty, trip["service_id"]))
        moving = {run.source.trip_id for run in runs}
        earlier, later = np.full(len(runs), math.inf), np.full(len(runs), math.inf)
        for index, run in enumerate(runs):
            trip = run.source.trip
            block = [] if run.source.frequency else blocks.get(trip.get("block_id", ""), [])
            duties = sorted(d for d, service in block if days(service) & days(trip["service_id"]))
            for one, other in pairwise(duties):
                spare = _spare(one, other, timetable.stops, 60 * layover)
                spare //= 1 + ({one.trip, other.trip} <= moving)
                if other.trip == trip["trip_id"]:
                    earlier[index] = spare
                if one.trip == trip["trip_id"]:
                    later[index] = spare
        return earlier, later


def _duty(trip: str, calls: list[Record]) -> Duty:
    first, *_, last = sorted(
        calls, key=lambda c: whole_number(c, "stop_sequence", "stop_times.txt")
    )
    start, end = (
        time_in(first, "departure_time", "arrival_time"),
        time_in(last, "arrival_time", "departure_time"),
    )
    return Duty(start, end, trip, first["stop_id"], last["stop_id"])


def _spare(one: Duty, other: Duty, stops: dict[str, Record], layover: float) -> float:
    apart = kilometres(stops.get(one.last_stop), stops.get(other.first_stop))
    is_near = one.last_stop == other.first_stop or (
        apart is not None and apart <= _SAME_TERMINAL_KM
    )
    return max(other.start - one.end - layover, 0.0) if is_near else 0.0
