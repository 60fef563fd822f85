"""Writes a schedule's runs into the feed."""

from collections import defaultdict
from pathlib import Path

from limitedstop_service.files.clock import format_time
from limitedstop_service.files.gtfs.export import headways
from limitedstop_service.files.gtfs.export.days import split_services
from limitedstop_service.files.gtfs.export.ids import unused
from limitedstop_service.files.gtfs.export.marking import Marking
from limitedstop_service.files.gtfs.export.options import ExportOptions
from limitedstop_service.files.gtfs.export.references import Heir, References
from limitedstop_service.files.gtfs.export.runs import Run
from limitedstop_service.files.gtfs.export.scheduling import Schedule
from limitedstop_service.files.gtfs.feed import Feed, Record
from limitedstop_service.files.gtfs.times import time_in
from limitedstop_service.files.gtfs.writer import Edit, Edits, write_feed


class Publication:
    """A changed trip keeps its id, unless the old one lives on: for its other runs, or its other
    days. Its heirs are then copies, and stand after it."""

    def __init__(self, feed: Feed, schedule: Schedule, options: ExportOptions) -> None:
        self._feed, self._schedule, self._is_plain = feed, schedule, options.is_plain
        self._edits: Edits = defaultdict(Edit)
        self._runs: dict[str, list[Run]] = defaultdict(list)
        changing = {run.source.trip_id for run in schedule.runs if run.is_changed}
        for run in schedule.runs:
            # A plain export leaves a repeating trip's other runs in frequencies.txt.
            if run.is_changed or (run.source.trip_id in changing and not self._is_plain):
                self._runs[run.source.trip_id].append(run)
        self.trip_ids = {run: run.source.trip_id for run in schedule.runs}
        self._marking: Marking | None = None
        self._references: References | None = None
        if self._runs:
            self._plan_edits(options)

    def write(self, path: Path) -> None:
        write_feed(self._feed, self._edits, path, verbatim=self._is_plain)
        if self._references is not None:
            self._references.report()

    def _plan_edits(self, options: ExportOptions) -> None:
        feed, edits, timetable = self._feed, self._edits, self._schedule.timetable
        services = {runs[0].source.trip["service_id"] for runs in self._runs.values()}
        self._services = split_services(feed, services, options.only_days, edits)
        self._spans: dict[str, list[Record]] = defaultdict(list)
        for record in feed.records("frequencies.txt", only=("trip_id", self._runs)):
            self._spans[record["trip_id"]].append(record)
        self._taken = {trip["trip_id"] for trip in feed.records("trips.txt")}
        self._new_spans: dict[str, list[Record]] = defaultdict(list)
        self._heirs = {trip: self._heirs_of(trip, runs) for trip, runs in self._runs.items()}
        rewrites = {
            "trips.txt": self._trips,
            "stop_times.txt": self._stop_times,
            "frequencies.txt": self._frequencies,
        }
        for name, rewrite in rewrites.items():
            edits[name] = Edit([rewrite], ("trip_id", self._runs))
        if not self._is_plain:
            self._marking = Marking(feed, timetable.route, options, edits)
            self._references = References(feed, self._heirs, timetable.stops, self._marking)
            self._references.add_to(edits)

    def _heirs_of(self, trip: str, runs: list[Run]) -> list[Heir]:
        """Also notes the records of frequencies.txt that they get."""
        heirs: list[Heir] = []
        spans = self._new_spans[trip]

        def add(kind: str, run: Run | None) -> str:
            heirs.append(Heir(unused(f"{trip}-{kind}", self._taken, True) if heirs else trip, run))
            return heirs[-1].trip_id

        if runs[0].source.trip["service_id"] in self._services:
            add("other", None)
            spans += self._spans[trip]
        starts = _own_starts(runs)
        rest = [part for span in self._spans[trip] for part in headways.cut_around(span, starts)]
        if rest:
            local = add("local", None)
            spans += [{**span, "trip_id": local} for span in rest]
        lines = [[run for run in runs if run.limited == limited] for limited in (False, True)]
        for group in filter(None, lines) if self._schedule.by_headway else ([r] for r in runs):
            first = group[0]
            if self._schedule.by_headway and rest and first.keeps_its_run_times:
                trip_id = local
            else:
                trip_id = add("limited" if first.limited else "local", first)
            if not self._is_plain:  # whose timetable lists a run under its repeating trip's id
                self.trip_ids |= dict.fromkeys(group, trip_id)
            spans += [headways.frequency(group, runs, trip_id)] if self._schedule.by_headway else []
        return heirs

    def _trips(self, record: Record) -> list[Record]:
        changed, others = self._services.get(record["service_id"], (record["service_id"],) * 2)
        is_split, records = changed != others, []
        for number, (trip_id, run) in enumerate(self._heirs[record["trip_id"]]):
            service = others if is_split and number == 0 else changed
            new = {**record, "trip_id": trip_id, "service_id": service}
            keeps_block = self._is_plain and trip_id == record["trip_id"]
            if run and run.source.frequency and "block_id" in new and not keeps_block:
                new["block_id"] = ""  # several runs of one repeating trip are not on one bus
            if run and run.limited and self._marking:
                last = run.source.pattern[run.served.nonzero()[0][-1]]
                new = self._marking.trip(new, self._schedule.timetable.stops.get(last, {}))
            records.append(new)
        return records

    def _stop_times(self, record: Record) -> list[Record]:
        heirs, source = self._heirs[record["trip_id"]], self._runs[record["trip_id"]][0].source
        rows = [record] if heirs[0].run is None else []
        if record == source.calls[-1]:
            for trip_id, run in heirs[len(rows) :]:
                calls = source.calls if run is None else self._calls(run)
                rows += [{**call, "trip_id": trip_id} for call in calls]
        return rows

    def _frequencies(self, record: Record) -> list[Record]:
        trip = record["trip_id"]
        if self._is_plain:
            return headways.cut_around(record, _own_starts(self._runs[trip]), as_exact=True)
        spans = sorted(
            self._new_spans[trip], key=lambda s: (s["trip_id"], time_in(s, "start_time"))
        )
        later = [span for span in spans if span not in self._spans[trip]]
        return [record] * (record in spans) + later * (record == self._spans[trip][-1])

    def _calls(self, run: Run) -> list[Record]:
        rows, kept = [], run.served.nonzero()[0].tolist()
        for index in kept:
            call = run.source.calls[index]
            times = (
                run.arrivals[index] - run.source.offset,
                run.departures[index] - run.source.offset,
            )
            new = dict(
                zip(("arrival_time", "departure_time"), map(format_time, times), strict=True)
            )
            is_blank = not (call["arrival_time"] or call["departure_time"])
            if self._is_plain:
                if "timepoint" in call and not call["arrival_time"]:
                    new["timepoint"] = "0"
            elif is_blank and index not in (kept[0], kept[-1]):
                # Without the column that says so, an estimate would be read as exact.
                new = new | {"timepoint": "0"} if "timepoint" in call and run.limited else {}
            marking = self._marking if run.limited else None
            rows.append(marking.call(call | new) if marking else call | new)
        return rows


def _own_starts(runs: list[Run]) -> set[int]:
    """When they leave today, on their trip's own clock."""
    return {round(run.source.departures[0]) - run.source.offset for run in runs}
