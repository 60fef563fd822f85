"""Where lines can turn: at the ends of today's, and wherever the planner says."""

from collections.abc import Sequence

import numpy as np

from limitedstop_service.files.errors import FileError
from limitedstop_service.files.gtfs.timetable import Pattern
from limitedstop_service.files.importer.alignment import Aligner
from limitedstop_service.files.importer.ways import Way

Turn = tuple[int, int]  # an outbound and an inbound stop of the street


def turn_points(ways: Sequence[Way], aligner: Aligner, turn_at: Sequence[str]) -> list[Turn]:
    """Without the terminals, in outbound order."""
    out, back = (way.street.stops for way in ways)
    if unknown := [stop for stop in turn_at if stop not in out]:
        raise FileError(f"--turn-at: {unknown[0]!r} is no stop of the way from {out[0]!r}")
    ends = []
    for side, way in enumerate(ways):
        numbers = np.cumsum(way.on_street) - 1
        for each in way.placed:
            if not each.is_fixed:
                places = list(each.places.values())
                ends += [(side, int(numbers[places[0]])), (side, int(numbers[places[-1]]))]
    turns = [(0, len(back) - 1), (len(out) - 1, 0)]
    for side, place in [*ends, *((0, out.index(stop)) for stop in turn_at)]:
        own, other = (back, out) if side else (out, back)
        opposite = _opposite(own, other, place, aligner)
        new = (opposite, place) if side else (place, opposite)
        is_beside_one = any(abs(turn[side] - place) <= 1 for turn in turns)
        is_in_order = all((new[0] - one) * (new[1] - two) < 0 for one, two in turns)
        if is_in_order and not is_beside_one:
            turns.append(new)
    return sorted(turns[2:])


def _opposite(own: Pattern, other: Pattern, place: int, aligner: Aligner) -> int:
    """The nearest stop of the other direction; without coordinates, the one as far along."""
    distances = aligner.kilometres([own[place]], other)[0]
    if np.isnan(distances).all():
        return round((1 - place / (len(own) - 1)) * (len(other) - 1))
    return int(np.nanargmin(distances))
