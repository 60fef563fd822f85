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


class BlockTrip(NamedTuple):
    """A trip of a block, on its own clock."""

    start: int
    end: int
    trip: str
    first_stop: str
    last_stop: str


class WorkElsewhere(NamedTuple):
    """Trips of other routes that a bus makes in a row."""

    block: str
    trips: list[Record]
    first: BlockTrip
    last: BlockTrip
    before: BlockTrip | None  # the route's own trips on either side
    after: BlockTrip | None

    def away(self, stops: Mapping[str, Record], layover_share: float) -> tuple[float, float]:
        """The seconds by which the bus must be free after the route's trip before, and at which it
        can start one again. Where it has to drive between the two routes, it keeps all the time
        that today's block has for that."""
        first, last, before, after = self.first, self.last, self.before, self.after
        start, end = float(first.start), float(last.end)
        if before is not None and not _are_near(before, first, stops):
            start = min(start, before.end + layover_share * (before.end - before.start))
        if after is not None and _are_near(last, after, stops):
            end = min(end + layover_share * (last.end - last.start), after.start)
        elif after is not None:
            end = after.start
        return start, end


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
        its bus works another route; and those whose blocks do so."""
        keys = _keys_of(departures)
        names, interlined = dict[str, str](), set[str]()
        for (block, offset), in_turn in self._running(timetables, day).items():
            own = [keys.get((timed.trip, offset)) for timed in in_turn]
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

    def of_the_day(
        self, timetables: Sequence[Timetable], departures: Mapping[str, Departure], day: date
    ) -> tuple[dict[str, str], list[WorkElsewhere]]:
        """For all the departures of some routes, by their keys: the name of each one's whole block;
        and what those blocks do on other routes."""
        keys, records = _keys_of(departures), {trip["trip_id"]: trip for trip in self._mates}
        names, elsewhere = dict[str, str](), []
        for (block, offset), in_turn in self._running(timetables, day).items():
            own = [keys.get((timed.trip, 0)) for timed in in_turn]
            if offset or not any(own):
                continue
            names |= dict.fromkeys(filter(None, own), block)
            for is_away, part in groupby(range(len(own)), lambda place: own[place] is None):  # noqa: B023
                if is_away:
                    places = list(part)
                    elsewhere.append(
                        WorkElsewhere(
                            block=block,
                            trips=[records[in_turn[place].trip] for place in places],
                            first=in_turn[places[0]],
                            last=in_turn[places[-1]],
                            before=in_turn[places[0] - 1] if places[0] else None,
                            after=next(iter(in_turn[places[-1] + 1 :]), None),
                        )
                    )
        return names, elsewhere

    def _running(
        self, timetables: Sequence[Timetable], day: date
    ) -> dict[tuple[str, int], list[BlockTrip]]:
        """The trips of each block in their order, by its name and the offset of its day. A block
        says nothing of buses if it has one trip, or trips that overlap, and is left out."""
        calls = {trip: own for each in timetables for trip, own in each.other_calls.items()}
        calendar = Calendar(self._feed, {trip["service_id"] for trip in self._mates})
        blocks: dict[tuple[str, int], set[BlockTrip]] = defaultdict(set)
        for trip, offset in runs_on(calendar, self._mates, day):
            with suppress(FileError, ValueError):
                timed = _block_trip(trip["trip_id"], calls[trip["trip_id"]])
                blocks[trip["block_id"], offset].add(timed)
        return {
            key: in_turn
            for key, unsorted in blocks.items()
            if len(in_turn := sorted(unsorted)) > 1
            if all(one.end <= other.start for one, other in pairwise(in_turn))
        }

    def slack(
        self, timetable: Timetable, departures: Sequence[Departure], layover: float
    ) -> tuple[Floats, Floats]:
        """Seconds by which each may start earlier and end later. Each layover keeps `layover`
        minutes, or what it has if that is less. Two of these share what lies between them."""
        calendar = Calendar(self._feed, {trip["service_id"] for trip in self._mates})
        days, blocks = cache(calendar.days), defaultdict(list)
        for trip in self._mates:
            with suppress(FileError, ValueError):
                timed = _block_trip(trip["trip_id"], timetable.other_calls[trip["trip_id"]])
                blocks[trip["block_id"]].append((timed, trip["service_id"]))
        moving = {departure.trip_id for departure in departures}
        earlier, later = np.full((2, len(departures)), math.inf)
        for index, departure in enumerate(departures):
            trip = departure.trip
            block = [] if departure.frequency else blocks.get(trip.get("block_id", ""), [])
            in_turn = sorted(d for d, service in block if days(service) & days(trip["service_id"]))
            for one, other in pairwise(in_turn):
                spare = _spare(one, other, timetable.stops, 60 * layover)
                spare //= 1 + ({one.trip, other.trip} <= moving)
                if other.trip == trip["trip_id"]:
                    earlier[index] = spare
                if one.trip == trip["trip_id"]:
                    later[index] = spare
        return earlier, later


def _keys_of(departures: Mapping[str, Departure]) -> dict[tuple[str, int], str]:
    """By trip and the offset of its day. A repeating trip's runs are in no block."""
    return {
        (each.trip_id, each.offset): key for key, each in departures.items() if not each.frequency
    }


def _block_trip(trip: str, calls: list[Record]) -> BlockTrip:
    first, *_, last = sorted(
        calls, key=lambda c: whole_number(c, "stop_sequence", "stop_times.txt")
    )
    start, end = (
        time_in(first, "departure_time", "arrival_time"),
        time_in(last, "arrival_time", "departure_time"),
    )
    return BlockTrip(start, end, trip, first["stop_id"], last["stop_id"])


def _spare(one: BlockTrip, other: BlockTrip, stops: dict[str, Record], layover: float) -> float:
    return max(other.start - one.end - layover, 0.0) if _are_near(one, other, stops) else 0.0


def _are_near(one: BlockTrip, other: BlockTrip, stops: Mapping[str, Record]) -> bool:
    """The end of one, and the start of the other."""
    apart = kilometres(stops.get(one.last_stop), stops.get(other.first_stop))
    return one.last_stop == other.first_stop or (apart is not None and apart <= _SAME_TERMINAL_KM)
