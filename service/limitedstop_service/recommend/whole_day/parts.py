"""A part of the day as one period with steady riders, which is searched like any other."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np

from limitedstop_service.design import today as todays
from limitedstop_service.model.alarm import Alarm
from limitedstop_service.model.arrays import Floats
from limitedstop_service.model.route import LONG_HEADWAY_MINUTES, DayPart
from limitedstop_service.model.simulation import Conditions
from limitedstop_service.recommend.whole_day.tuning import DAY
from limitedstop_service.recommend.whole_route.candidates import Candidate
from limitedstop_service.recommend.whole_route.formula import Formula
from limitedstop_service.recommend.whole_route.gathering import Gathering, Question
from limitedstop_service.recommend.whole_route.proposals import Proposer
from limitedstop_service.recommend.whole_route.racing import Lead, Racer
from limitedstop_service.recommend.whole_route.timing import Timed
from limitedstop_service.recommend.whole_route.tuning import EFFORT
from limitedstop_service.simulation.layout import RunningTimes
from limitedstop_service.simulation.world import SEARCH_RUNS

_PERIOD_MINUTES = 120.0  # that stands for a part of any length
_PACE_SAMPLES = 24
_FIRST_RUN = SEARCH_RUNS + 2**38  # after the stages of the search for lines


def question_of(day: Question, parts: Sequence[DayPart], times: Sequence[RunningTimes]) -> Question:
    """With these parts' mean riders, pace and buses, and their fixed trips as other routes."""
    assert day.schedule is not None
    route, minutes = day.route, sum(part.end - part.start for part in parts)
    directions = []
    for direction in route.directions:
        riders = np.sum([direction.riders_between(part.start, part.end) for part in parts], axis=0)
        street = replace(
            direction.street,
            corridor=replace(direction.street.corridor, period=_PERIOD_MINUTES),
            riders=riders[np.ix_(direction.street_stops, direction.street_stops)]
            * (_PERIOD_MINUTES / minutes),
        )
        directions.append(direction.street_alone(street))
    trips = [t for t in day.schedule.trips for p in parts if p.start <= t.departure < p.end]
    running = sum(trip.run_minutes for trip in trips if not trip.is_fixed)
    buses = max(round(running * (1 + route.layover_share) / minutes), 1)
    fixed = [trip for trip in trips if trip.is_fixed]
    others = todays.as_other_routes(route, fixed, todays.MOST_FIXED_PATTERNS, spread_over=minutes)
    route = replace(
        route,
        directions=tuple(directions),
        fleet=(route.fleet[0]._replace(buses=buses),),
        other_routes=(*route.other_routes, *others),
        day_parts=(),
    )
    rules = day.problem.rules
    problem = replace(
        day.problem,
        directions=(directions[0].street, directions[1].street),
        fleet=route.fleet,
        rules=replace(
            rules,
            max_headway=min(rules.max_headway, DAY.longest_headway),
            max_local_headway=min(rules.max_local_headway, LONG_HEADWAY_MINUTES),
            may_close_stops=False,
        ),
    )
    moments = np.concatenate([np.linspace(part.start, part.end, _PACE_SAMPLES) for part in parts])
    means = [
        RunningTimes(own.scale, paces=(float(np.interp(moments, own.starts, own.paces).mean()),))
        for own in times
    ]
    return Question(route, problem, day.conditions, listed=day.listed, times=means)


class Choice(NamedTuple):
    """What runs in one part: some of a day's lines, in its order."""

    lines: tuple[int, ...]
    timed: Timed
    lead: Lead = Lead(0.0, 0.0)  # on the local alone

    def with_the_stops_of(self, day: Candidate) -> Candidate:
        own = self.timed.candidate
        lines = (
            replace(line, served=day.lines[number].served)
            for line, number in zip(own.lines, self.lines, strict=True)
        )
        return replace(own, lines=tuple(lines), closed=day.closed)


