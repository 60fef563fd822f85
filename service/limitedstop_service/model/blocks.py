"""Vehicle blocks: which trips one bus can make in turn, and how many buses a schedule takes."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import count, pairwise

import numpy as np

from limitedstop_service.model.arrays import Flags, Floats, Ints
from limitedstop_service.model.geography import SAME_PLACE_KM, kilometres_between
from limitedstop_service.model.route import INBOUND, OUTBOUND, Route
from limitedstop_service.model.schedule import Schedule, Trip

Block = list[Trip]

_DEADHEAD_MINUTES_A_KM = 2.0  # off the street, along the straight line
# A bus that waits for longer between two trips is not counted as in use meanwhile.
LONGEST_LAYOVER_MINUTES = 40.0
_SAMPLES = 240  # moments of the period at which the buses in use are counted
_ROUNDING = 1e-6  # minutes


class Deadheads:
    """The minutes in which an empty bus gets from one trip's end to another's start."""

    def __init__(self, route: Route) -> None:
        directions = route.directions
        self._offsets = np.cumsum([0, *(each.corridor.size for each in directions)])
        outward, inward = _running_minutes(route)
        along_street = np.where(
            outward >= outward[:, None], outward - outward[:, None], inward - inward[:, None]
        )
        positions = [place for each in directions for place in each.positions]
        kilometres = kilometres_between(positions, positions)
        on_street = np.concatenate([each.on_street for each in directions])
        off_street = np.fmax(along_street, kilometres * _DEADHEAD_MINUTES_A_KM)
        self._minutes = np.where(np.outer(on_street, on_street), along_street, off_street)
        self._minutes[kilometres <= SAME_PLACE_KM] = 0.0

    def between(self, before: Trip, after: Trip) -> float:
        return float(self._minutes[self._stop(before, -1), self._stop(after, 0)])

    def ends_of(self, trips: Sequence[Trip]) -> Ints:
        """Their last stops, for `from_ends`."""
        return np.array([self._stop(trip, -1) for trip in trips], np.int64)

    def from_ends(self, ends: Ints, after: Trip) -> Floats:
        return self._minutes[:, self._stop(after, 0)][ends]

    def _stop(self, trip: Trip, call: int) -> int:
        return int(self._offsets[trip.pattern.direction]) + trip.pattern.stops[call]


def joined(route: Route, pieces: Sequence[Block], deadheads: Deadheads) -> list[Block]:
    """These pieces of work on the fewest buses, with the route's layover between two of them.

    It is a minimum path cover, found as a bipartite matching of ends to starts. Of the buses that
    are free, a piece takes the one with the shortest deadhead and then the shortest wait, so that a
    bus that is seldom needed does not stay in use.
    """
    if not pieces:
        return []
    pieces = sorted(pieces, key=lambda piece: piece[0].departure)
    lasts, stretch = [piece[-1] for piece in pieces], 1 + route.layover_share
    free_at = np.array([trip.departure + stretch * trip.run_minutes for trip in lasts])
    ends = deadheads.ends_of(lasts)

    firsts = [piece[0] for piece in pieces]
    # By a first stop: when each piece's bus can be there, and when it is there without a deadhead.
    arrivals: dict[tuple[int, int], tuple[Floats, Floats]] = {}
    for trip in firsts:
        if _first_stop(trip) not in arrivals:
            minutes = deadheads.from_ends(ends, trip)
            at_hand = np.where(minutes == 0, free_at, np.inf)
            arrivals[_first_stop(trip)] = free_at + stretch * minutes, at_hand

    def are_in_time(start: int, *, without_deadhead: bool = False) -> Flags:
        """Of the buses of the earlier pieces."""
        times = arrivals[_first_stop(firsts[start])][without_deadhead]
        return times[:start] <= firsts[start].departure + _ROUNDING

    successors, waiting_since = np.full(len(pieces), -1), free_at.copy()
    unmatched = [0]
    for start in range(1, len(pieces)):
        free = np.where(are_in_time(start, without_deadhead=True), waiting_since[:start], -np.inf)
        if free[end := free.argmax()] > -np.inf:
            successors[end], waiting_since[end] = start, -np.inf
        else:
            unmatched.append(start)
    _match_the_rest(unmatched, are_in_time, free_at, successors)
    blocks = []
    for start in sorted(set(range(len(pieces))) - set(successors.tolist())):
        block, piece = [], start
        while piece >= 0:
            block += pieces[piece]
            piece = successors[piece]
        blocks.append(block)
    return blocks


def with_blocks(route: Route, schedule: Schedule) -> Schedule:
    """With the trips that have no block on the fewest buses. Fixed trips get buses of their own, so
    that a school trip neither takes one of the route's buses nor adds one to them. A whole day's
    buses are counted for all of its trips, which therefore share them."""
    if all(trip.block for trip in schedule.trips):
        return schedule
    trips = [trip for trip in schedule.trips if trip.block]
    deadheads, names = Deadheads(route), unused_names("bus", (trip.block for trip in trips))
    for kinds in [(False, True)] if route.day_parts else [(False,), (True,)]:
        loose = [[t] for t in schedule.trips if not t.block and t.is_fixed in kinds]
        for block, name in zip(joined(route, loose, deadheads), names, strict=False):
            trips += [trip._replace(block=name) for trip in block]
    return schedule.with_trips(trips)


def unused_names(stem: str, taken: Iterable[str]) -> Iterator[str]:
    """`stem-1`, `stem-2` and so on, without those that are taken."""
    known = set(taken)
    return (name for number in count(1) if (name := f"{stem}-{number}") not in known)


def buses_in_use(route: Route, schedule: Schedule, *, with_fixed: bool) -> Ints:
    """At evenly spread moments of the period: the buses on a trip, or waiting for their next."""
    moments = (np.arange(_SAMPLES) + 0.5) * route.period / _SAMPLES
    buses = np.zeros(_SAMPLES, np.int64)
    for block in schedule.blocks:
        in_use = np.zeros(_SAMPLES, np.bool_)
        for trip, following in pairwise([*block, None]):
            if trip is None or (trip.is_fixed and not with_fixed):
                continue
            end = trip.arrival + route.layover_share * trip.run_minutes
            longest_wait = max(LONGEST_LAYOVER_MINUTES, trip.run_minutes * 1.5)
            if following is not None and following.departure - trip.arrival <= longest_wait:
                end = following.departure
            in_use |= (trip.departure <= moments) & (moments < end)
        buses += in_use
    return buses


def usual_buses(route: Route, schedule: Schedule) -> int:
    """The buses that the trips which a plan may change have for at least half of their time in
    the period. One that makes a single extra trip is no bus for a plan to use throughout."""
    buses = buses_in_use(route, schedule, with_fixed=False)
    return max(int(np.median(buses[buses > 0])), 1) if buses.any() else 1


def _first_stop(trip: Trip) -> tuple[int, int]:
    return trip.pattern.direction, trip.pattern.stops[0]


def _match_the_rest(
    starts: list[int], are_in_time: Callable[[int], Flags], free_at: Floats, successors: Ints
) -> None:
    """Give each of these starts an end if an augmenting path leads to a free one (Kuhn's method,
    breadth first). `successors` holds the start that each end is matched to, or -1."""
    predecessors = {int(start): end for end, start in enumerate(successors) if start >= 0}
    reached_from = np.full(len(successors), -1)  # by end; it stays set after a search that fails
    for root in starts:
        queue = [root]
        for start in queue:
            ends = (are_in_time(start) & (reached_from[:start] < 0)).nonzero()[0]
            if not len(ends):
                continue
            reached_from[ends] = start
            free = ends[successors[ends] < 0]
            if len(free):
                end = int(free[free_at[free].argmax()])
                while end >= 0:
                    taker = int(reached_from[end])
                    successors[end], released = taker, predecessors.get(taker, -1)
                    predecessors[taker], end = end, released
                reached_from[:] = -1
                break
            queue += successors[ends].tolist()


def _running_minutes(route: Route) -> tuple[Floats, Floats]:
    """For the stops of both directions: the minutes without dwell in which an outbound bus gets to
    each one's place, and an inbound bus. Between turn points, the directions are in proportion."""
    own = [np.append(0.0, each.corridor.run.cumsum()) for each in route.directions]
    if len(own) == 1:
        return own[OUTBOUND], -own[OUTBOUND]
    out, back = (
        own[side][route.directions[side].street_stops[[turn[side] for turn in route.turn_points]]]
        for side in (OUTBOUND, INBOUND)
    )
    outward = np.append(own[OUTBOUND], np.interp(own[INBOUND], back[::-1], out[::-1]))
    inward = np.append(np.interp(own[OUTBOUND], out, back), own[INBOUND])
    return outward, inward
