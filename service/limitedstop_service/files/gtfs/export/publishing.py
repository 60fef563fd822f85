"""Writes a change of trips into the feed."""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from limitedstop_service.files.clock import format_time
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.gtfs.export import headways
from limitedstop_service.files.gtfs.export.change import FeedChange
from limitedstop_service.files.gtfs.export.days import ServiceDays
from limitedstop_service.files.gtfs.export.ids import unused
from limitedstop_service.files.gtfs.export.leftovers import Leftovers
from limitedstop_service.files.gtfs.export.marking import Marking
from limitedstop_service.files.gtfs.export.options import ExportOptions
from limitedstop_service.files.gtfs.export.other_days import doubt_other_days
from limitedstop_service.files.gtfs.export.references import Heir, References
from limitedstop_service.files.gtfs.export.runs import Run
from limitedstop_service.files.gtfs.feed import Feed, Record
from limitedstop_service.files.gtfs.times import time_in
from limitedstop_service.files.gtfs.timetable import Departure
from limitedstop_service.files.gtfs.writer import Edit, Edits, Rewrite, write_feed


class Publication:
    """Every trip of the feed that the change touches has heirs: the trips that stand for it.

    A changed trip keeps its id, unless the old one lives on: for its other runs, or its other days.
    Its heirs are then copies, and stand after it. A removed trip has only those that live on. Added
    trips are nobody's heirs, and stand at the end of each file.

    A publication that comes `after` another, whose trips it must not touch, writes both changes.
    """

    def __init__(
        self,
        feed: Feed,
        change: FeedChange,
        options: ExportOptions,
        after: "Publication | None" = None,
    ) -> None:
        self._feed, self._change, self._is_plain = feed, change, options.is_plain
        self._edits: Edits = after._edits if after else defaultdict(Edit)
        self._references: list[References] = after._references if after else []
        self._taken: set[str] = after._taken if after else set()  # trips' ids
        self._taken_blocks: set[str] = after._taken_blocks if after else set()
        self._touched: set[str] = after._touched if after else set()
        self._leftovers: Leftovers = after._leftovers if after else Leftovers()
        self._runs: dict[str, list[Run]] = defaultdict(list)
        self._sources: dict[str, list[Departure]] = defaultdict(list)  # changed or removed
        changing = {run.source.trip_id for run in change.runs if run.is_changed}
        for run in change.runs:
            # A plain export leaves a repeating trip's other runs in frequencies.txt.
            if run.is_changed or (run.source.trip_id in changing and not self._is_plain):
                self._runs[run.source.trip_id].append(run)
                self._sources[run.source.trip_id].append(run.source)
        for departure in change.removed:
            self._sources[departure.trip_id].append(departure)
        self.trip_ids = {run: run.source.trip_id for run in change.runs}
        self._markings: dict[Run, Marking] = {}  # of each limited
        if self._sources or change.added:
            self._plan_edits(options)

    def write(self, path: Path) -> None:
        self._leftovers.remove(self._feed, self._edits, self._touched)
        write_feed(self._feed, self._edits, path, verbatim=self._is_plain)
        for references in self._references:
            references.report()

    def _plan_edits(self, options: ExportOptions) -> None:
        feed, edits, change = self._feed, self._edits, self._change
        for trip, sources in self._sources.items():
            if change.removed and len({source.offset for source in sources}) > 1:
                raise FileError(
                    f"trip {trip!r} has runs of two service days in the window, so it cannot be "
                    "replaced; --export-timetable still gives the trips"
                )
        touched = [
            *(own[0] for own in self._sources.values()),
            *(run.source for run in change.added),
        ]
        if change.is_whole_day:  # which was planned beside all of the day's trips
            touched += [run.source for run in change.runs]
        together = bool(change.removed or change.added or change.is_whole_day)
        self._days = ServiceDays(feed, touched, options.only_days, edits, together=together)
        self._spans: dict[str, list[Record]] = defaultdict(list)
        for record in feed.records("frequencies.txt", only=("trip_id", self._sources)):
            self._spans[record["trip_id"]].append(record)
        for record in () if self._taken else feed.records("trips.txt"):
            self._taken.add(record["trip_id"])
            self._taken_blocks.add(record.get("block_id", ""))
        buses = sorted({run.bus for run in (*change.runs, *change.added) if run.bus})
        self._blocks = {bus: unused("design", self._taken_blocks, True) for bus in buses}
        self._new_spans: dict[str, list[Record]] = defaultdict(list)
        self._heirs = {trip: self._heirs_of(trip) for trip in self._sources}
        rewrites = {
            "trips.txt": self._trips,
            "stop_times.txt": self._stop_times,
            "frequencies.txt": self._frequencies,
        }
        self._touched.update(self._sources)
        for name, rewrite in rewrites.items():
            edits[name].rewrites.append(partial(self._if_touched, rewrite))
            edits[name].only = ("trip_id", self._touched)
        if change.is_whole_day:
            self._note_leftovers()
            doubt_other_days(feed, change, self._days, is_limited=bool(options.only_days))
            if self._blocks and "block_id" not in feed.columns("trips.txt"):
                edits["trips.txt"].new_column = "block_id"
        if not self._is_plain:
            self._mark_limiteds(options)
            self._references.append(References(feed, self._heirs, change.stops, self._markings))
            self._references[-1].add_to(edits)
        self._add_trips()

    def _note_leftovers(self) -> None:
        self._leftovers.put_in(self._change.added)
        for trip, (source, *_) in self._sources.items():
            self._leftovers.take_out([source])
            self._leftovers.put_in(run or Run.unchanged(source) for _, run in self._heirs[trip])

    def _if_touched(self, rewrite: Rewrite, record: Record) -> list[Record]:
        return rewrite(record) if record["trip_id"] in self._sources else [record]

    def _mark_limiteds(self, options: ExportOptions) -> None:
        """Each line gets a label of its own, and a route of its own if that is wanted or needed.
        Where each direction is a route, it is marked on each."""
        parts: dict[tuple[str, str], list[Run]] = defaultdict(list)
        for run in (*self._change.runs, *self._change.added):
            if run.limited:
                parts[run.line, run.source.trip["route_id"]].append(run)
        lines = list(dict.fromkeys(line for line, _ in parts))
        for number, ((line, route_id), runs) in enumerate(parts.items()):
            label, route_name = line[:1].upper() + line[1:] or "Limited", options.route_name
            if runs[0].route_name:
                label = "Limited"
            if options.label:
                label = _numbered(options.label, lines.index(line))
            if options.route_name:
                route_name = _numbered(options.route_name, number)
            elif runs[0].route_name:
                route_name = runs[0].route_name
            marking = Marking(
                self._feed,
                self._change.routes[route_id],
                self._edits,
                label=label,
                route_name=route_name,
                sisters=[each for key, each in self._change.routes.items() if key != route_id],
            )
            self._markings |= dict.fromkeys(runs, marking)

    def _heirs_of(self, trip: str) -> list[Heir]:
        """Also notes the records of frequencies.txt that they get."""
        heirs: list[Heir] = []
        spans, runs, by_headway = self._new_spans[trip], self._runs[trip], self._change.by_headway

        def add(kind: str, run: Run | None) -> str:
            heirs.append(Heir(unused(f"{trip}-{kind}", self._taken, True) if heirs else trip, run))
            return heirs[-1].trip_id

        if self._days.others(self._sources[trip][0]):
            add("other", None)
            spans += self._spans[trip]
        starts = _own_starts(self._sources[trip])
        rest = [part for span in self._spans[trip] for part in headways.cut_around(span, starts)]
        if rest:
            local = add("local", None)
            spans += [{**span, "trip_id": local} for span in rest]
        lines = [[run for run in runs if run.limited == limited] for limited in (False, True)]
        for group in filter(None, lines) if by_headway else ([run] for run in runs):
            first = group[0]
            if by_headway and rest and first.keeps_its_run_times:
                trip_id = local
            else:
                trip_id = add("limited" if first.limited else "local", first)
            if not self._is_plain:  # whose timetable lists a run under its repeating trip's id
                self.trip_ids |= dict.fromkeys(group, trip_id)
            if by_headway:
                spans.append(headways.frequency(group, runs, trip_id))
        return heirs

    def _add_trips(self) -> None:
        """Their blocks have new names, since today's go on before and after them."""
        feed, edits, added = self._feed, self._edits, self._change.added
        if not added:
            return
        if "block_id" not in feed.columns("trips.txt") and not self._change.is_whole_day:
            feed.note("trips.txt has no column block_id, so only the timetable shows the blocks")
        if "trip_headsign" not in feed.columns("trips.txt") and any(r.ends_short for r in added):
            feed.note(
                "trips.txt has no column for headsigns, so nothing shows that a trip turns short"
            )
        groups = headways.even_lines(added) if self._change.by_headway else [[run] for run in added]
        for group in groups:
            run, trip_id = group[0], unused("design", self._taken, True)
            own = {
                "trip_id": trip_id,
                "service_id": self._days.changed(run.source),
                "block_id": self._blocks[run.bus] if len(group) == 1 else "",
                "trip_short_name": "",
            }
            edits["trips.txt"].added.append(self._signed(run.source.trip | own, run))
            edits["stop_times.txt"].added += [
                call | {"trip_id": trip_id} for call in self._calls(run)
            ]
            if len(group) > 1:
                edits["frequencies.txt"].added.append(headways.frequency_of_new(group, trip_id))

    def _trips(self, record: Record) -> list[Record]:
        source, records = self._sources[record["trip_id"]][0], []
        if (
            record["service_id"] != source.trip["service_id"]
        ):  # a trip that is listed for two services
            return [record]
        others = self._days.others(source)
        for number, (trip_id, run) in enumerate(self._heirs[record["trip_id"]]):
            service = others if others and number == 0 else self._days.changed(source)
            new = {**record, "trip_id": trip_id, "service_id": service}
            keeps_block = self._is_plain and trip_id == record["trip_id"]
            if run and run.source.frequency and "block_id" in new and not keeps_block:
                new["block_id"] = ""  # several runs of one repeating trip are not on one bus
            if run and run.bus:
                new["block_id"] = self._blocks[run.bus]
            records.append(self._signed(new, run) if run else new)
        return records

    def _signed(self, trip: Record, run: Run) -> Record:
        if run.ends_short:
            trip = trip | {"trip_headsign": self._last_stop(run).get("stop_name", "")}
        if run in self._markings:
            trip = self._markings[run].trip(trip, self._last_stop(run))
        return trip

    def _last_stop(self, run: Run) -> Record:
        return self._change.stops.get(run.source.pattern[run.served.nonzero()[0][-1]], {})

    def _stop_times(self, record: Record) -> list[Record]:
        heirs, source = self._heirs[record["trip_id"]], self._sources[record["trip_id"]][0]
        rows = [record] if heirs and heirs[0].run is None else []
        if record == source.calls[-1]:
            for trip_id, run in heirs[len(rows) :]:
                calls = source.calls if run is None else self._calls(run)
                rows += [{**call, "trip_id": trip_id} for call in calls]
        return rows

    def _frequencies(self, record: Record) -> list[Record]:
        trip = record["trip_id"]
        if self._is_plain:
            return headways.cut_around(record, _own_starts(self._sources[trip]), as_exact=True)
        spans = sorted(
            self._new_spans[trip], key=lambda s: (s["trip_id"], time_in(s, "start_time"))
        )
        records = [record] if record in spans else []
        if record == self._spans[trip][-1]:
            records += [span for span in spans if span not in self._spans[trip]]
        return records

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
            if run.ends_short and call.get("stop_headsign"):
                new["stop_headsign"] = self._last_stop(run).get("stop_name", "")
            marking = self._markings.get(run)
            rows.append(marking.call(call | new) if marking else call | new)
        return rows


def _numbered(name: str, number: int) -> str:
    return f"{name} {number + 1}" if number else name


def _own_starts(departures: Sequence[Departure]) -> set[int]:
    """When they leave today, on their trip's own clock."""
    return {round(each.departures[0]) - each.offset for each in departures}
