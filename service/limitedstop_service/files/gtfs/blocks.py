"""Vehicle blocks: a bus must end one trip before it starts the next."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import date
from functools import cache
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from limitedstop_service.files.errors import FileError
from limitedstop_service.files.gtfs.calendar import Calendar
from limitedstop_service.files.gtfs.feed import Feed, Record, whole_number
from limitedstop_service.files.gtfs.places import kilometres
from limitedstop_service.files.gtfs.routes import runs_on
from limitedstop_service.files.gtfs.times import time_in
from limitedstop_service.files.gtfs.timetable import Departure, Timetable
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
        found = list(self._feed.records("trips.txt", only=("block_id", blocks)))
        self._mates += [trip for trip in found if trip not in self._mates] if self._mates else found
        return {trip["trip_id"] for trip in found}

    def stretches(
        self, timetables: Sequence[Timetable], departures: Mapping[str, Departure], day: date
    ) -> tuple[dict[str, str], set[str]]:
        """For these departures, by their keys: the name of each one's block, which is cut wherever
        its bus works another route; and those whose blocks do so.

        A block says nothing of buses if it has one trip, or trips that overlap, and is left out.
        """
        calls = {trip: own for each in timetables for trip, own in each.other_calls.items()}
        keys = {
            (each.trip_id, each.offset): key
            for key, each in departures.items()
            if not each.frequency
        }
        calendar = Calendar(self._feed, {trip["service_id"] for trip in self._mates})
        blocks: dict[tuple[str, int], set[Duty]] = defaultdict(set)
        for trip, offset in runs_on(calendar, self._mates, day):
            with suppress(FileError, ValueError):
                blocks[trip["block_id"], offset].add(_duty(trip["trip_id"], calls[trip["trip_id"]]))
        names, interlined = dict[str, str](), set[str]()
        for (block, offset), unsorted in blocks.items():
            duties = sorted(unsorted)
            own = [keys.get((duty.trip, offset)) for duty in duties]
            if len(duties) < 2 or any(one.end > other.start for one, other in pairwise(duties)):
                continue
            name = f"{block} of the day before" if offset else block
            stretches = [
                list(part) for is_away, part in groupby(own, lambda key: key is None) if not is_away
            ]
            for number, stretch in enumerate(stretches, 1):
                names |= {
                    key: name if number == 1 else f"{name}/{number}" for key in stretch if key
                }
            if None in own:
                interlined |= set(filter(None, own))
        return names, interlined

    def slack(
        self, timetable: Timetable, departures: Sequence[Departure], layover: float
    ) -> tuple[Floats, Floats]:
        """Seconds by which each may start earlier and end later. Each layover keeps `layover`
        minutes, or what it has if that is less. Two of these share what lies between them."""
        calendar = Calendar(self._feed, {trip["service_id"] for trip in self._mates})
        days, blocks = cache(calendar.days), defaultdict(list)
        for trip in self._mates:
            with suppress(FileError, ValueError):
                duty = _duty(trip["trip_id"], timetable.other_calls[trip["trip_id"]])
                blocks[trip["block_id"]].append((duty, trip["service_id"]))
        moving = {departure.trip_id for departure in departures}
        earlier, later = np.full((2, len(departures)), math.inf)
        for index, departure in enumerate(departures):
            trip = departure.trip
            block = [] if departure.frequency else blocks.get(trip.get("block_id", ""), [])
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
