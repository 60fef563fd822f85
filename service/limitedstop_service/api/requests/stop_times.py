"""Fills in the times that a corridor's stops leave unset."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from limitedstop.v1.problem_pb2 import Corridor, Stop
from limitedstop_service.api.requests.calibration import DrivingMinutes
from limitedstop_service.api.requests.findings import given
from limitedstop_service.api.requests.problem import dwell_of

_ROUNDING = 1e-9  # minutes


def open_halts(stops: Sequence[Stop]) -> dict[str, float]:
    """The stops whose halt is not given, each with the most minutes that it can be."""
    return {
        stop.id: given(stop, "max_halt_minutes", math.inf) for stop in stops if is_halt_open(stop)
    }


def is_halt_open(stop: Stop) -> bool:
    """Neither its halt nor its dwell is given. What an importer worked out is not."""
    dwell = given(stop, "dwell_minutes", None)
    is_dwell_given = dwell is not None and dwell != given(stop, "estimated_dwell_minutes", None)
    return not (is_dwell_given or stop.HasField("halt_minutes"))


def set_halts(
    corridor: Corridor, stops: Sequence[Stop], halts: Mapping[str, float], *, sets_dwell: bool
) -> None:
    """`stops` has the corridor's and any side stops. With `sets_dwell`, a halt is the dwell too."""
    dwell_before = [dwell_of(stop) for stop in corridor.stops[: len(stops)]]
    for stop in stops:
        if (halt := halts.get(stop.id)) is not None and halt >= 0:
            stop.halt_minutes = halt
            if sets_dwell:
                stop.dwell_minutes = min(halt, given(stop, "dwell_minutes", halt))
    if corridor.HasField("gtfs"):
        # Its run times are the feed's less the dwell, and the feed's time from end to end stands.
        inner = zip(pairwise(corridor.stops[:-1]), dwell_before[1:], strict=False)
        for (before, stop), dwell in inner:
            # A negative time is left as it is, for the request's check to refuse.
            is_valid = before.HasField("run_minutes") and before.run_minutes >= 0 and dwell >= 0
            if is_valid and dwell != dwell_of(stop):
                stop.dwell_minutes = min(dwell_of(stop), before.run_minutes + dwell)
                before.run_minutes = max(before.run_minutes + dwell - stop.dwell_minutes, 0.0)


def set_run_minutes(corridor: Corridor, driving: DrivingMinutes) -> bool:
    """Returns False, and sets none, unless at least half of the links are measured.

    A time over several links is shared by those of them that have none. A link that is in no
    measured time gets the median of the others.
    """
    places = {stop.id: place for place, stop in enumerate(corridor.stops)}
    minutes = np.full(max(len(corridor.stops) - 1, 0), np.nan)
    spans = [
        (places[end] - places[start], places[start], time)
        for (start, end), time in driving.items()
        if start in places and end in places
    ]
    for links, first, time in sorted(span for span in spans if span[0] > 0):
        within = minutes[first : first + links]
        if (is_unknown := np.isnan(within)).any():
            within[is_unknown] = max(time - np.nansum(within), 0.0) / is_unknown.sum()
    known = minutes[~np.isnan(minutes)]
    if not len(known) or len(known) < len(minutes) / 2:
        return False
    filled = np.nan_to_num(minutes, nan=float(np.median(known)))
    for stop, time in zip(corridor.stops, filled.tolist(), strict=False):
        stop.run_minutes = time
    return True


def travel_minutes_of_savings(corridor: Corridor) -> list[float]:
    """The local's, over the segment of each express saving; 0 for one that is no segment."""
    if not corridor.express_savings:
        return []
    leaving, arriving, clock = {}, {}, 0.0
    for stop in corridor.stops:
        arriving[stop.id], leaving[stop.id] = clock, clock + dwell_of(stop)
        clock = leaving[stop.id] + given(stop, "run_minutes", 1.5)
    return [
        max(arriving.get(each.to_stop, -math.inf) - leaving.get(each.from_stop, math.inf), 0.0)
        for each in corridor.express_savings
    ]


def cut_savings(corridor: Corridor, longest_before: Sequence[float]) -> None:
    """An express saving that fitted the times as they were stated must fit the filled ones."""
    longest_now = travel_minutes_of_savings(corridor)
    for each, before, now in zip(
        corridor.express_savings, longest_before, longest_now, strict=True
    ):
        if now - _ROUNDING < each.saving_minutes <= before + _ROUNDING:
            each.saving_minutes = max(now - _ROUNDING, 0.0)