class Part:
    """One of the day's parts. Where buses come seldom, their times are left alone, so no change
    shortens a wait, and waiting is given no weight."""

    def __init__(
        self,
        day: Question,
        part: DayPart,
        times: Sequence[RunningTimes],
        alarm: Alarm,
        *,
        is_frequent: bool,
    ) -> None:
        question = question_of(day, [part], times)
        if not is_frequent:
            riders = replace(question.route.riders, wait_weight=0.0)
            question = replace(question, route=replace(question.route, riders=riders))
        assert question.times is not None
        self.hours, self.is_frequent, self.problem = part, is_frequent, question.problem
        self.paces = [own.paces[0] for own in question.times]
        gathering = Gathering(question)
        self._world, self._all_stop = gathering.world(alarm), gathering.all_stop.candidate
        self.formula = Formula(self._world, question.problem)
        self.racer = Racer(self._world, question.problem, self.formula)

    @property
    def periods(self) -> float:
        """How many of the formula's periods it lasts."""
        return (self.hours.end - self.hours.start) / _PERIOD_MINUTES

    @cached_property
    def local_alone(self) -> Choice:
        return Choice((0,), self._timed(self._all_stop))

    @property
    def need(self) -> float:
        """Riders' minutes fall as `waiting / level` with the level of service, and a level costs
        buses. So the best levels are in proportion to sqrt(waiting / buses): the square-root rule.
        The formula's slope stands for the waiting, and so includes crowding."""
        buses = self._all_stop.buses
        more = buses + max(buses // 8, 1)
        saved = self.formula.minutes(self._all_stop)
        saved -= self.formula.minutes(self._all_stop.with_buses([more]))
        return float(np.sqrt(max(saved, 1e-9) / (1 - buses / more) / buses))

    def best_choice(self, lines: Candidate, *, takes_all: bool) -> Choice | None:
        """Of the local with one or all of the other lines, on any share of the buses. None if the
        part has too few buses for them."""
        world, proposer = self._world, Proposer(self._world, self.problem, self.formula)
        splits = self._splits(lines, proposer)
        whole = (each for each in splits if len(each.lines) == len(lines.lines) or not takes_all)
        allowed = map(proposer.within_headway_rules, whole)
        runs = DAY.part_work / world.work * world.conditions.runs / Conditions.runs
        raced = self.racer.race(
            self.local_alone.timed,
            proposer.entrants(allowed, EFFORT.entrants),
            runs=int(min(runs, EFFORT.most_stage_runs)),
            first_run=_FIRST_RUN,
            are_near=False,
        )
        if raced is None:
            return None
        names = [line.id for line in lines.lines]
        chosen = tuple(names.index(line.id) for line in raced[0].candidate.lines)
        return Choice(chosen, self.racer.timed(raced[0], EFFORT.final_pilot_trips), raced[1])

    def guess_of(self, lines: Candidate) -> Choice:
        """These lines in their own proportions, by the formula's times. Where buses are too few for
        that, it is the local alone."""
        buses, own = self._all_stop.buses, self._all_stop
        if self.is_frequent and buses >= len(lines.lines):
            own = lines.with_buses(todays.apportioned(buses, [x.buses for x in lines.lines]))
        return Choice(tuple(range(len(own.lines))), self.racer.guessed(own))

    def with_closed(self, choice: Choice, closing: Candidate) -> Choice:
        candidate = replace(choice.timed.candidate, closed=closing.closed)
        return choice._replace(timed=self._timed(candidate))

    def minutes_saved(self, closing: Candidate, side: int) -> float:
        """By the formula, for a local's trip."""
        closed = replace(self._all_stop, closed=closing.closed)
        before, after = (self.formula.times(each)[0][side].run for each in (self._all_stop, closed))
        return max(before - after, 0.0)

    def _timed(self, candidate: Candidate) -> Timed:
        return self.racer.timed(self.racer.guessed(candidate), EFFORT.final_pilot_trips)

    def _splits(self, lines: Candidate, proposer: Proposer) -> Iterator[Candidate]:
        local, *others = lines.lines
        buses = self._all_stop.buses
        for count in sorted({1, len(others)}):
            for some in combinations(others, count) if count < buses else ():
                own = Candidate((local, *some), lines.closed)
                own = own.with_buses(todays.apportioned(buses, [x.buses for x in own.lines]))
                yield own
                yield from proposer.with_each_split(own)


class DayFormula:
    """The formulas of all parts, each with the lines that run in it."""

    def __init__(self, parts: Sequence[Part], choices: Sequence[Choice]) -> None:
        self._parts, self._choices = parts, choices

    @property
    def work(self) -> int:
        return sum(part.formula.work for part in self._parts)

    def minutes_of_variants(
        self, parent: Candidate, variants: Sequence[Candidate], bias: float = 1.0
    ) -> Floats:
        """Of the day's riders. Only the stops of these candidates are read, and not their buses."""
        minutes = np.zeros(len(variants))
        for part, choice in zip(self._parts, self._choices, strict=True):
            own, *others = (choice.with_the_stops_of(each) for each in (parent, *variants))
            minutes += part.periods * part.formula.minutes_of_variants(own, others, bias)
        return minutes
