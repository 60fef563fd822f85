"""From a route to its finalists: today's service, all-stop service, and what the search finds."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from limitedstop_service.design import today as todays
from limitedstop_service.design.trips import bus_types
from limitedstop_service.model.alarm import Alarm
from limitedstop_service.model.budget import Budget, OutOfTimeError
from limitedstop_service.model.limit import Limit
from limitedstop_service.model.lines import Design, RouteLine, RouteProblem
from limitedstop_service.model.recommendation import Change, Obstacle
from limitedstop_service.model.route import Route
from limitedstop_service.model.schedule import Schedule
from limitedstop_service.model.simulation import Conditions
from limitedstop_service.recommend.whole_route.candidates import Candidate
from limitedstop_service.recommend.whole_route.finalists import (
    AmongToday,
    Finalist,
    obstacle_to_today,
)
from limitedstop_service.recommend.whole_route.formula import Formula
from limitedstop_service.recommend.whole_route.proposals import with_buses_moved
from limitedstop_service.recommend.whole_route.racing import Racer
from limitedstop_service.recommend.whole_route.search import Found, Search
from limitedstop_service.recommend.whole_route.stop_changes import StopChange, stop_changes
from limitedstop_service.recommend.whole_route.timing import RunTimes, Timed
from limitedstop_service.recommend.whole_route.tuning import EFFORT
from limitedstop_service.simulation.horizon import Horizon
from limitedstop_service.simulation.layout import RunningTimes
from limitedstop_service.simulation.world import SEARCH_RUNS, World

_USUAL_LONGEST_GAP = 3.0  # headways of all-stop service, for the search's horizon
_MOST_TODAY_LINES = 8  # of a schedule, from which a search starts

OnBetter = Callable[[float, Design], None]


@dataclass(frozen=True, eq=False)
class Question:
    """A request for a recommendation."""

    route: Route
    problem: RouteProblem
    conditions: Conditions
    schedule: Schedule | None = None  # today's
    today_lines: Sequence[RouteLine] = ()
    listed: Sequence[RouteLine] = ()  # the only lines to choose from, if there are any
    times: Sequence[RunningTimes] | None = None  # the street's, where they need no fitting
    # The caller's own, which is judged in the place of a search. Without lines it is today's.
    plan: Candidate | None = None
    # For a first figure of that plan: its verdict has no other cases, and its trips are not fitted.
    is_central_case_only: bool = False
    is_unfitted: bool = False

    @property
    def is_against_today_alone(self) -> bool:
        """All-stop service is then not simulated."""
        return self.plan is not None and (self.schedule is not None or bool(self.today_lines))


class Gathering:
    """Whenever its time ends, it has today's and all-stop service, if only by flat dwell."""

    def __init__(self, question: Question) -> None:
        self.question, self._route = question, _street_alone(question)
        problem = question.problem
        buses = sum(kind.buses for kind in problem.fleet)
        local = replace(problem.calling_everywhere(), buses=buses, bus_type=problem.usual_bus_type)
        self.all_stop = self._by_flat_dwell(Candidate.of(problem, (local,)))
        self._planned = self.all_stop
        self._own = self._by_flat_dwell(plan) if (plan := question.plan) and plan.lines else None
        lines = self._today_lines()
        today = replace(Candidate.of(problem, lines), is_split_fixed=True)
        self.today = self._by_flat_dwell(today) if lines else None
        self.found: list[Found] = []
        self.limit: Limit | None = None
        self.services_tried = 0
        self.formula: Formula | None = None
        self._times = [RunningTimes()] * 2
        self._alarm = Alarm()

    @property
    def headway(self) -> float:
        """Of all-stop service."""
        return self._planned.rhythms[0].headway

    @property
    def frequency(self) -> float:
        """Buses a minute each way: of all-stop service, today's lines or the caller's own plan,
        whichever has most."""
        services = (
            self._planned,
            self.today if self.question.schedule is None else None,
            self._own,
        )
        return max(sum(1 / own.headway for own in each.rhythms) for each in services if each)

    @property
    def search_horizon(self) -> Horizon:
        gap = _USUAL_LONGEST_GAP * self.headway
        conditions = self.question.conditions
        return Horizon.of_rounded_lines(
            self._route, conditions, headway=self.headway, gap=gap, is_rough=True
        )

    @property
    def trips_in_a_run(self) -> float:
        """Both ways, of the busiest of those services, in a run that suits them all."""
        gaps = [each.longest_gap for each in (self._planned, self.today, self._own) if each]
        start, end = Horizon.of_rounded_lines(
            self._route, self.question.conditions, headway=self.headway, gap=max(gaps)
        ).extent
        return 2 * self.frequency * (end - start)

    @property
    def work(self) -> float:
        """The riders and calls of one run, in both directions."""
        route, buses = self._route, self.frequency
        buses += sum(1 / other.headway for other in route.other_routes)
        a_minute = 0.0
        for direction in self.question.route.directions:
            rates = [direction.problem.riders.sum() / route.period]
            rates += [
                p.scale * rates[0] if p.rates is None else p.rates.sum() for p in direction.periods
            ]
            a_minute += float(max(rates)) + buses * direction.corridor.size
        return a_minute * (2 * self.search_horizon.minutes - route.period)

    def reference(self, extent: tuple[float, float]) -> Schedule:
        """What the street's times are fitted to: today's schedule, or else all-stop service at the
        corridors' own times. That has today's buses, so that another fleet leaves the street as it
        is."""
        if self.question.schedule is not None:
            return self.question.schedule
        service = self._planned
        if buses := sum(line.buses for line in self.question.today_lines):
            service = self._by_flat_dwell(service.candidate.with_buses([buses]))
        schedule, (times,) = service.schedule(extent), service.times
        return schedule.with_trips(
            trip._replace(stop_minutes=times[trip.pattern.direction].stop_minutes)
            for trip in schedule.trips
        )

    def search(self, budget: Budget, on_better: OnBetter | None) -> None:
        """`on_better` gets all-stop service, and then each better design, with the share done."""
        racer = None
        try:
            with self._alarm.watching(budget):
                world = self.world(self._alarm)
                self.formula = Formula(world, self.question.problem)
                racer = Racer(world, self.question.problem, self.formula)
                if self.question.plan is None:
                    self._search_with(racer, self.formula, on_better)
                else:
                    self._time_the_plan(racer, self.formula)
        except OutOfTimeError as error:
            self.limit = error.limit
        self.services_tried = len(racer.tried) if racer else 0

    def finalists(self, budget: Budget) -> tuple[Finalist | None, list[Finalist]]:
        """Today's service if it is known, and the others. The first of those is all-stop service,
        unless a plan of the caller's is held against today's alone. Such a plan comes last."""
        question = self.question
        today = self.today.candidate if self.today else None
        all_stop = None if question.is_against_today_alone else self.all_stop
        changes = [
            (named_as_today(timed, today), timed.candidate.change(question.problem, today))
            for timed in (all_stop, *(each.timed for each in self.found), self._own)
            if timed is not None
        ]
        if question.schedule is not None:
            among = self._among_today()
            others = [
                among.unfitted(timed, change)
                if question.is_unfitted
                else among.spliced(timed, change, budget.shared_by(len(changes) - done))
                for done, (timed, change) in enumerate(changes)
            ]
            self.limit = self.limit or among.limit
            if question.plan is None:
                others += among.with_even_times()
            return among.unchanged(), others
        others = [
            Finalist.of_lines(
                timed, change, None if timed.keeps_headway_rules else Obstacle.HEADWAY
            )
            for timed, change in changes
        ]
        if self.today is None:
            return None, others
        return Finalist.of_lines(self.today, Change.NONE, self._obstacle_to(self.today)), others

    def horizon(self, finalists: list[Finalist]) -> Horizon:
        """That suits all of these."""
        route, conditions = self.question.route, self.question.conditions
        if self.question.schedule is not None:
            schedules = [each.among_today for each in finalists if each.among_today is not None]
            return Horizon.of_schedules(route, conditions, schedules)
        gap = max(each.timed.longest_gap for each in finalists if each.timed is not None)
        return Horizon.of_rounded_lines(route, conditions, headway=self.headway, gap=gap)

    def formula_gain(self, finalist: Finalist) -> float | None:
        """On all-stop service, if the formula knows it."""
        if self.formula is None or finalist.timed is None or self.question.plan is not None:
            return None
        candidate = finalist.timed.candidate
        candidate = candidate.with_buses([rhythm.buses for rhythm in finalist.timed.rhythms])
        if not self.formula.serves_everyone(candidate):
            return None
        return self.formula.minutes(self.all_stop.candidate) - self.formula.minutes(candidate)

    def plan_of(self, finalist: Finalist) -> Candidate:
        """Today's own trips, and today's lines if they have too many buses, become lines on the
        whole fleet."""
        is_over_the_fleet = (finalist.change, finalist.obstacle) == (Change.NONE, Obstacle.FLEET)
        if finalist.timed is not None and not is_over_the_fleet:
            return finalist.timed.as_it_runs
        today = (self.today or self.all_stop).as_it_runs
        (local,) = self.all_stop.candidate.lines
        lines = tuple(replace(line, bus_type=local.bus_type) for line in today.lines[: local.buses])
        buses = todays.apportioned(local.buses, [line.buses for line in lines])
        return replace(today, lines=lines).with_buses(buses)

    def stop_changes(self, finalist: Finalist, budget: Budget) -> list[StopChange]:
        """Raises OutOfTimeError."""
        if self.formula is None:
            raise OutOfTimeError(budget.cause_of_cut())
        plan = self.plan_of(finalist)
        if not self.formula.serves_everyone(plan):
            return []
        with self._alarm.watching(budget):
            return stop_changes(self._route, self.question.problem, self.formula, plan)

    def _among_today(self) -> AmongToday:
        question = self.question
        assert question.schedule is not None
        return AmongToday(question.route, question.problem, question.schedule, self._times)

    def world(self, alarm: Alarm) -> World:
        """Of lines that repeat. With a schedule, its street has the mean times of today's."""
        question, horizon = self.question, self.search_horizon
        route, conditions, schedule = question.route, question.conditions, question.schedule
        if schedule is None:
            reference = self.reference(horizon.extent)
            return World(self._route, conditions, horizon, reference, alarm, question.times)
        own_horizon = Horizon.of_schedules(route, conditions, [schedule])
        self._times = World(route, conditions, own_horizon, schedule, alarm).running_times
        times, all_stop = self._among_today().mean_times, self._planned.schedule(horizon.extent)
        return World(self._route, conditions, horizon, all_stop, alarm, times)

    def _search_with(self, racer: Racer, formula: Formula, on_better: OnBetter | None) -> None:
        self.all_stop = racer.timed(
            racer.guessed(self.all_stop.candidate), EFFORT.final_pilot_trips
        )
        pilot = racer.pilot(self.all_stop)
        minutes, best_gain = float(racer.world.costs(pilot).mean()), 0.0

        def report(share: float, found: Found) -> None:
            if on_better is not None:
                left = minutes - found.gain
                on_better(share, replace(found.timed.design, rider_minutes=left, objective=left))

        def keep(share: float, found: Found) -> None:
            nonlocal best_gain
            self.found.append(found)
            with suppress(OutOfTimeError):  # which the search then raises itself
                self.found[-1] = found._replace(timed=_finally_timed(racer, found.timed))
            if found.gain > best_gain:
                best_gain = found.gain
                report(share, self.found[-1])

        report(0.0, Found(self.all_stop, 0.0))
        today = self.today.candidate if self.today else None
        search = Search(racer, formula, self.all_stop, today, self.question.listed)
        if today is not None and self.question.schedule is None:
            self._time_today(racer, today, search.stage_runs, EFFORT.final_pilot_trips)
        search.run(keep)
        if limit := racer.world.budget.exhausted():
            raise OutOfTimeError(limit)

    def _time_the_plan(self, racer: Racer, formula: Formula) -> None:
        """And what it is held against, as a search would. A request for few runs wants a first
        figure soon, and gets shorter pilots too."""
        share = min(self.question.conditions.runs / Conditions.runs, 1.0)
        trips = max(round(share * EFFORT.final_pilot_trips), EFFORT.pilot_trips)
        if not self.question.is_against_today_alone:
            self.all_stop = racer.timed(racer.guessed(self.all_stop.candidate), trips)
        if self._own is not None:
            self._own = racer.timed(racer.guessed(self._own.candidate), trips)
        if self.today is not None and self.question.schedule is None:
            stage_runs = Search(racer, formula, self.all_stop, None, ()).stage_runs
            self._time_today(racer, self.today.candidate, stage_runs, trips)

    def _time_today(self, racer: Racer, today: Candidate, stage_runs: int, trips: int) -> None:
        """The request does not say how its lines interleave, so they get the best phase found."""
        self.today = racer.timed(racer.guessed(today), trips)
        if len(today.lines) > 1 and not self.question.is_unfitted:
            others = [replace(today, phase=phase) for phase in (0.0, 0.75)]
            runs = stage_runs // 8
            raced = racer.race(self.today, others, runs=runs, first_run=SEARCH_RUNS, are_near=True)
            if raced is not None and raced[1].is_clear(EFFORT.finalist_confidence):
                self.today = replace(self.today, candidate=raced[0].candidate)

    def _today_lines(self) -> tuple[RouteLine, ...]:
        question = self.question
        if question.today_lines or question.schedule is None:
            return tuple(question.today_lines)
        lines = todays.lines_of(question.route, question.schedule)
        own = [line.as_route_line(question.route) for line in lines if line.buses]
        return tuple(own[:_MOST_TODAY_LINES])

    def _obstacle_to(self, today: Timed) -> Obstacle | None:
        route, lines = self._route, today.candidate.lines
        used = bus_types(route, lines)
        fits = all(used.count(kind) <= kind.buses for kind in route.fleet)
        headways = [rhythm.headway for rhythm in today.rhythms]
        return obstacle_to_today(self.question.problem, lines, headways, fits=fits)

    def _by_flat_dwell(self, candidate: Candidate) -> Timed:
        problem, times = self.question.problem, []
        for line in candidate.lines:
            sides = []
            for side, direction in enumerate(self._route.directions):
                first, last = problem.span(line.turns, side)
                driving = float(direction.corridor.run[first:last].sum())
                stops = tuple(np.flatnonzero(candidate.calls(line, side)).tolist())
                minutes = direction.planned_minutes(stops) if stops else np.array([0.0, driving])
                sides.append(RunTimes(minutes, driving))
            times.append((sides[0], sides[1]))
        return Timed(self._route, problem, candidate, tuple(times))


