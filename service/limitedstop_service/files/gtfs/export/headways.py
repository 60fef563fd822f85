"""Service that is published by its headways stays so: each line gets one even headway."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from limitedstop_service.files.clock import format_time
from limitedstop_service.files.gtfs.export.account import Gain
from limitedstop_service.files.gtfs.export.runs import Run
from limitedstop_service.files.gtfs.feed import Record
from limitedstop_service.files.gtfs.times import frequency_starts
from limitedstop_service.files.gtfs.timetable import Pattern
from limitedstop_service.timetable.fitting import Fitting
from limitedstop_service.timetable.window import Change, ServiceWindow

IN_STEP = (
    "the service stays headway-based, and that gain needs each line's buses to leave evenly from "
    "its start_time"
)
_OFFSETS = 48  # of the limiteds among the locals


def best_change(window: ServiceWindow, fitting: Fitting, today: list[Run], limited: int) -> Change:
    def merit(change: Change) -> tuple[float, float]:
        effect = window.effect(window.calls(change), change.limited)
        return fitting.excess(change, effect), effect.cost

    return min(even_changes(today, limited), key=merit)


def caution(window: ServiceWindow, today: list[Run], limited: int, gain: Gain) -> str:
    costs = [window.effect(window.calls(c), c.limited).cost for c in even_changes(today, limited)]
    mean = gain.baseline - float(np.mean(costs))
    return f"{IN_STEP}; with the two lines out of step, it is {mean:,.1f} minutes on average"


def frequency(line: list[Run], both_lines: list[Run], trip_id: str) -> Record:
    """For one line's runs of a repeating trip."""
    first, span = line[0], _span(both_lines)
    call = first.served.argmax()
    start = first.departures[call] - first.source.offset
    end = both_lines[0].source.departures[call] - both_lines[0].source.offset + span
    times = {"start_time": format_time(start), "end_time": format_time(end)}
    headway = str(math.ceil(span / len(line)))
    return {**(first.source.frequency or {}), **times, "trip_id": trip_id, "headway_secs": headway}


def even_lines(runs: Sequence[Run]) -> list[list[Run]]:
    """New runs, as one group for each line and direction that is evenly spaced. Any other run is a
    group of its own."""
    lines: dict[tuple[str, Pattern, bytes], list[Run]] = {}
    for run in runs:
        lines.setdefault((run.line, run.source.pattern, run.served.tobytes()), []).append(run)
    groups = []
    for line in lines.values():
        is_even = len(line) > 1 and np.ptp(np.diff([run.start for run in line])) <= 1
        groups += [line] if is_even else [[run] for run in line]
    return groups


def frequency_of_new(line: list[Run], trip_id: str) -> Record:
    """For evenly spaced runs. It ends just after the last, so that it holds no other."""
    start, last = (round(run.start) - line[0].source.offset for run in (line[0], line[-1]))
    headway = max(round((last - start) / (len(line) - 1)), 1)
    end = start + headway * (len(line) - 1) + max(headway // 2, 1)
    times = {"start_time": format_time(start), "end_time": format_time(end)}
    return {
        **(line[0].source.frequency or {}),
        **times,
        "trip_id": trip_id,
        "headway_secs": str(headway),
    }


def cut_around(record: Record, taken: set[int], *, as_exact: bool = False) -> list[Record]:
    """A record of frequencies.txt, without the runs that start at these times. `as_exact` cuts
    headways as exact times are cut."""
    starts = frequency_starts(record)
    if taken.isdisjoint(starts):
        return [record]
    spans = [list(span) for gone, span in groupby(starts, taken.__contains__) if not gone]
    # Exact times must end between two runs, and headways where the next span begins.
    is_exact = as_exact or record.get("exact_times") == "1"
    beyond = (starts.step + 1) // 2 if is_exact else starts.step
    return [
        {
            **record,
            "start_time": format_time(span[0]),
            "end_time": format_time(min(span[-1] + beyond, starts.stop)),
        }
        for span in spans
    ]


def even_changes(today: list[Run], limited_trips: int) -> Iterator[Change]:
    """Each repeating trip's runs are shared between the lines, over the span that they fill."""
    starts = np.array([round(run.source.start) for run in today])
    for offset in (np.arange(_OFFSETS) + 0.5) / _OFFSETS:
        limited, wanted, done = np.zeros(len(today), np.bool_), starts.copy(), 0
        for trip in dict.fromkeys(run.source.trip_id for run in today):
            own = np.flatnonzero([run.source.trip_id == trip for run in today])
            count = (done + len(own)) * limited_trips // len(today) - int(limited.sum())
            done += len(own)
            span = _span([today[index] for index in own])
            lines = [
                starts[own[0]] + even + int(shift * max(span - even[-1], 0))
                for trips, shift in ((len(own) - count, 0.0), (count, offset))
                if trips
                for even in [np.arange(trips) * math.ceil(span / trips)]
            ]
            order = np.argsort(np.concatenate(lines), kind="stable")
            wanted[own], limited[own] = np.concatenate(lines)[order], order >= len(own) - count
        yield Change(limited, (wanted - starts) / 60)


def _span(runs: list[Run]) -> int:
    last = runs[-1].source
    assert last.frequency is not None
    starts = frequency_starts(last.frequency)
    left = starts.stop - (last.departures[0] - last.offset)
    return round(last.start - runs[0].source.start + min(starts.step, float(left)))
