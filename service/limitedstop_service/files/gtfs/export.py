"""A plan applied to the trips of a feed."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from limitedstop.v1.plan_pb2 import Plan
from limitedstop.v1.problem_pb2 import Corridor
from limitedstop_service.files.clock import Window, format_time, parse_date
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.gtfs.feed import Feed, Record
from limitedstop_service.files.gtfs.timetable import (
    Departure,
    Selection,
    frequency_starts,
    read_timetable,
)


@dataclass(frozen=True)
class Run:
    """A departure under the plan."""

    source: Departure
    limited: bool
    times: dict[int, tuple[int, int]]  # arrival and departure at each stop that it serves


def planned_runs(feed: Feed, corridor: Corridor, plan: Plan) -> list[Run]:
    source = corridor.gtfs
    selection = Selection(
        source.route_id,
        str(source.direction_id) if source.HasField("direction_id") else None,
        parse_date(source.service_date),
        Window.parse(f"{source.window_start}-{source.window_end}"),
    )
    pattern = tuple(stop.gtfs_stop_id for stop in corridor.stops)
    departures = read_timetable(feed, selection).patterns.get(pattern, [])
    if len(departures) != corridor.trips:
        raise FileError(
            f"the plan is for {corridor.trips} trips, but {feed.path} has {len(departures)} "
            "over these stops in that window"
        )
    chosen = evenly_spread(plan.limited_trips, corridor.trips)
    return [_run(departure, plan, index in chosen) for index, departure in enumerate(departures)]


def evenly_spread(limited_trips: int, trips: int) -> set[int]:
    return {(2 * k + 1) * trips // (2 * limited_trips) for k in range(limited_trips)}


def _run(departure: Departure, plan: Plan, limited: bool) -> Run:
    calls = [index for index, stop in enumerate(plan.stops) if stop.served or not limited]
    gained = [60 * plan.stops[index].minutes_ahead * limited for index in calls]
    times = np.stack([departure.arrivals[calls] - gained, departure.departures[calls] - gained], 1)
    # A timetable in whole minutes can leave less between two stops than the plan saves there.
    rising = np.maximum.accumulate(times.round().ravel()).astype(int).reshape(-1, 2)
    return Run(
        departure, limited, {i: (a, d) for i, (a, d) in zip(calls, rising.tolist(), strict=True)}
    )


def rewritten_feed(feed: Feed, runs: list[Run]) -> bytes:
    limited: dict[str, list[Run]] = defaultdict(list)
    for run in runs:
        if run.limited:
            limited[run.source.trip_id].append(run)
    if limited:
        feed.note("the changed trips are limited-stop on every day that their service runs")
    taken = {trip["trip_id"] for trip in feed.records("trips.txt")}
    still_local = {
        record["trip_id"]
        for record in feed.records("frequencies.txt")
        if record["trip_id"] in limited and _local_spans(record, limited[record["trip_id"]]) != []
    }
    new_ids = {
        trip: _trip_ids(trip, len(own), trip in still_local, taken) for trip, own in limited.items()
    }

    def frequencies(record: Record) -> list[Record] | None:
        return (
            _local_spans(record, limited[record["trip_id"]])
            if record["trip_id"] in limited
            else None
        )

    def trips(record: Record) -> list[Record] | None:
        copies = [i for i in new_ids.get(record["trip_id"], []) if i != record["trip_id"]]
        # A block is one bus's day, and several runs of one template are not on one bus.
        blank = {"block_id": ""} if "block_id" in record else {}
        return [record, *({**record, **blank, "trip_id": i} for i in copies)] if copies else None

    def stop_times(record: Record) -> list[Record] | None:
        if (trip := record["trip_id"]) not in limited:
            return None
        rows = [record] if trip in still_local else []
        if record == limited[trip][0].source.calls[-1]:
            for new_id, run in zip(new_ids[trip], limited[trip], strict=True):
                rows += _stop_times(run, new_id)
        return rows

    rewrites = {"frequencies.txt": frequencies, "trips.txt": trips, "stop_times.txt": stop_times}
    return feed.zipped(rewrites)


def _trip_ids(trip: str, count: int, keeps_id: bool, taken: set[str]) -> list[str]:
    """Runs taken out of a repeating trip need ids of their own."""
    ids, number = [] if keeps_id else [trip], 0
    while len(ids) < count:
        number += 1
        if (candidate := f"{trip}-limited-{number}") not in taken:
            ids.append(candidate)
    return ids


def _local_spans(record: Record, runs: list[Run]) -> list[Record] | None:
    """A record of frequencies.txt, cut around the runs that leave it; None if none does."""
    starts, leaving = frequency_starts(record), {round(run.source.departures[0]) for run in runs}
    if leaving.isdisjoint(starts):
        return None
    spans = [list(span) for left, span in groupby(starts, leaving.__contains__) if not left]
    return [
        # Ending between two runs means the same whether a reader includes the end or not.
        {
            **record,
            "start_time": format_time(s[0]),
            "end_time": format_time(min(s[-1] + (starts.step + 1) // 2, starts.stop)),
        }
        for s in spans
    ]


def _stop_times(run: Run, trip_id: str) -> list[Record]:
    rows = []
    for index, (arrival, departure) in run.times.items():
        call = run.source.calls[index]
        times = {"arrival_time": format_time(arrival), "departure_time": format_time(departure)}
        estimated = {"timepoint": "0"} if "timepoint" in call and not call["arrival_time"] else {}
        rows.append({**call, **times, **estimated, "trip_id": trip_id})
    return rows
