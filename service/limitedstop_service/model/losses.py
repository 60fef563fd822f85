"""What a change of trips takes away from stops, in sentences for a planner."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from limitedstop_service.model.arrays import Floats

_TRIFLE = 0.5  # minutes
_NAMED = 4  # stops in a sentence about gaps


class StopCalls(NamedTuple):
    """When buses call at one stop, in minutes."""

    name: str
    kept: Sequence[float]  # by trips that stay as they are
    removed: Sequence[float]  # today, by trips that are replaced or changed
    added: Sequence[float]  # by the trips that take their place


class Loss(NamedTuple):
    code: str
    message: str


def losses(stops: Mapping[object, StopCalls], fair_gap: float = 0.0) -> Iterator[Loss]:
    """The stops that the changed trips no longer serve, and the gaps where new trips meet old. One
    of up to `fair_gap` minutes is worth no word."""
    dropped = [stop for stop in stops.values() if stop.removed and not stop.added]
    if dropped:
        longest = max(_longest_gap(stop) for stop in dropped)
        effect = f"the longest gap there is then {longest:.0f} minutes"
        if not np.isfinite(longest):
            effect = "some then lose their first bus, their last, or all"
        names = ", ".join(stop.name for stop in dropped)
        yield Loss(
            "STOP_LOSES_SERVICE",
            f"{len(dropped)} stops lose the calls of all the trips that change, and {effect}: "
            f"{names}",
        )
    gaps = [(_edge_gap(stop), stop.name) for stop in stops.values() if stop.removed and stop.added]
    longer = [(gap, name) for gap, name in gaps if gap is not None and gap[0] > fair_gap]
    if longer:
        (minutes, today), name = max(longer)
        others = [other for _, other in longer if other != name]
        text = (
            f"where the new trips meet the unchanged ones, the longest gap is {minutes:.1f} "
            f"minutes at {name}, against {today:.1f} today"
        )
        if others:
            more = " and others" if len(others) > _NAMED else ""
            text += f"; it is also longer at {len(others)} more: {', '.join(others[:_NAMED])}{more}"
        yield Loss("GAP_AT_EDGE", text)
    cut = [stop.name for stop in stops.values() if stop.added and _is_day_shortened(stop)]
    if cut:
        yield Loss(
            "SERVICE_HOURS_CUT",
            f"the first bus is later or the last bus earlier at {len(cut)} stops: {', '.join(cut)}",
        )


def _longest_gap(stop: StopCalls) -> float:
    """That one of the removed calls leaves behind."""
    times = np.sort([-np.inf, *stop.kept, np.inf])
    return float(_gaps_around(times, np.array(stop.removed)).max())


def _gaps_around(times: Floats, moments: Floats) -> Floats:
    after = np.searchsorted(times, moments).clip(1, len(times) - 1)
    gaps: Floats = times[after] - times[after - 1]
    return gaps


def _edge_gap(stop: StopCalls) -> tuple[float, float] | None:
    """The longer of the gaps before the first new call and after the last, with today's longest gap
    at that time, if it is longer than today's."""
    today, planned = np.sort([*stop.kept, *stop.removed]), np.sort([*stop.kept, *stop.added])
    first, last = min(stop.added), max(stop.added)
    edges = [(before, first) for before in planned[planned < first][-1:]]
    edges += [(last, after) for after in planned[planned > last][:1]]
    found = []
    for start, end in edges:
        overlaps = (today[1:] > start + 1e-6) & (today[:-1] < end - 1e-6)
        usual = float(np.diff(today)[overlaps].max(initial=0.0))
        if overlaps.any() and end - start > usual + _TRIFLE:
            found.append((float(end - start), usual))
    return max(found, default=None)


def _is_day_shortened(stop: StopCalls) -> bool:
    today, planned = [*stop.kept, *stop.removed], [*stop.kept, *stop.added]
    if not today:
        return False
    return min(planned) > min(today) + _TRIFLE or max(planned) < max(today) - _TRIFLE
