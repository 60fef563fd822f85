"""Which trips make one line. A table need not name routes or directions, and one route's trips may
be a local and a limited, so lines are told apart by their stops too."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from limitedstop_service.calibration.visits import Visits
from limitedstop_service.model.arrays import Ints

_USUAL_STOP = 0.75  # the share of a line's trips that have a row there
_LEAST_OVERLAP = 0.5  # of the shorter of two lists of stops, for one street and direction
_MOST_SERVED_BY_A_LIMITED = 0.8  # of the local's stops, where the two run together
_MOST_ODD_CALLS = 0.15  # for each call at a usual stop
_FEWEST_SHARED_STOPS = 3

Stops = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Line:
    service: int  # as in Visits
    trips: Ints
    stops: Stops  # the usual ones, in the order of travel


Pair = tuple[Line, Line]  # a limited, and the local beside it


def lines_of(visits: Visits) -> list[Line]:
    """Every trip is on one. The lines with the most trips come first."""
    stops, patterns = visits.stops.tolist(), defaultdict(list)
    for trip, (first, end) in enumerate(pairwise(visits.firsts.tolist())):
        patterns[int(visits.services[trip]), tuple(dict.fromkeys(stops[first:end]))].append(trip)
    members: list[list[tuple[int, Stops]]] = []
    places: list[dict[int, int]] = []  # by line: of each stop in its first pattern
    lines_at: dict[tuple[int, int], list[int]] = defaultdict(list)  # by service and stop
    for key in sorted(patterns, key=lambda key: (-len(patterns[key]), -len(key[1]))):
        service, pattern = key
        near = sorted({line for stop in pattern for line in lines_at.get((service, stop), ())})
        fitting = (n for n in near if _is_one_line(pattern, places[n], visits.lists_only_halts))
        if (number := next(fitting, len(members))) == len(members):
            members.append([])
            places.append({stop: place for place, stop in enumerate(pattern)})
            for stop in pattern:
                lines_at[service, stop].append(number)
        members[number].append(key)
    lines = [
        Line(
            service=keys[0][0],
            trips=np.sort(np.concatenate([patterns[key] for key in keys])),
            stops=_usual_stops({key[1]: len(patterns[key]) for key in keys}),
        )
        for keys in members
    ]
    return sorted(lines, key=lambda line: -len(line.trips))


def limiteds_and_locals(lines: Sequence[Line]) -> Iterator[Pair]:
    """Each line that skips stops of another, with the one that it shares the most stops with."""
    places = [{stop: place for place, stop in enumerate(line.stops)} for line in lines]
    for limited in lines:
        rivals = []
        for local, own in zip(lines, places, strict=True):
            shared, span, local_span = _overlap(limited.stops, own)
            is_beside = shared >= max(_FEWEST_SHARED_STOPS, _LEAST_OVERLAP * len(limited.stops))
            if is_beside and span <= _MOST_SERVED_BY_A_LIMITED * local_span:
                rivals.append((shared, local))
        if rivals:
            yield limited, max(rivals, key=lambda rival: rival[0])[1]


def has_regular_stops(visits: Visits, line: Line) -> bool:
    """Whether, from its first usual stop to its last, its trips call at little else."""
    rows = visits.of_trips(line.trips)
    trips, is_usual = visits.trips[rows], np.isin(visits.stops[rows], line.stops)
    usual = np.flatnonzero(is_usual)
    between = (np.diff(usual) - 1)[np.diff(trips[usual]) == 0].sum()
    return bool(between <= _MOST_ODD_CALLS * len(usual))


def _overlap(stops: Stops, places: Mapping[int, int]) -> tuple[int, int, int]:
    """How many of these stops another list has in the same order, and how many stops each of the
    two has from the first of those to the last."""
    shared = [(own, places[stop]) for own, stop in enumerate(stops) if stop in places]
    rising = sum(before[1] < after[1] for before, after in pairwise(shared))
    if len(shared) < 2 or rising < 0.75 * (len(shared) - 1):
        return 0, 0, 0
    others = [place for _, place in shared]
    return len(shared), shared[-1][0] - shared[0][0] + 1, max(others) - min(others) + 1


def _is_one_line(pattern: Stops, places: Mapping[int, int], lists_only_halts: bool) -> bool:
    """Branches, short turns and a few lost rows do not make another line, but skipping does."""
    shared, span, other_span = _overlap(pattern, places)
    if lists_only_halts:
        return shared > 0
    if shared < _LEAST_OVERLAP * min(len(pattern), len(places)):
        return False
    return min(span, other_span) > _MOST_SERVED_BY_A_LIMITED * max(span, other_span)


def _usual_stops(trips_by_pattern: Mapping[Stops, int]) -> Stops:
    calls: Counter[int] = Counter()
    for pattern, trips in trips_by_pattern.items():
        calls.update(dict.fromkeys(pattern, trips))
    fewest = _USUAL_STOP * sum(trips_by_pattern.values())
    usual = (tuple(s for s in pattern if calls[s] >= fewest) for pattern in trips_by_pattern)
    return max(usual, key=len)
