"""The part of a calibration that belongs in one request."""

from collections.abc import Sequence

from limitedstop.v1.calibration_pb2 import Calibration
from limitedstop.v1.problem_pb2 import Stop
from limitedstop_service.files.clock import Window
from limitedstop_service.files.stop_ids import loose_id
from limitedstop_service.files.text import Note


def calibration_for(
    calibration: Calibration, stops: Sequence[Stop], window: Window | None, note: Note
) -> Calibration:
    """With only the lines and links of these stops, under their ids, and the hours of the window.

    A link that no trip of the window drove keeps the times of its other hours.
    """
    ids = {loose_id(stop.gtfs_stop_id): stop.id for stop in reversed(stops) if stop.gtfs_stop_id}
    ids |= {loose_id(stop.id): stop.id for stop in stops}
    placed = Calibration()
    placed.CopyFrom(calibration)
    del placed.lines[:], placed.links[:], placed.notes[:]
    is_on_route = False
    for line in calibration.lines:
        if sum(loose_id(stop) in ids for stop in line.stops) <= len(line.stops) / 4:
            continue
        is_on_route = True
        if hours := [h for h in line.hours if not h.HasField("hour") or _is_in(h.hour, window)]:
            own = [ids.get(loose_id(stop), stop) for stop in line.stops]
            placed.lines.add(route=line.route, direction=line.direction, stops=own, hours=hours)
    for link in calibration.links:
        ends = [ids.get(loose_id(stop)) for stop in (link.from_stop, link.to_stop)]
        if ends[0] is None or ends[1] is None:
            continue
        kept = placed.links.add()
        kept.CopyFrom(link)
        kept.from_stop, kept.to_stop = ends[0], ends[1]
        inside = [place for place, hour in enumerate(link.hours) if _is_in(hour, window)]
        if inside and len(link.hours) == len(link.driving_seconds) == len(link.trips):
            kept.hours[:] = [link.hours[place] for place in inside]
            kept.driving_seconds[:] = [link.driving_seconds[place] for place in inside]
            kept.trips[:] = [link.trips[place] for place in inside]
    if calibration.lines and not is_on_route:
        note("the calibration is of other stops, so its link times and its lines are not used")
    elif calibration.lines and not placed.lines:
        note(f"the calibration has no trip from {window}, so today's service is not checked")
    elif window is None and len({hour.hour for line in placed.lines for hour in line.hours}) > 4:
        note("the calibration's hours are all taken together; --window picks those of the period")
    return placed


def _is_in(hour: int, window: Window | None) -> bool:
    """At least half of the hour is, or half of the window is in the hour."""
    if window is None:
        return True
    overlap = max(
        min(window.end, (own + 1) * 3600) - max(window.start, own * 3600)
        for own in (hour - 24, hour, hour + 24)
    )
    return overlap >= min(1800, (window.end - window.start) / 2)
