"""What a stop costs a bus, from what today's limited-stop trips save in the feed.

That saving is a mean over the locals that halt and those that pass. The simulation draws which do,
so it gets what a halt must cost for the same mean:

    saving = chance of a halt * halt + time for the stop's riders
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from limitedstop.v1.calibration_pb2 import Measurement
from limitedstop.v1.problem_pb2 import Corridor
from limitedstop_service.api.requests.problem import dwell_of
from limitedstop_service.api.requests.stop_times import is_halt_open
from limitedstop_service.files.gtfs.corridor import cut_dwell
from limitedstop_service.files.gtfs.rivals import Rival
from limitedstop_service.files.importer.ways import Way
from limitedstop_service.files.text import Note
from limitedstop_service.model.arrays import Floats
from limitedstop_service.model.assumptions import SLOW, TYPICAL

# A schedule is rounded, and holds a scheduler's judgement. The halt is taken to be known only to
# within this share of itself.
_UNCERTAINTY = 1 / 3
_SHORTEST_HALT_SECONDS = 3.0


class Skipping(NamedTuple):
    """Limited-stop trips of the feed, with what they save on the local and what they pass by."""

    trips: int
    saved_minutes: float
    boardings: Floats  # of one local trip, at each stop that is skipped
    alightings: Floats


def note_scheduled_halt(
    corridors: Sequence[Corridor], limiteds: Sequence[Skipping], note: Note
) -> None:
    """Set the corridors' `scheduled_halt_seconds`, if the limiteds save time where buses halt. A
    limited that saves more than slow stops would explain has other advantages."""
    saved = halts = exchanging = 0.0
    for trips, minutes, on, off in limiteds:
        saved += trips * 60 * minutes
        halts += trips * float(-np.expm1(-on - off).sum())
        exchanging += trips * (
            on.sum() * TYPICAL.boarding_seconds + off.sum() * TYPICAL.alighting_seconds
        )
    if min(saved, halts) <= 0 or not any(is_halt_open(s) for c in corridors for s in c.stops):
        return
    seconds = min(max((saved - exchanging) / halts, _SHORTEST_HALT_SECONDS), SLOW.halt_seconds)
    value, low, high = (round(seconds * (1 + side * _UNCERTAINTY), 1) for side in (0, -1, 1))
    note(
        f"by what today's limited-stop trips save in the feed, a halt costs about {value:.0f} s; "
        "a simulation takes that, unless --calibration has a measured one"
    )
    for corridor in corridors:
        corridor.scheduled_halt_seconds.CopyFrom(Measurement(value=value, low=low, high=high))


def skipping_on(corridor: Corridor, rivals: Sequence[Rival], riders: Floats) -> Iterator[Skipping]:
    """Each of their trips, on a corridor whose run times are the feed's, with the dwell."""
    clock = np.cumsum([0.0, *(stop.run_minutes for stop in corridor.stops[:-1])])
    on, off = (riders.sum(axis=axis) / corridor.trips for axis in (1, 0))
    for calls in (trip for rival in rivals for trip in rival.trips):
        timed = [(stop, time) for stop, time in calls if time is not None]
        (first, leaves), (last, arrives) = timed[0], timed[-1]
        skipped = sorted(set(range(first, last)) - {stop for stop, _ in calls})
        saved = clock[last] - clock[first] - (arrives - leaves) / 60
        # A local that takes another street for a while misses its stops all in one stretch.
        longest_gap = max(later - earlier - 1 for (earlier, _), (later, _) in pairwise(calls))
        if longest_gap <= max(len(skipped) / 2, 1):
            yield Skipping(1, float(saved), on[skipped], off[skipped])


def fit_dwell_to_limiteds(
    corridors: Sequence[Corridor], ways: Sequence[Way], riders: Sequence[Floats], note: Note
) -> None:
    """Cut every stop's dwell, so that the formulas credit skipping with no more than it saves in
    the feed, and note what a halt then costs."""
    credited, limiteds = 0.0, []
    for corridor, way, matrix in zip(corridors, ways, riders, strict=True):
        street = np.flatnonzero(way.on_street)
        dwell, calls = np.array([dwell_of(stop) for stop in corridor.stops]), _calls(way)[street]
        on, off = (matrix.sum(axis=axis)[street] / np.maximum(calls, 1) for axis in (1, 0))
        for trips, skipped, minutes in _limiteds(way):
            credited += trips * dwell[skipped].sum()
            limiteds.append(Skipping(trips, minutes, on[skipped], off[skipped]))
    note_scheduled_halt(corridors, limiteds, note)
    saved = sum(each.trips * each.saved_minutes for each in limiteds)
    if not 0 < saved < credited:
        return
    scale = saved / credited
    note(
        f"each stop's saving is cut to {scale:.0%}, which is what today's limited-stop trips "
        "save in the feed; --dwell-minutes sets another"
    )
    for corridor in corridors:
        for stop in corridor.stops:
            cut_dwell(stop, dwell_of(stop) * scale)


def _calls(way: Way) -> Floats:
    """At each stop in the window."""
    calls = np.zeros(len(way.ids))
    for each in way.placed:
        calls[list(each.places.values())] += len(each.variant.in_window)
    return calls


def _limiteds(way: Way) -> list[tuple[int, list[int], float]]:
    """Each one's trips, the stops of the street that it skips, and the minutes that it saves."""
    numbers, found = np.cumsum(way.on_street) - 1, []
    for variant, places, _, leaves_street in way.placed:
        on_street = {
            call: int(numbers[place]) for call, place in places.items() if way.on_street[place]
        }
        is_short_cut = leaves_street and len(on_street) == len(places)
        if not variant.is_regular or is_short_cut:
            continue
        skipped, minutes, links = list[int](), 0.0, 0
        for (call, start), (next_call, end) in pairwise(on_street.items()):
            if next_call == call + 1:
                skipped += range(start + 1, end)
                minutes += way.street.mean_minutes(start, end) - variant.mean_minutes(
                    call, next_call
                )
                links += end - start
        if len(skipped) > links / 4:
            found.append((len(variant.in_window), skipped, minutes))
    return found
