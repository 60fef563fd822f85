"""Stops and shapes that no trip uses any longer, once a whole day is changed."""

from collections.abc import Container, Iterable
from functools import partial

from limitedstop_service.files.gtfs.export.runs import Run
from limitedstop_service.files.gtfs.feed import Feed, Record
from limitedstop_service.files.gtfs.timetable import Departure
from limitedstop_service.files.gtfs.writer import Edits

# Where else a stop may be named. One that is, or that belongs to a station, stays.
_NAMING_STOPS = {
    "transfers.txt": ("from_stop_id", "to_stop_id"),
    "pathways.txt": ("from_stop_id", "to_stop_id"),
    "fare_leg_join_rules.txt": ("from_stop_id", "to_stop_id"),
    "stop_areas.txt": ("stop_id",),
    "location_group_stops.txt": ("stop_id",),
    "translations.txt": ("record_id",),
}


class Leftovers:
    """Is told what the changes take out of the feed and what they put in."""

    def __init__(self) -> None:
        self._stops, self._shapes = set[str](), set[str]()
        self._used_stops, self._used_shapes = set[str](), set[str]()

    def take_out(self, trips: Iterable[Departure]) -> None:
        for trip in trips:
            self._stops.update(trip.pattern)
            self._shapes.add(trip.trip.get("shape_id", ""))

    def put_in(self, runs: Iterable[Run]) -> None:
        for run in runs:
            self._used_stops.update(run.source.pattern[call] for call in run.served.nonzero()[0])
            self._used_shapes.add(run.source.trip.get("shape_id", ""))

    def remove(self, feed: Feed, edits: Edits, touched: Container[str]) -> None:
        """But for those of the trips that are not `touched`."""
        stops, shapes = self._stops - self._used_stops, self._shapes - self._used_shapes - {""}
        for name, column, ids in (
            ("stop_times.txt", "stop_id", stops),
            ("trips.txt", "shape_id", shapes),
        ):
            records = feed.records(name, only=(column, set(ids))) if ids else ()
            ids -= {record[column] for record in records if record["trip_id"] not in touched}
        if stops:
            named = {
                record.get(column, "")
                for name, columns in _NAMING_STOPS.items()
                for record in feed.records(name)
                for column in columns
            }
            named |= {r["stop_id"] for r in feed.records("stops.txt") if r.get("parent_station")}
            if staying := stops & named:
                feed.note(
                    f"{len(staying)} stops that no trip serves any longer stay in stops.txt, as "
                    f"other records name them: {', '.join(sorted(staying)[:20])}"
                )
            stops -= named
        for name, column, ids in (
            ("stops.txt", "stop_id", stops),
            ("shapes.txt", "shape_id", shapes),
        ):
            if ids and name in feed.files:
                feed.note(
                    f"no trip uses these any longer, so they leave {name}: {', '.join(sorted(ids))}"
                )
                edits[name].rewrites.append(partial(_unless_among, column, ids))
                edits[name].only = (column, ids)


def _unless_among(column: str, ids: Container[str], record: Record) -> list[Record]:
    return [] if record[column] in ids else [record]
