"""What a stop costs a bus, from what today's limited-stop trips save in the feed."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from limitedstop.v1.problem_pb2 import Corridor
from limitedstop_service.api.requests.problem import dwell_of
from limitedstop_service.files.importer.ways import Way
from limitedstop_service.files.text import Note
from limitedstop_service.model.arrays import Floats
from limitedstop_service.model.simulation import Conditions

_USUAL = Conditions()


def fit_dwell_to_limiteds(
    corridors: Sequence[Corridor], ways: Sequence[Way], riders: Sequence[Floats], note: Note
) -> None:
    """Cut every stop's dwell, so that skipping is credited with no more than it saves in the feed.

    That saving is a mean over the locals that halt and those that pass. The simulation draws which
    do, so it gets what a halt must cost for the same mean:

        saving = chance of a halt * halt + time for the stop's riders
    """
    credited = saved = halting = exchanging = 0.0
    for corridor, way, matrix in zip(corridors, ways, riders, strict=True):
        street = np.flatnonzero(way.on_street)
        dwell, calls = np.array([dwell_of(stop) for stop in corridor.stops]), _calls(way)[street]
        on, off = (matrix.sum(axis=axis)[street] / np.maximum(calls, 1) for axis in (1, 0))
        exchange = (on * _USUAL.boarding_seconds + off * _USUAL.alighting_seconds) / 60
        for trips, skipped, minutes in _limiteds(way):
            saved += trips * minutes
            credited += trips * dwell[skipped].sum()
            halting += trips * (dwell * -np.expm1(-on - off))[skipped].sum()
            exchanging += trips * exchange[skipped].sum()
    if not 0 < saved < credited:
        return
    scale = saved / credited
    halt_scale = min(max((saved - exchanging) / halting, scale), 1.0) if halting else 1.0
    note(
        f"each stop's saving is cut to {scale:.0%}, which is what today's limited-stop trips "
        "save in the feed; --dwell-minutes sets another"
    )
    for corridor in corridors:
        for stop in corridor.stops:
            stop.halt_minutes = round(dwell_of(stop) * halt_scale, 4)
            stop.dwell_minutes = round(dwell_of(stop) * scale, 4)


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
