"""Records in other files that name a changed trip, or one of its calls."""

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

from limitedstop_service.files.gtfs.export.marking import Marking
from limitedstop_service.files.gtfs.export.runs import Run
from limitedstop_service.files.gtfs.feed import Feed, Record
from limitedstop_service.files.gtfs.writer import Edits

_TIMED = ("1", "4", "5")  # transfer types at which one bus waits for, or becomes, another


class Heir(NamedTuple):
    """A trip of the new feed that stands for one of the old."""

    trip_id: str
    run: Run | None  # None if it is the old trip, as it was


class References:
    def __init__(
        self,
        feed: Feed,
        heirs: dict[str, list[Heir]],
        stops: Mapping[str, Record],
        limiteds: Mapping[Run, Marking],
    ) -> None:
        """A trip that is replaced on all of its days has no heirs."""
        self._feed, self._heirs, self._stops, self._limiteds = feed, heirs, stops, limiteds
        self._orphans: Counter[str] = Counter()  # by file: records of such trips
        self._dropped: list[str] = []
        self._retimed: list[str] = []

    def add_to(self, edits: Edits) -> None:
        edits["transfers.txt"].rewrites += [
            lambda record: self._transfers(record, "from"),
            lambda record: self._transfers(record, "to"),
        ]
        edits["translations.txt"].rewrites.append(self._translations)
        edits["attributions.txt"].rewrites.append(self._attributions)

    def report(self) -> None:
        for name, count in self._orphans.items():
            self._feed.note(f"{count} records of {name} name a replaced trip, and are dropped")
        if self._dropped:
            self._feed.note(
                f"{len(self._dropped)} transfers are dropped, because the trip no longer calls "
                f"there: {', '.join(self._dropped[:10])}. --must-serve keeps a stop"
            )
        if self._retimed:
            self._feed.note(
                f"check {len(self._retimed)} timed transfers whose trips have new times: "
                f"{', '.join(self._retimed[:10])}"
            )

    def _transfers(self, record: Record, side: str) -> list[Record]:
        trip, stop, route = (f"{side}_{name}_id" for name in ("trip", "stop", "route"))
        if record.get(trip) not in self._heirs:
            return self._route_transfers(record, side)
        kept = []
        for heir in self._heirs_of(record[trip], "transfers.txt"):
            new, where = {**record, trip: heir.trip_id}, f"{heir.trip_id} at {record.get(stop)}"
            if heir.run and record.get(stop) and record[stop] not in self._places(heir.run):
                self._dropped.append(where)
                continue
            if heir.run and record.get("transfer_type") in _TIMED:
                self._retimed.append(where)
            if heir.run and heir.run.limited and record.get(route):
                new[route] = self._limiteds[heir.run].route_id
            kept.append(new)
        return kept

    def _route_transfers(self, record: Record, side: str) -> list[Record]:
        """A rule for the whole route holds for the limited's own route too, where that calls."""
        route, stop = f"{side}_route_id", record.get(f"{side}_stop_id")
        if record.get(f"{side}_trip_id"):
            return [record]
        own_routes = {
            marking.route_id: None
            for run, marking in self._limiteds.items()
            if record.get(route) == marking.local_route_id != marking.route_id
            if stop in self._places(run)
        }
        return [record, *({**record, route: route_id} for route_id in own_routes)]

    def _heirs_of(self, trip: str, file: str) -> list[Heir]:
        if not self._heirs[trip]:
            self._orphans[file] += 1
        return self._heirs[trip]

    def _translations(self, record: Record) -> list[Record]:
        table = record.get("table_name")
        if table not in ("trips", "stop_times") or record.get("record_id") not in self._heirs:
            return [record]
        kept = []
        for trip_id, run in self._heirs_of(record["record_id"], "translations.txt"):
            new = {**record, "record_id": trip_id}
            if run and run.limited:
                gone = {
                    c["stop_sequence"]
                    for c, s in zip(run.source.calls, run.served, strict=True)
                    if not s
                }
                if table == "stop_times" and record.get("record_sub_id") in gone:
                    continue
                if record.get("field_name", "").endswith("headsign"):
                    new["translation"] = self._limiteds[run].sign(record.get("translation", ""))
            kept.append(new)
        return kept

    def _attributions(self, record: Record) -> list[Record]:
        if record.get("trip_id") not in self._heirs:
            return [record]
        copy = {**record, "attribution_id": ""}
        return [
            record if trip_id == record["trip_id"] else {**copy, "trip_id": trip_id}
            for trip_id, _ in self._heirs_of(record["trip_id"], "attributions.txt")
        ]

    def _places(self, run: Run) -> set[str]:
        stops = {
            stop for stop, served in zip(run.source.pattern, run.served, strict=True) if served
        }
        return stops | {self._stops.get(stop, {}).get("parent_station", "") for stop in stops}