def _street_alone(question: Question) -> Route:
    """As the search sees a route with a schedule: without its side stops and times of day, and with
    its fixed trips as other routes."""
    route = question.route
    if question.schedule is None and all(each.on_street.all() for each in route.directions):
        return route
    directions = [direction.street_alone(direction.street) for direction in route.directions]
    fixed = todays.fixed_as_other_routes(route, question.schedule) if question.schedule else ()
    return replace(route, directions=tuple(directions), other_routes=(*route.other_routes, *fixed))


def _finally_timed(racer: Racer, timed: Timed) -> Timed:
    """By many more trips. If a line then breaks a headway rule, it gets a bus from another."""
    timed = racer.timed(timed, EFFORT.final_pilot_trips)
    if timed.candidate.has_own_types(timed.problem):
        return timed
    mended = (replace(timed, candidate=each) for each in with_buses_moved(timed.candidate, 1))
    return next((each for each in (timed, *mended) if each.keeps_headway_rules), timed)


def named_as_today(timed: Timed, today: Candidate | None) -> Timed:
    """A line without a name takes that of today's line of its kind, which riders know."""
    unused = list(today.lines) if today else []
    taken, lines = {line.id for line in timed.candidate.lines}, []
    for line in timed.candidate.lines:
        alike = [
            each
            for each in unused
            if (each.turns, each.is_all_stop) == (line.turns, line.is_all_stop)
            if each.id not in taken
        ]
        if alike and not line.id:
            line = replace(line, id=alike[0].id)
            unused.remove(alike[0])
        lines.append(line)
    return replace(timed, candidate=replace(timed.candidate, lines=tuple(lines)))
