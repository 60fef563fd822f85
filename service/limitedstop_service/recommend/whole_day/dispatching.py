"""Moves new trips a little, so that a bus is there for each.

Evenly spaced trips often miss an arriving bus by a minute, and would then take another. So the
trips are first dealt out to the fleet, late if need be. That gives a system of difference
constraints, `time[later] >= time[earlier] + least`: one for each bus's next trip, and two that keep
each gap near its ideal length. Bellman-Ford finds its solution next above the ideal times and that
next below, and their mean is a solution too.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from limitedstop_service.model.arrays import Floats, Ints
from limitedstop_service.model.blocks import LONGEST_LAYOVER_MINUTES, Block, Deadheads
from limitedstop_service.model.budget import Budget, OutOfTimeError
from limitedstop_service.recommend.whole_day.tuning import DAY

_ROUNDING = 1e-7  # minutes


class Piece(NamedTuple):
    """Work for one bus: a new trip, or today's trips and duties that stay."""

    trips: Block
    headway: float = 0.0  # of a new trip's line; 0 for a piece that cannot move


class Gap(NamedTuple):
    """Between two trips of one line that follow each other, by the numbers of their pieces."""

    earlier: int
    later: int
    minutes: float  # ideally
    longest: float  # by the rules


class Dispatcher:
    """New trips leave at whole multiples of `grid` minutes. Raises OutOfTimeError."""

    def __init__(
        self,
        pieces: Sequence[Piece],
        gaps: Sequence[Gap],
        deadheads: Deadheads,
        *,
        layover_share: float,
        grid: float,
        budget: Budget,
    ) -> None:
        self._budget = budget
        self._pieces, self._gaps, self._deadheads = pieces, gaps, deadheads
        self._stretch, self._grid = 1 + layover_share, grid
        self._ideal = np.array([piece.trips[0].departure for piece in pieces])
        self._headways = np.array([piece.headway for piece in pieces])
        lasts = [piece.trips[-1] for piece in pieces]
        self._ends = deadheads.ends_of(lasts)
        self._busy = np.array([t.departure + self._stretch * t.run_minutes for t in lasts])
        self._busy -= self._ideal

    def departures(self, buses: int, tolerance: float) -> Floats | None:
        """Of all pieces; None if so many buses are too few. A trip waits for up to `tolerance` of
        its headway before a further bus pulls out."""
        links = self._links(buses, tolerance)
        for change in DAY.gap_changes:
            if (times := self._solved([*links, *self._near_ideal(change)])) is not None:
                return np.where(self._headways > 0, self._rounded(times), self._ideal)
        return None

    def _links(self, buses: int, tolerance: float) -> list[tuple[int, int, float]]:
        """Each bus's pieces in turn, with the least time between their departures."""
        latest, times, links = np.zeros(0, np.int64), self._ideal.copy(), []
        before = {gap.later: gap for gap in self._gaps}
        for number in np.argsort(self._ideal, kind="stable").tolist():
            piece = self._pieces[number]
            if piece.headway and (gap := before.get(number)):
                soonest = gap.minutes * (1 - DAY.gap_changes[0])
                times[number] = max(times[number], times[gap.earlier] + soonest)
            empty = self._deadheads.from_ends(self._ends[latest], piece.trips[0])
            least = self._busy[latest] + self._stretch * empty
            late = times[latest] + least - times[number]
            patience = tolerance * piece.headway - (times[number] - self._ideal[number])
            bus = _bus_for(late, empty, max(patience, 0.0), may_pull_out=len(latest) < buses)
            if bus is None:
                latest = np.append(latest, number)
                continue
            links.append(
                (int(latest[bus]), number, self._on_grid(int(latest[bus]), number, least[bus]))
            )
            times[number] += max(late[bus], 0.0) if piece.headway else 0.0
            latest[bus] = number
        return links

    def _on_grid(self, earlier: int, later: int, least: float) -> float:
        """So much longer that it still holds once the new trips are rounded."""
        offsets = [0.0 if self._headways[n] else float(self._ideal[n]) for n in (earlier, later)]
        if not (self._headways[earlier] or self._headways[later]):
            return least
        apart = offsets[1] - offsets[0]
        return apart + math.ceil((least - apart) / self._grid - _ROUNDING) * self._grid

    def _near_ideal(self, change: float) -> list[tuple[int, int, float]]:
        constraints = []
        for earlier, later, minutes, longest in self._gaps:
            # The two may start at different stops.
            apart = float(self._ideal[later] - self._ideal[earlier])
            most = apart + change * minutes
            if longest < math.inf:
                most = min(most, -self._on_grid(later, earlier, minutes - apart - longest))
            constraints += [(earlier, later, apart - change * minutes), (later, earlier, -most)]
        return constraints

    def _solved(self, constraints: Sequence[tuple[int, int, float]]) -> Floats | None:
        table = np.array(constraints, np.float64).reshape(-1, 3)
        earlier, later, least = *table[:, :2].T.astype(np.int64), table[:, 2]
        ideal, reach = self._ideal, DAY.furthest_move * self._headways

        def raised(times: Floats) -> Floats | None:
            return _least_solution(times, ideal + reach, earlier, later, least, self._budget)

        def lowered(times: Floats) -> Floats | None:
            found = _least_solution(-times, reach - ideal, later, earlier, least, self._budget)
            return None if found is None else -found

        earliest, latest = raised(ideal - reach), lowered(ideal + reach)
        if earliest is None or latest is None:
            return None
        above, below = raised(np.minimum(ideal, latest)), lowered(np.maximum(ideal, earliest))
        return None if above is None or below is None else (above + below) / 2

    def _rounded(self, times: Floats) -> Floats:
        return np.floor(times / self._grid + 0.5 + 1e-4) * self._grid


def gaps_between(numbers: Sequence[int], starts: Sequence[float], longest: float) -> list[Gap]:
    """Of these pieces, which start in turn at these times of the running clock."""
    return [
        Gap(earlier, later, minutes=end - start, longest=longest)
        for (earlier, start), (later, end) in pairwise(zip(numbers, starts, strict=True))
    ]


def _bus_for(late: Floats, empty: Floats, patience: float, *, may_pull_out: bool) -> int | None:
    """Of the buses that are out, by how late each would be and how far it would run empty. None
    for a further one."""
    is_here, is_on_time = empty == 0, late <= _ROUNDING
    is_at_work = is_here & (late >= -LONGEST_LAYOVER_MINUTES)
    for suits, cost in (
        (is_at_work & is_on_time, -late),
        (is_at_work & (late <= patience), late),
        (is_here & is_on_time, -late),
        (is_on_time, empty),
    ):
        if suits.any():
            return int(np.where(suits, cost, np.inf).argmin())
    return None if may_pull_out else int(late.argmin())


def _least_solution(
    times: Floats, highest: Floats, earlier: Ints, later: Ints, least: Floats, budget: Budget
) -> Floats | None:
    """At or above these times; None if it would exceed the highest."""
    times = times.copy()
    for _ in range(len(times) + 1):
        if limit := budget.exhausted():
            raise OutOfTimeError(limit)
        needed = times[earlier] + least
        is_short = needed > times[later] + _ROUNDING
        if not is_short.any():
            return times
        np.maximum.at(times, later[is_short], needed[is_short])
        if (times > highest + 100 * _ROUNDING).any():
            break
    return None
