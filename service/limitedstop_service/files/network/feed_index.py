"""One service day of a feed in memory, from which each route gets an excerpt."""

import csv
import io
from collections import Counter, defaultdict
from collections.abc import Collection, Container, Iterable, Iterator
from datetime import date
from functools import cached_property

from limitedstop_service.files.clock import Window, parse_time
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.gtfs.calendar import Calendar
from limitedstop_service.files.gtfs.feed import Feed, Record
from limitedstop_service.files.gtfs.timetable import Pattern
from limitedstop_service.files.stop_ids import clean_id

# The column by which each file is cut. Routes and stops are few, and every excerpt has them all.
_KEYS = {
    "routes.txt": "route_id",
    "stops.txt": "stop_id",
    "calendar.txt": "service_id",
    "calendar_dates.txt": "service_id",
    "trips.txt": "trip_id",
    "stop_times.txt": "trip_id",
    "frequencies.txt": "trip_id",
    "shapes.txt": "shape_id",
}


class FeedIndex:
    """Of the trips of `day`. Their stop patterns are those that leave in `window`."""

    def __init__(self, feed: Feed, day: date | None, window: Window) -> None:
        self._feed, self._window = feed, window
        self._headers: dict[str, bytes] = {}
        self._texts: dict[str, dict[str, bytearray]] = {}  # by file and key
        self.routes = {each["route_id"]: each for each in self._read("routes.txt")}
        self.stops = {each["stop_id"]: each for each in self._read("stops.txt")}
        for name in ("calendar.txt", "calendar_dates.txt"):
            self._skim(name)
        trips = list(self._read("trips.txt", required=("route_id", "service_id")))
        self.trips = {trip["trip_id"]: trip for trip in self._running(trips, day)}
        self._skim("frequencies.txt", self.trips)
        self._skim("shapes.txt", {trip.get("shape_id", "") for trip in self.trips.values()})
        # By route: the ids of the trips of each of its patterns.
        self.patterns: dict[str, dict[Pattern, list[str]]] = defaultdict(lambda: defaultdict(list))
        self._read_patterns()

    @cached_property
    def trip_counts(self) -> Counter[str]:
        """By route, of the whole day. A repeating trip counts once."""
        return Counter(trip["route_id"] for trip in self.trips.values())

    def excerpt(self, route_ids: Collection[str]) -> dict[str, bytes]:
        """A feed with these routes' trips, the others of their blocks, and one trip of each pattern
        of another route that shares a stop with them."""
        own = [trip for trip in self.trips.values() if trip["route_id"] in route_ids]
        blocks = {trip.get("block_id", "") for trip in own} - {""}
        stops = {
            stop for route in route_ids for pattern in self.patterns[route] for stop in pattern
        }
        wanted = {trip["trip_id"] for trip in own} | {
            ids[len(ids) // 2]
            for patterns in self.patterns.values()
            for pattern, ids in patterns.items()
            if not stops.isdisjoint(pattern)
        }
        trips = [
            trip
            for key, trip in self.trips.items()
            if key in wanted or trip.get("block_id") in blocks
        ]
        values: dict[str, Iterable[str]] = {
            "route_id": self.routes,
            "stop_id": self.stops,
            "service_id": dict.fromkeys(trip["service_id"] for trip in trips),
            "trip_id": [trip["trip_id"] for trip in trips],
            "shape_id": dict.fromkeys(trip.get("shape_id", "") for trip in own),
        }
        return {
            name: header + b"".join(self._texts[name].get(key, b"") for key in values[_KEYS[name]])
            for name, header in self._headers.items()
        }

    def _running(self, trips: list[Record], day: date | None) -> list[Record]:
        services, feed = {trip["service_id"] for trip in trips}, self._feed
        texts = {
            name: own + b"".join(self._texts[name].values()) for name, own in self._headers.items()
        }
        with Feed(feed.path, feed.note, excerpt=texts | {"stop_times.txt": b""}) as known:
            calendar = Calendar(known, services)
        running = {service for service in services if day and calendar.runs(service, day)}
        if not running:
            cause = f"no trip runs on {day}" if day else "a network needs a service day"
            raise FileError(
                f"{cause}; the calendar of {feed.path} covers {calendar.date_range(services)}. "
                "Pick one with --date"
            )
        return [trip for trip in trips if trip["service_id"] in running]

    def _read_patterns(self) -> None:
        calls: dict[str, list[tuple[int, str, str]]] = defaultdict(list)
        known: dict[str, str] = {}  # so that a text that repeats is held once
        for call in self._read("stop_times.txt", self.trips, ("stop_id", "stop_sequence")):
            if (order := call["stop_sequence"]).isdecimal() or (
                order := clean_id(order)
            ).isdecimal():
                stop, time = call["stop_id"], call.get("departure_time", "")
                calls[call["trip_id"]].append(
                    (int(order[:18]), known.setdefault(stop, stop), known.setdefault(time, time))
                )
        if not calls:
            raise FileError(f"stop_times.txt in {self._feed.path} has no calls of that day's trips")
        repeating = self._texts.get("frequencies.txt", {})
        for trip_id, own in calls.items():
            own.sort()
            if trip_id in repeating or self._window.holds(parse_time(own[0][2]) or 0):
                pattern = tuple(stop for _, stop, _ in own)
                self.patterns[self.trips[trip_id]["route_id"]][pattern].append(trip_id)

    def _skim(self, name: str, wanted: Container[str] | None = None) -> None:
        for _ in self._read(name, wanted):
            pass

    def _read(
        self, name: str, wanted: Container[str] | None = None, required: tuple[str, ...] = ()
    ) -> Iterator[Record]:
        """Yields the records whose key is wanted, and keeps their text."""
        key, texts = _KEYS[name], self._texts.setdefault(name, defaultdict(bytearray))
        for columns, rows, records in self._feed.blocks(
            name, None if wanted is None else (key, wanted)
        ):
            if missing := [column for column in (key, *required) if column not in columns]:
                raise FileError(f"{name} in {self._feed.path} has no column {missing[0]}")
            self._headers.setdefault(name, _header(columns))
            for place, record in records.items():
                texts[record[key]] += (rows[place].rstrip("\r\n") + "\n").encode()
                yield record


def _header(columns: list[str]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(columns)
    return text.getvalue().encode()
