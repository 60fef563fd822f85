"""How often each line leaves at each minute of the day, and the departures that follow from that.

Nothing is known of the riders within a part of the day, but today's trips follow them. So the new
service has the shape of today's, and each part only has another *level* of it:

    a direction's running minutes that start in a minute = level * today's, smoothed

The lines share those minutes by their *ratios*: their trips for each of the local's. All arrays
are by minute of the running clock.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from limitedstop_service.model.arrays import Flags, Floats
from limitedstop_service.model.blocks import Block
from limitedstop_service.model.lines import RouteProblem
from limitedstop_service.model.route import LONG_HEADWAY_MINUTES, Route
from limitedstop_service.recommend.whole_day.frequent import Stretch
from limitedstop_service.recommend.whole_day.parts import Choice, Part
from limitedstop_service.recommend.whole_day.tuning import DAY
from limitedstop_service.recommend.whole_route.candidates import Candidate
from limitedstop_service.simulation.layout import RunningTimes

_ROUNDS = 12  # of finding the levels that use all the hours within the fleet
_SCALES = (0.3, 1.5)  # the least and the most factor on all levels
_BRIEFLY = 15  # minutes of smoothing, for what should stay near its own time
_LEEWAY = 0.9  # share of a headway limit's frequency at which a line still starts to run


@dataclass(frozen=True, eq=False)
class DayService:
    """Lines with the same stops all day, and what runs in each part of it."""

    candidate: Candidate  # its buses are not read
    choices: tuple[Choice, ...]  # by part
    levels: tuple[float, ...]  # by part; only their proportions count
    keeps_departures: bool = False  # no trip is replaced, and only the closed stops change


class Start(NamedTuple):
    """A new trip, where it would ideally be."""

    time: float  # on the running clock
    line: int
    side: int


class Day:
    """What every service of one day shares."""

    def __init__(
        self,
        route: Route,
        stretches: Sequence[Stretch],
        parts: Sequence[Part],
        times: Sequence[RunningTimes],
    ) -> None:
        self.route, self.stretches, self.parts = route, stretches, parts
        longest = max(float(direction.running_clock[-1]) for direction in route.directions)
        self.minutes = np.arange(math.floor(-longest) - 1, route.period + longest + 1)
        edges = [(one.hours.end + other.hours.start) / 2 for one, other in pairwise(parts)]
        self.part_at = np.searchsorted(edges, self.minutes, "right")
        self.paces = [smoothed(np.interp(self.minutes, t.starts, t.paces), _BRIEFLY) for t in times]
        self.is_open: list[Flags] = []
        self.work: list[Floats] = []  # today's running minutes that start in a minute
        # Today's trips a minute that are as full as a stretch's ends.
        self.locals: list[Floats] = []
        self.most_locals: list[Floats] = []  # near the trips that stay
        for side in (0, 1):
            is_open, work, locals_ = np.zeros((3, len(self.minutes)))
            for stretch in (each for each in stretches if each.side == side):
                trips = [stretch.first, *stretch.replaced, stretch.last]
                starts, runs = np.array([(route.start_of(t), t.run_minutes) for t in trips]).T
                fewest = min(len(each.pattern.stops) for each in (stretch.first, stretch.last))
                own = starts[[len(trip.pattern.stops) >= fewest for trip in trips]]
                is_open += self._rate(starts[[0, -1]], starts[[0, -1]])
                work += self._rate(starts, runs.cumsum() - runs / 2)
                locals_ += self._rate(own, np.arange(len(own), dtype=np.float64))
            self.is_open.append(is_open > 0)
            weight = np.maximum(smoothed(is_open), 1e-9)
            self.work.append(smoothed(work) / weight * (is_open > 0))
            as_today = smoothed(locals_, _BRIEFLY) / np.maximum(smoothed(is_open, _BRIEFLY), 1e-9)
            self.most_locals.append(np.maximum(self._ramps(side), as_today))
            self.locals.append(smoothed(locals_) / weight * (is_open > 0))

    def place(self, time: float) -> int:
        """Of this time in the arrays."""
        return min(max(int(time - self.minutes[0]), 0), len(self.minutes) - 1)

    def in_use(self, starts: Floats, ends: Floats, amounts: Floats) -> Floats:
        """The buses at each minute, where these amounts of them are busy over these times."""
        size = len(self.minutes)
        first, last = (
            np.clip(t - self.minutes[0], 0, size).astype(np.int64) for t in (starts, ends)
        )
        changes = np.bincount(first, amounts, size + 1) - np.bincount(last, amounts, size + 1)
        buses: Floats = changes.cumsum()[:size]
        return buses

    def _ramps(self, side: int) -> Floats:
        """The most trips a minute with which the local's headway changes only gradually from that
        of the trips that stay."""
        headways = np.full(len(self.minutes), 1e-9)
        for stretch in (each for each in self.stretches if each.side == side):
            ends = (stretch.first, stretch.last)
            for trip, gap in zip(ends, stretch.gaps_outside, strict=True):
                apart = np.abs(self.minutes - self.route.start_of(trip))
                headways = np.maximum(headways, gap - DAY.steepest * (apart + gap / 2))
        frequencies: Floats = 1 / headways
        return frequencies

    def _rate(self, times: Floats, totals: Floats) -> Floats:
        """What each minute adds to a total that has these values at these times."""
        edges = np.append(self.minutes, self.minutes[-1] + 1)
        rates: Floats = np.diff(np.interp(edges, times, totals))
        return rates


class Frequencies:
    """Of one service. `staying` is the work of the buses beside its new trips."""

    def __init__(
        self, day: Day, problem: RouteProblem, service: DayService, staying: Sequence[Block]
    ) -> None:
        self._day, self._service, self._problem = day, service, problem
        self._lines = range(len(service.candidate.lines))
        self.runs = [[self._run_minutes(line, side) for side in (0, 1)] for line in self._lines]
        longest = min(problem.rules.max_headway, problem.rules.max_local_headway)
        self._longest_local_gap = float(np.floor(longest)) if longest >= 1 else longest
        self._levels = smoothed(np.array(service.levels)[day.part_at])
        self._ratios = [self._ratios_of(side) for side in (0, 1)]
        self._stretch = 1 + day.route.layover_share
        starts = np.array([piece[0].departure for piece in staying])
        ends = np.array([p[-1].departure + self._stretch * p[-1].run_minutes for p in staying])
        self._staying = smoothed(day.in_use(starts, ends, np.ones(len(staying))), _BRIEFLY)

    def choice_near(self, line: int, place: int) -> tuple[Choice, int]:
        """The nearest part's in which the line runs, with that part's number."""
        choices, here = self._service.choices, int(self._day.part_at[place])
        running = [number for number, choice in enumerate(choices) if line in choice.lines]
        number = min(running, key=lambda number: abs(number - here))
        return choices[number], number

    def joining(self, line: int, side: int) -> float:
        """The running clock at its first stop."""
        direction = self._day.route.directions[side]
        first = self._problem.span(self._service.candidate.lines[line].turns, side)[0]
        return float(direction.running_clock[direction.street_stops[first]])

    def starts(self, running_minutes: float, buses: float) -> list[Start]:
        """Of trips that take about so many minutes, and at no time more than about these buses."""
        scale, ceiling = 1.0, np.full(len(self._levels), np.inf)
        ends = sum(s.first.run_minutes + s.last.run_minutes for s in self._day.stretches) / 2
        for _ in range(_ROUNDS):
            levels = smoothed(np.minimum(scale * self._levels, ceiling), _BRIEFLY)
            rates = [self._rates(side, levels) for side in (0, 1)]
            minutes, excess = self._use(rates, buses)
            ceiling = np.where(excess > 1, np.minimum(ceiling, levels / excess.clip(1)), ceiling)
            scale = float(np.clip(scale * (running_minutes + ends) / max(minutes, 1e-9), *_SCALES))
        return [start for side in (0, 1) for start in self._starts_of(side, rates[side])]

    def _run_minutes(self, line: int, side: int) -> Floats:
        """Its time at stops is that of the part, and its driving that of the minute."""
        day, standing, driving = self._day, [], []
        for part in day.parts:
            choice, number = self.choice_near(line, day.place(part.hours.start + 0.5))
            times = choice.timed.times[choice.lines.index(line)][side]
            standing.append(times.run - times.driving)
            driving.append(times.driving / max(day.parts[number].paces[side], 1e-9))
        at_stops, at_unit_pace = (
            smoothed(np.array(x)[day.part_at], _BRIEFLY) for x in (standing, driving)
        )
        return np.maximum(at_stops + at_unit_pace * day.paces[side], 0.5)

    def _ratios_of(self, side: int) -> list[Floats]:
        """By line. One beside the local runs only while both come often enough, and for a while."""
        day, wanted = self._day, np.zeros((len(self._lines), len(self._day.parts)))
        for number, choice in enumerate(self._service.choices):
            headways = np.array([rhythm.headway for rhythm in choice.timed.rhythms])
            wanted[list(choice.lines), number] = headways[0] / headways
        ratios = list(wanted[:, day.part_at])
        local = self._unsmoothed_local(side, self._levels, ratios) / _LEEWAY
        rules = self._problem.rules
        has_room = local >= 1 / min(LONG_HEADWAY_MINUTES, rules.max_local_headway)
        for line in self._lines[1:]:
            is_often = ratios[line] * local >= 1 / min(DAY.longest_headway, rules.max_headway)
            own = np.zeros(len(local))
            for run in _runs_of(has_room & is_often):
                if run.stop - run.start >= DAY.shortest_run:
                    own[run] = smoothed(ratios[line][run])
            ratios[line] = own
        return ratios

    def _unsmoothed_local(self, side: int, levels: Floats, ratios: Sequence[Floats]) -> Floats:
        """By round trips, so that what a line saves in one direction adds trips to both."""
        out, back = self.runs[0]
        round_trips = sum(r * (own[0] + own[1]) for r, own in zip(ratios, self.runs, strict=True))
        frequency: Floats = levels * self._day.work[side] / round_trips
        return frequency * (out + back) / self.runs[0][side]

    def _rates(self, side: int, levels: Floats) -> list[Floats]:
        """Trips a minute, by line. The local's do not fall below those at which riders come at
        random, unless today's do. The other lines make up for what the local is held to."""
        day, ratios = self._day, self._ratios[side]
        wanted = self._unsmoothed_local(side, levels, ratios)
        if len(self._lines) > 1:
            is_open = day.is_open[side].astype(np.float64)
            wanted = smoothed(wanted) / np.maximum(smoothed(is_open), 1e-9)
        least = np.minimum(day.locals[side], 1 / LONG_HEADWAY_MINUTES)
        least = np.maximum(least, 1 / self._longest_local_gap)
        local = np.maximum(np.minimum(wanted, day.most_locals[side]), least) * day.is_open[side]
        others = sum(ratios[line] * self.runs[line][side] for line in self._lines[1:])
        beside = wanted + (wanted - local) * self.runs[0][side] / np.maximum(others, 1e-9)
        beside = np.clip(beside, wanted / 2, 2 * wanted)
        return [local, *(ratio * beside for ratio in ratios[1:])]

    def _use(self, rates: Sequence[Sequence[Floats]], buses: float) -> tuple[float, Floats]:
        """The running minutes; and for the trips of each minute, the factor by which the new ones
        exceed the buses that are left for them while they are under way."""
        day, minutes, in_use = self._day, 0.0, np.zeros(len(self._levels))
        for line in self._lines:
            for side, served in enumerate(self._service.candidate.lines[line].served):
                trips, runs = rates[side][line], self.runs[line][side]
                leaving = day.minutes + self.joining(line, side)
                in_use += day.in_use(leaving, leaving + self._stretch * runs + 1, trips)
                minutes += float((trips * runs).sum()) if served.any() else 0.0
        excess = smoothed(in_use, 9) / np.maximum(buses - self._staying, 0.5)
        under_way = (day.minutes + share * self.runs[0][0] for share in np.linspace(0, 1, 6))
        return minutes, np.max([np.interp(t, day.minutes, excess) for t in under_way], axis=0)

    def _starts_of(self, side: int, rates: Sequence[Floats]) -> Iterator[Start]:
        """The local has a whole number of gaps in each stretch. The other lines are placed by the
        count of the local's trips, so that one with as many takes turns with it."""
        day, local = self._day, rates[0]
        edges, so_far = np.append(day.minutes, day.minutes[-1] + 1), np.append(0.0, local.cumsum())
        counts = np.zeros(len(edges))
        for stretch in (each for each in day.stretches if each.side == side):
            ends = [day.route.start_of(trip) for trip in (stretch.first, stretch.last)]
            first, last = np.interp(ends, edges, so_far)
            gaps = max(math.floor(last - first + 0.5), 1)
            gaps = max(gaps, math.ceil((ends[1] - ends[0]) / self._longest_local_gap - 1e-9))
            inside = slice(day.place(ends[0]), day.place(ends[1]) + 2)
            wanted = first + (last - first) * np.arange(1, gaps) / gaps
            for time in np.interp(wanted, so_far[inside], edges[inside]).tolist():
                yield Start(time, 0, side)
            counts += gaps * np.clip((so_far - first) / max(last - first, 1e-9), 0, 1)
        for line in self._lines[1:]:
            if self._service.candidate.lines[line].served[side].any():
                ratios = rates[line] / np.maximum(local, 1e-9)
                for run in _runs_of(self._ratios[side][line] > 0):
                    yield from self._starts_beside(line, side, run, counts, ratios)

    def _starts_beside(
        self, line: int, side: int, run: slice, counts: Floats, ratios: Floats
    ) -> Iterator[Start]:
        choice, _ = self.choice_near(line, run.start)
        phase = 2 * choice.timed.candidate.phase * choice.lines.index(line) / len(choice.lines)
        own, minutes = (
            counts[run.start : run.stop + 1],
            self._day.minutes[run.start] + np.arange(run.stop - run.start + 1),
        )
        trips = np.append(0.0, (ratios[run] * np.diff(own)).cumsum())
        first = float(np.interp(math.ceil(own[0] - phase) + phase, own, trips))
        for time in np.interp(np.arange(first, trips[-1], 1.0), trips, minutes).tolist():
            yield Start(time, line, side)


def smoothed(values: Floats, minutes: int = DAY.smoothing) -> Floats:
    """By a moving mean over an odd number of minutes, taken twice."""
    for _ in range(2):
        sums = np.append(0.0, np.pad(values, minutes // 2, mode="edge").cumsum())
        values = (sums[minutes:] - sums[:-minutes]) / minutes
    return values


def _runs_of(flags: Flags) -> list[slice]:
    """Where they are set."""
    changes = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return [slice(start, end) for start, end in zip(changes[::2], changes[1::2], strict=True)]
