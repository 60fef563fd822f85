"""The search for a whole day.

Lines are found for its busy parts, by the search for one period. Each part then races them against
the local alone, the hours are shared out among the parts, and stops are closed by the sum of all
parts' formulas. Whole days of trips, among those that stay, decide between the variants.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from limitedstop_service.design.naming import unique_names
from limitedstop_service.model.alarm import Alarm
from limitedstop_service.model.arrays import Floats
from limitedstop_service.model.budget import OutOfTimeError
from limitedstop_service.model.day_blocks import BusUse, DayBlocks
from limitedstop_service.model.lines import RouteLine
from limitedstop_service.model.route import LONG_HEADWAY_MINUTES, DayPart
from limitedstop_service.model.schedule import Schedule
from limitedstop_service.recommend.whole_day.frequencies import Day, DayService
from limitedstop_service.recommend.whole_day.frequent import Stretch
from limitedstop_service.recommend.whole_day.parts import Choice, DayFormula, Part, question_of
from limitedstop_service.recommend.whole_day.timetabling import DayTimetable, Timetabler
from limitedstop_service.recommend.whole_day.today import today_lines, trip_ends
from limitedstop_service.recommend.whole_day.tuning import DAY
from limitedstop_service.recommend.whole_route.candidates import Candidate
from limitedstop_service.recommend.whole_route.descent import Descent
from limitedstop_service.recommend.whole_route.flips import Flips
from limitedstop_service.recommend.whole_route.gathering import Gathering, Question, named_as_today
from limitedstop_service.recommend.whole_route.racing import Lead
from limitedstop_service.recommend.whole_route.stop_changes import StopChange, stop_changes
from limitedstop_service.recommend.whole_route.tuning import EFFORT
from limitedstop_service.simulation.horizon import Horizon
from limitedstop_service.simulation.world import SEARCH_RUNS, World

_FIRST_RUN = SEARCH_RUNS + 2**38 + 2**37  # after those of the parts


class FoundDay(NamedTuple):
    """The best variant of one set of lines."""

    service: DayService
    timetable: DayTimetable
    lead: Lead  # on today's service, in the runs that chose it


class DaySearch:
    """Making it, and every method, raises OutOfTimeError when the alarm's budget ends."""

    def __init__(
        self,
        question: Question,
        stretches: Sequence[Stretch],
        blocks: DayBlocks,
        allowed: BusUse,
        alarm: Alarm,
    ) -> None:
        assert question.schedule is not None
        self._question, self._today, self._alarm = question, question.schedule, alarm
        self._blocks, self._allowed, self.services_tried = blocks, allowed, 0
        route, conditions = question.route, question.conditions
        horizon = Horizon.of_schedules(route, conditions, [self._today])
        self._world = World(route, conditions, horizon, self._today, alarm)
        self._runs = max(int(conditions.runs * DAY.day_race_share), DAY.fewest_day_runs)
        self._today_costs, times = self._costs(self._today), self._world.running_times
        self._replaced = [trip for stretch in stretches for trip in stretch.replaced]
        self._parts = [
            Part(question, part, times, alarm, is_frequent=self._is_frequent(part))
            for part in route.day_parts
        ]
        self._day = Day(route, stretches, self._parts, times)
        self.today = today_lines(question, self._replaced, allowed.buses)

    @property
    def today_minutes(self) -> float:
        return float(self._today_costs.mean())

    def run(self, on_found: Callable[[float, FoundDay], None], *, may_close_stops: bool) -> None:
        """Hands over the best of each set of lines, all-stop service first, with the share of the
        work that is done."""
        found = [self._best_all_stop()]
        on_found(0.2, found[0])
        sets = self._sets_of_lines(self._local)
        for done, lines in enumerate(sets, 1):
            if services := list(self._in_their_hours(lines, found[0].service)):
                found.append(self._best_of(services))
                on_found(0.5 + 0.2 * done / len(sets), found[-1])
        if may_close_stops:
            # Today's departures are kept if no other times are better.
            parents = [replace(found[0].service, keeps_departures=_merit(found[0]) < (True, 0.0))]
            if (best := max(found, key=_merit)) is not found[0] and _merit(best) > (True, 0.0):
                parents.append(best.service)
            for done, parent in enumerate(parents, 1):
                if services := list(self._with_closed_stops(parent)):
                    on_found(0.7 + 0.3 * done / len(parents), self._best_of(services))

    def of_plan(self, plan: Candidate) -> FoundDay:
        """A caller's lines, the local first, which run together in the hours in which they do best.
        If every part has too few buses for them, the local runs alone."""
        all_stop = self._best_all_stop(replace(self._local, id=plan.lines[0].id))
        services = [all_stop.service]
        if len(plan.lines) > 1:
            lines = Candidate.of(self._question.problem, plan.lines)
            services = list(self._in_their_hours(lines, all_stop.service)) or services
        elif not plan.closes_stops:
            return all_stop
        elif len(self.today.lines) == 1:
            services.insert(0, replace(all_stop.service, keeps_departures=True))
        if plan.closes_stops:
            closings = (replace(each.candidate, closed=plan.closed) for each in services)
            services = list(map(self._closing, services, closings))
        return self._best_of(services)

    def stop_changes(self, plan: Candidate, service: DayService | None) -> list[StopChange]:
        """Over all parts. Without its `service`, the plan's lines run in every frequent one."""
        choices = service.choices if service else [part.guess_of(plan) for part in self._parts]
        first = self._parts[0]
        formula = DayFormula(self._parts, choices)
        return stop_changes(first.racer.world.route, first.problem, formula, plan)

    def spare_buses(self, service: DayService) -> int:
        """How many fewer than today's it can do with, and hours in proportion, before riders may be
        worse off than today."""
        today, timetabler, spare = self._blocks.today, self._timetabler(service), 0
        while (buses := today.buses - spare - 1) > 0:
            share = buses / today.buses
            allowed = BusUse(buses, share * today.running_minutes, share * today.bus_minutes)
            timetable = timetabler.within(allowed, self._alarm.budget)
            if timetable.obstacle or not self._lead_of(timetable).is_clear(EFFORT.confidence):
                break
            spare = today.buses - timetable.use.buses
        return spare

    @property
    def _local(self) -> RouteLine:
        return self.today.with_a_local(self._question.problem).lines[0]

    def _best_all_stop(self, local: RouteLine | None = None) -> FoundDay:
        alone = tuple(part.local_alone for part in self._parts)
        lines = replace(self.today, lines=(local or self._local,))
        moves = DAY.moves if self._replaced else DAY.moves[:1]
        return self._best_of(DayService(lines, alone, self._levels(move)) for move in moves)

    def _best_of(self, services: Iterable[DayService]) -> FoundDay:
        """A later one must clearly beat the best before it, and one that fits beats any other."""
        best = None
        for service in services:
            timetable = self._timetabler(service).within(self._allowed, self._alarm.budget)
            own = FoundDay(service, timetable, self._lead_of(timetable))
            self.services_tried += 1
            if best is None or _merit(own, -EFFORT.confidence * own.lead.error) > _merit(best):
                best = own
        assert best is not None
        return best

    def _timetabler(self, service: DayService) -> Timetabler:
        known = {line.id: line for line in self.today.lines if not line.is_all_stop}
        lines = enumerate(service.candidate.lines)
        revised = {number: known[line.id] for number, line in lines if number and line.id in known}
        problem = self._question.problem
        return Timetabler(self._day, problem, self._today, self._blocks, service, revised)

    def _lead_of(self, timetable: DayTimetable) -> Lead:
        return Lead.of(self._costs(timetable.schedule), over=self._today_costs)

    def _costs(self, schedule: Schedule) -> Floats:
        world, costs = self._world, []
        operation = world.operation(schedule)
        for done in range(0, self._runs, world.runs_at_once):
            if limit := world.budget.exhausted():
                raise OutOfTimeError(limit)
            draws = world.draws(_FIRST_RUN + done, min(world.runs_at_once, self._runs - done))
            costs.append(world.costs(world.run(operation, draws)))
        return np.concatenate(costs)

    def _is_frequent(self, part: DayPart) -> bool:
        """For at least a third of its trips that are not fixed."""
        own = [
            t.id
            for t in self._today.trips
            if part.start <= t.departure < part.end and not t.is_fixed
        ]
        return 3 * len({trip.id for trip in self._replaced}.intersection(own)) >= max(len(own), 1)

    def _levels(self, move: float) -> tuple[float, ...]:
        """Around 1, where the parts that are not frequent stay."""
        frequent = [part for part in self._parts if part.is_frequent]
        if not move or not frequent:
            return (1.0,) * len(self._parts)
        weights = [part.periods * part.problem.fleet[0].buses for part in frequent]
        mean = float(np.average([part.need for part in frequent], weights=weights))
        return tuple(
            float(np.clip(part.need / mean, 1 / DAY.most_change, DAY.most_change)) ** move
            if part.is_frequent
            else 1.0
            for part in self._parts
        )

    def _sets_of_lines(self, local: RouteLine) -> list[Candidate]:
        """The best of each stage of the search for the busy parts, with `local` first."""
        question, frequent = self._question, [part for part in self._parts if part.is_frequent]
        rates = [sum(each.riders.sum() for each in part.problem.directions) for part in frequent]
        busy = [
            p
            for p, rate in zip(frequent, rates, strict=True)
            if rate >= DAY.busy_share * max(rates)
        ]
        room = 1 / LONG_HEADWAY_MINUTES + 1 / DAY.longest_headway
        if not any(1.1 / part.local_alone.timed.rhythms[0].headway >= room for part in busy):
            return []
        own = question_of(question, [part.hours for part in busy], self._world.running_times)
        runs = max(math.ceil(DAY.line_search_share * question.conditions.runs), 2)
        gathering = Gathering(
            replace(
                own, conditions=replace(own.conditions, runs=runs), today_lines=self.today.lines
            )
        )
        gathering.search(self._alarm.budget, None)
        self.services_tried += gathering.services_tried
        if gathering.limit is not None:
            raise OutOfTimeError(gathering.limit)
        sets = {}
        for found in gathering.found:
            timed = named_as_today(found.timed, self.today)
            first, *others = timed.candidate.lines
            if others and first.is_all_stop:
                names = unique_names(
                    [local.id, *(each.line.id for each in timed.design.services[1:])]
                )
                lines = (
                    replace(x, id=name) for x, name in zip((first, *others), names, strict=True)
                )
                sets[timed.candidate.stops_key] = Candidate(tuple(lines), timed.candidate.closed)
        return list(sets.values())

    def _in_their_hours(self, lines: Candidate, all_stop: DayService) -> Iterator[DayService]:
        """In the parts where they clearly gain, and in those where they may. If they gain in none,
        they run in the best, so that the answer can say what that does."""
        takes_all = self._question.plan is not None
        best = [
            part.best_choice(lines, takes_all=takes_all) if part.is_frequent else None
            for part in self._parts
        ]
        leads = {number: choice.lead for number, choice in enumerate(best) if choice is not None}
        clear = {number for number, lead in leads.items() if lead.is_clear(EFFORT.sure)}
        possible = {
            n for n, lead in leads.items() if lead.minutes > -EFFORT.confidence * lead.error
        }
        if leads and not possible:
            possible = {max(leads, key=lambda number: leads[number].minutes)}
        for numbers in dict.fromkeys(map(frozenset, filter(None, (clear, possible)))):
            choices = [
                choice if choice and number in numbers else all_stop.choices[number]
                for number, choice in enumerate(best)
            ]
            yield _without_idle_lines(lines, choices, all_stop.levels)

    def _with_closed_stops(self, parent: DayService) -> Iterator[DayService]:
        """With fewer and with more. The ends of today's trips stay open, as some trips stay."""
        route, problem = self._question.route, self._parts[0].problem
        ends = map(frozenset.union, problem.rules.must_stay_open, trip_ends(route, self._today))
        rules = replace(problem.rules, must_stay_open=tuple(ends))
        flips = Flips(
            self._parts[0].racer.world.route, replace(problem, rules=rules), both_ways=True
        )
        formula = DayFormula(self._parts, parent.choices)
        descent = Descent(formula, DAY.closing_work * EFFORT.formula_work)
        latest, found = parent.candidate, {}
        for bias in EFFORT.closing_biases:
            latest = descent.with_best_stops(latest, flips.of_closing, flips, bias)
            found[latest.stops_key] = latest
        closings = [each for each in found.values() if each.closes_stops]
        for closing in closings or descent.likeliest(latest, flips.of_closing(latest), flips, (1,)):
            yield self._closing(parent, closing)

    def _closing(self, parent: DayService, closing: Candidate) -> DayService:
        both = zip(self._parts, parent.choices, strict=True)
        choices = tuple(part.with_closed(choice, closing) for part, choice in both)
        return replace(parent, candidate=closing, choices=choices)


def _merit(found: FoundDay, minutes: float = 0.0) -> tuple[bool, float]:
    return found.timetable.obstacle is None, found.lead.minutes + minutes


def _without_idle_lines(
    lines: Candidate, choices: Sequence[Choice], levels: tuple[float, ...]
) -> DayService:
    running = sorted({line for choice in choices for line in choice.lines})
    return DayService(
        candidate=replace(lines, lines=tuple(lines.lines[number] for number in running)),
        choices=tuple(c._replace(lines=tuple(map(running.index, c.lines))) for c in choices),
        levels=levels,
    )
