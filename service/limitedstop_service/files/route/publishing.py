"""Writes the feed again, with a design's trips in place of the window's."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from functools import partial
from pathlib import Path

from limitedstop.v1 import route_pb2
from limitedstop_service.files.clock import Window, format_time
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.gtfs.calendar import Calendar, in_words
from limitedstop_service.files.gtfs.export.days import add_service
from limitedstop_service.files.gtfs.export.headways import cut_around
from limitedstop_service.files.gtfs.export.ids import unused
from limitedstop_service.files.gtfs.feed import Feed, Record
from limitedstop_service.files.gtfs.timetable import Departure
from limitedstop_service.files.gtfs.writer import Edit, Edits, write_feed
from limitedstop_service.files.route.street import Street
from limitedstop_service.files.route.timetable import timed_trips

_NAMING_TRIPS = {
    "transfers.txt": ("from_trip_id", "to_trip_id"),
    "attributions.txt": ("trip_id",),
    "translations.txt": ("record_id",),
}


class DesignFeed:
    """The design runs on the days that all the old trips share. On others, those stay."""

    def __init__(
        self, feed: Feed, street: Street, old: Sequence[Departure], window: Window
    ) -> None:
        self._feed, self._street, self._old, self._window = feed, street, old, window
        self._edits: Edits = defaultdict(Edit)

    def write(self, route: route_pb2.Route, design: route_pb2.RouteDesign, path: Path) -> None:
        if any(trip.offset for trip in self._old):
            raise FileError("the window has trips of the day before; give its times past 24:00")
        service, other_days = self._split_days()
        self._take_out(other_days)
        added = self._add(route, design, service)
        write_feed(self._feed, self._edits, path)
        self._feed.note(
            f"{len(self._old)} trips that leave from {self._window} are replaced by {added}. Their "
            "blocks cover that window only, and are still to be joined to the rest of the day"
        )

    def _split_days(self) -> tuple[str, dict[str, str]]:
        """The design's service, and for each old one that has further days, a service of those."""
        feed, services = self._feed, {trip.trip["service_id"] for trip in self._old}
        calendar, files = Calendar(feed, services), ("calendar.txt", "calendar_dates.txt")
        days = {service: calendar.days(service) for service in sorted(services)}
        taken = {record["service_id"] for file in files for record in feed.records(file)}
        known = {frozenset(own): service for service, own in days.items()}

        def service_of(own: set[date], name: str) -> str:
            if frozenset(own) not in known:
                known[frozenset(own)] = new = unused(name, taken)
                add_service(new, own, any(calendar.weekly[each] for each in days), self._edits)
            return known[frozenset(own)]

        shared = set.intersection(*days.values())
        feed.note(f"the trips are changed on {in_words(shared)}")
        others = {
            s: service_of(own - shared, f"{s}-other") for s, own in days.items() if own - shared
        }
        return service_of(shared, "design"), others

    def _take_out(self, other_days: dict[str, str]) -> None:
        feed, edits, starts = self._feed, self._edits, defaultdict(set)
        moved = {t.trip_id for t in self._old if t.trip["service_id"] in other_days}
        for trip in self._old:
            starts[trip.trip_id].add(round(trip.start))

        def rest_of(span: Record) -> list[Record]:
            return cut_around(span, starts[span["trip_id"]])

        spans = feed.records("frequencies.txt", only=("trip_id", starts))
        repeating = {span["trip_id"] for span in spans if rest_of(span)}
        if both := sorted(moved & repeating):
            raise FileError(
                f"trip {both[0]!r} repeats beyond the window, and on days that the other trips do "
                "not run, so it cannot be replaced; --export-timetable still gives the trips"
            )
        gone = starts.keys() - moved - repeating

        def trip_record(record: Record) -> list[Record]:
            if record["trip_id"] in moved:
                return [record | {"service_id": other_days[record["service_id"]]}]
            return [record] * (record["trip_id"] in repeating)

        def if_kept(columns: tuple[str, ...], record: Record) -> list[Record]:
            is_of_trips = record.get("table_name", "trips") in ("trips", "stop_times")
            return [record] * (not is_of_trips or gone.isdisjoint(map(record.get, columns)))

        edits["trips.txt"] = Edit([trip_record], ("trip_id", starts))
        edits["stop_times.txt"] = Edit([lambda _: []], ("trip_id", gone))
        edits["frequencies.txt"] = Edit([rest_of], ("trip_id", starts.keys() - moved))
        for name, columns in _NAMING_TRIPS.items():
            if dropped := sum(not if_kept(columns, record) for record in feed.records(name)):
                feed.note(f"{dropped} records of {name} name a replaced trip, and are dropped")
                edits[name].rewrites.append(partial(if_kept, columns))

    def _add(self, route: route_pb2.Route, design: route_pb2.RouteDesign, service: str) -> int:
        trips, calls = self._edits["trips.txt"].added, self._edits["stop_times.txt"].added
        records = list(self._feed.records("trips.txt"))
        ids, blocks = ({record.get(c, "") for record in records} for c in ("trip_id", "block_id"))
        names = {bus: unused("design", blocks, True) for bus in range(1, design.buses + 1)}
        for column in sorted({"block_id", "trip_headsign"} - set(self._feed.columns("trips.txt"))):
            self._feed.note(f"trips.txt has no column {column}, so the feed does not show that")
        for trip, _, _, times in timed_trips(design, self._window.start):
            if not times:
                continue
            model, stops = self._street.trips[trip.inbound][0], route.directions[trip.inbound]
            pairs = zip(stops.corridor.stops, model.calls, strict=True)
            served = [(stop, call) for stop, call in pairs if stop.id in times]
            sign = served[-1][0].name or served[-1][0].id
            trip_id, is_local = unused("design", ids, True), len(served) == len(model.calls)
            own = {"trip_id": trip_id, "service_id": service, "block_id": names[trip.block]}
            own |= {} if is_local else {"trip_headsign": f"{sign} ({trip.line.capitalize()})"}
            trips.append(model.trip | {"trip_short_name": ""} | own)
            for stop, call in served:
                time = dict.fromkeys(
                    ("arrival_time", "departure_time"), format_time(times[stop.id])
                )
                calls.append(call | time | {"trip_id": trip_id, "stop_headsign": ""})
        return len(trips)
