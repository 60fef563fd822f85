"""The changes of stops that the rules allow: a line serves or skips a place, or it is closed."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from limitedstop_service.model.arrays import Flags, Floats
from limitedstop_service.model.lines import RouteLine, RouteProblem
from limitedstop_service.model.route import INBOUND, OUTBOUND, Route
from limitedstop_service.recommend.whole_route.candidates import Candidate

CLOSING = -1  # in the place of a line's number
# Simulated riders walk past at most two stops.
MOST_CLOSED_IN_A_ROW = 3

# Stops that are flipped together, each a direction and a stop: one, or two across the street.
Place = tuple[tuple[int, int], ...]


class Flip(NamedTuple):
    line: int  # or CLOSING
    stops: Place
    adds_calls: bool


class Flips:
    """With `both_ways`, stops across the street from each other are one place."""

    def __init__(self, route: Route, problem: RouteProblem, *, both_ways: bool) -> None:
        self._route, self._problem, self.both_ways = route, problem, both_ways
        opposite = problem.opposite if both_ways else ()
        pairs = [(out, back) for out, back in enumerate(opposite) if back >= 0]
        self._places: list[Place] = [((OUTBOUND, out), (INBOUND, back)) for out, back in pairs]
        paired = {stop for place in self._places for stop in place}
        for side, direction in enumerate(problem.directions):
            stops = ((side, stop) for stop in range(direction.corridor.size))
            self._places += [(stop,) for stop in stops if stop not in paired]

    def free_places(self, line: RouteLine) -> Iterator[Place]:
        """Those between its ends that no rule binds, in the directions in which it has riders."""
        rules, spans = self._problem.rules, self._spans(line)
        for place in self._places:
            inner = tuple(
                (side, stop)
                for side, stop in place
                if spans[side][0] < stop < spans[side][1] and line.served[side].any()
            )
            if inner and not any(
                stop in rules.must_serve[side] or stop in rules.must_skip[side]
                for side, stop in inner
            ):
                yield inner

    def under_the_rules(self, line: RouteLine) -> RouteLine | None:
        """A line that serves all its stops, without those that it must skip; None if it cannot."""
        rules, spans = self._problem.rules, self._spans(line)
        served = line.served[OUTBOUND].copy(), line.served[INBOUND].copy()
        for place in self._places:
            if any(stop in rules.must_skip[side] for side, stop in place):
                for side, stop in place:
                    if stop not in rules.must_serve[side] and stop not in spans[side]:
                        served[side][stop] = False
        line = replace(line, served=served)
        return line if self._problem.allows(line) else None

    def of_lines(self, candidate: Candidate) -> list[Flip]:
        """Of every line but the first."""
        flips = []
        for number, line in enumerate(candidate.lines[1:], 1):
            for place in self.free_places(line):
                if not all(candidate.closed[side][stop] for side, stop in place):
                    is_served = all(line.served[side][stop] for side, stop in place)
                    flips.append(Flip(number, place, adds_calls=not is_served))
        return flips

    def of_closing(self, candidate: Candidate) -> list[Flip]:
        """Whatever gap they would leave. A line's ends, timepoints and the rules' stops stay."""
        rules = self._problem.rules
        kept = [set(rules.must_serve[side] | rules.must_stay_open[side]) for side in (0, 1)]
        for side, direction in enumerate(self._route.directions):
            kept[side] |= direction.timepoints | {0, direction.corridor.size - 1}
            kept[side] |= {end for line in candidate.lines for end in self._spans(line)[side]}
        return [
            Flip(CLOSING, place, adds_calls=all(candidate.closed[side][s] for side, s in place))
            for place in self._places
            if not any(stop in kept[side] for side, stop in place)
        ]

    def flipped(self, candidate: Candidate, flips: Iterable[Flip]) -> Candidate | None:
        """None if closed stops then leave too long a gap."""
        for flip in flips:
            is_closing = flip.line == CLOSING
            before = candidate.closed if is_closing else candidate.lines[flip.line].served
            flags = before[OUTBOUND].copy(), before[INBOUND].copy()
            for side, stop in flip.stops:
                flags[side][stop] = flip.adds_calls != is_closing
            if is_closing:
                candidate = replace(candidate, closed=flags)
            else:
                line = replace(candidate.lines[flip.line], served=flags)
                candidate = candidate.with_line(flip.line, line)
        return None if self.leaves_a_long_gap(candidate) else candidate

    def leaves_a_long_gap(self, candidate: Candidate) -> bool:
        """Between the open stops around those that it closes."""
        return not all(map(self._has_no_long_gap, (0, 1), candidate.closed))

    def _has_no_long_gap(self, side: int, closed: Flags) -> bool:
        if not closed.any():
            return True
        meters = self._route.directions[side].link_meters
        assert meters is not None
        is_open = np.flatnonzero(~closed)
        skipped, gaps = np.diff(is_open) - 1, np.diff(meters_along(meters)[is_open])
        is_too_long = (skipped > 0) & (gaps > self._problem.rules.max_stop_gap)
        return not is_too_long.any() and bool(skipped.max() <= MOST_CLOSED_IN_A_ROW)

    def _spans(self, line: RouteLine) -> list[tuple[int, int]]:
        return [self._problem.span(line.turns, side) for side in (OUTBOUND, INBOUND)]


def meters_along(link_meters: Floats) -> Floats:
    """From the first stop to each."""
    return np.append(0.0, link_meters.cumsum())


def swaps(flips: Sequence[Flip]) -> list[tuple[Flip, ...]]:
    """Two flips that move a call to the next stop, in either direction."""
    found: dict[tuple[Flip, ...], None] = {}
    by_stop = sorted(((flip.line, *stop), flip) for flip in flips for stop in flip.stops)
    for (where, flip), (next_where, next_flip) in pairwise(by_stop):
        is_next = next_where == (where[0], where[1], where[2] + 1)
        if is_next and flip.adds_calls != next_flip.adds_calls:
            found[tuple(sorted((flip, next_flip)))] = None
    return list(found)


def apart(moves: Iterable[tuple[Flip, ...]]) -> list[tuple[Flip, ...]]:
    """Each of these that is not next to an earlier one. Riders walk between neighbouring stops, so
    what two such moves gain does not add up."""
    taken: set[tuple[int, int]] = set()
    chosen = []
    for move in moves:
        stops = [stop for flip in move for stop in flip.stops]
        if taken.isdisjoint(stops):
            chosen.append(move)
            taken.update((side, stop + way) for side, stop in stops for way in (-1, 0, 1))
    return chosen
