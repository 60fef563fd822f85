"""What `Design` and `EvaluateDesign` share: the route, and what its designs are held against."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from limitedstop.v1 import planner_pb2, route_pb2, simulation_pb2
from limitedstop_service.api.requests.assumptions import completed_route
from limitedstop_service.api.requests.conditions import read_conditions_but_holding
from limitedstop_service.api.requests.findings import Findings
from limitedstop_service.api.requests.limits import (
    MAX_GIVEN_LINES,
    MAX_LISTED_TRIPS,
    MAX_SCHEDULED_TRIPS,
)
from limitedstop_service.api.requests.lines import read_lines
from limitedstop_service.api.requests.route import is_by_simulation, read_route, read_route_problem
from limitedstop_service.api.requests.schedule import read_schedule
from limitedstop_service.api.responses import design as responses
from limitedstop_service.api.responses.schedule import schedule_message, warn_about_change
from limitedstop_service.api.responses.search import limit_value
from limitedstop_service.api.responses.simulation import gain_message, service_message
from limitedstop_service.api.responses.verdict import verdict_message
from limitedstop_service.api.route_simulation import simulate_route, trips_in_a_run
from limitedstop_service.design.trips import repeating_schedule, trips_between
from limitedstop_service.model.budget import UNLIMITED, Budget
from limitedstop_service.model.lines import Design, RouteLine, RouteProblem
from limitedstop_service.model.route import Route
from limitedstop_service.model.schedule import Schedule
from limitedstop_service.model.simulation import Conditions
from limitedstop_service.simulation.horizon import Horizon, usual_work
from limitedstop_service.simulation.tuning import RUNNING

if TYPE_CHECKING:
    from limitedstop_service.design.on_schedule import OnSchedule, ScheduledDesign
    from limitedstop_service.design.pipeline import Baselines

Request = planner_pb2.DesignRequest | planner_pb2.EvaluateDesignRequest
Response = planner_pb2.DesignResponse | planner_pb2.EvaluateDesignResponse


@dataclass(frozen=True)
class Outcomes:
    """The services of an answer. With today's schedule, all are spliced into it."""

    design: Design | None
    all_stop: Design
    today: Design | None
    scheduled: "ScheduledDesign | None" = None  # the design
    schedules: tuple[Schedule, ...] = ()  # today's, all-stop service and the design
    minutes_over_formula: float = 0.0  # what splicing adds to the minutes of the search's design


@dataclass(frozen=True)
class DesignJob:
    route: Route
    given_problem: RouteProblem  # as the request has it
    schedule: Schedule | None
    today_lines: list[RouteLine]
    conditions: Conditions | None
    conditions_field: str
    found: Findings

    @staticmethod
    def of(
        request: Request,
        conditions: simulation_pb2.Conditions | None,
        path: str,
        budget: Budget = UNLIMITED,
    ) -> "DesignJob":
        """`path` is that of the conditions. The caller raises what is left in `found`."""
        found, stated = Findings(budget), conditions or simulation_pb2.Conditions()
        message, basis = completed_route(request.route, request.riders, stated, path, found)
        route = read_route(message, request.riders, found, for_design=True)
        problem = read_route_problem(
            message, route, request.rules, found, by_simulation=is_by_simulation(request)
        )
        lines = read_lines(
            message.today_lines, problem, "route.today_lines", MAX_GIVEN_LINES, found
        )
        schedule = asked = None
        if message.HasField("schedule"):
            schedule = read_schedule(message.schedule, route, "route.schedule", found)
            if all(trip.is_fixed for trip in schedule.leaving_in(route.period)):
                text = f"no trip that a design may replace leaves from minute 0 to {route.period:g}"
                found.error("CONTRADICTORY_ROUTE", "route.schedule.trips", text)
            _check_other_routes(route, found)
        elif any(direction.side_flows.flows for direction in message.directions):
            found.error("MISSING", "route.schedule", "the riders of side stops need its trips")
        if conditions is not None:
            busier = max(problem.directions, key=lambda side: side.riders.sum())
            asked = read_conditions_but_holding(conditions, usual_work(busier), basis, path, found)
        return DesignJob(
            route=route,
            given_problem=problem,
            schedule=schedule,
            today_lines=lines,
            conditions=asked,
            conditions_field=path,
            found=found,
        )

    @cached_property
    def on_schedule(self) -> "OnSchedule | None":
        from limitedstop_service.design.on_schedule import OnSchedule

        if self.schedule is None:
            return None
        return OnSchedule(self.route, self.given_problem, self.schedule)

    @property
    def problem(self) -> RouteProblem:
        """For the formulas, which see today's fixed trips as other routes."""
        return self.on_schedule.problem if self.on_schedule else self.given_problem

    def before_filling(self, budget: Budget) -> Budget:
        """Leaves the time to splice and list the trips, and to simulate them."""
        problem, buses = self.problem, sum(kind.buses for kind in self.route.fleet)
        trip_minutes = min(side.corridor.run.sum() for side in problem.directions)
        trips = min(buses * problem.period / trip_minutes, MAX_LISTED_TRIPS)
        budget = budget.before_listing(problem, trips)
        if self.schedule is not None:
            budget = budget.before_splicing(problem, trips + len(self.schedule.trips))
        return self._before_simulating(budget)

    def baselines(self, budget: Budget) -> "Baselines":
        """By the formulas: all-stop service, and today's lines if there are any."""
        from limitedstop_service.design import pipeline

        lines = self.today_lines
        if self.on_schedule and not lines:
            own = (line for line in self.on_schedule.lines if line.buses)
            lines = [line.as_route_line(self.route) for line in own][:MAX_GIVEN_LINES]
        before_today = budget.before_describing(self.problem, len(lines))
        all_stop, today = pipeline.all_stop(self.problem, before_today), None
        self.refuse_too_many_trips(all_stop.design)  # before the search, and any progress
        self.found.cut_short(all_stop.limit, "all-stop service may not have its best buses")
        if lines:
            today = pipeline.as_given(self.problem, lines, budget)
            if self.schedule is None:
                text = "today's lines may be badly timed, and the gain on them too high"
                self.found.cut_short(today.limit, text)
        return pipeline.Baselines(all_stop, today)

    def outcomes(
        self, design: Design | None, baselines: "Baselines", budget: Budget, *, may_keep_today: bool
    ) -> Outcomes:
        """With `may_keep_today`, today's schedule takes the place of a design that is no better."""
        on_schedule, all_stop = self.on_schedule, baselines.all_stop.design
        if on_schedule is None:
            return Outcomes(
                design, all_stop, today=baselines.today.design if baselines.today else None
            )
        if design is not None:
            self.refuse_too_many_trips(design)
        # A step of splicing cannot be cut, and the simulation decides whether trips are changed.
        budget = budget.shared_by(1 if self.conditions is None else 2)
        today = on_schedule.today
        local = on_schedule.scheduled(all_stop, budget.shared_by(2))
        if design is None:
            return Outcomes(None, local.design, today.design)
        own = local if design is all_stop else on_schedule.scheduled(design, budget)
        self.found.cut_short(budget.exhausted(), "the new trips may join today's badly")
        added = own.design.rider_minutes - design.rider_minutes
        if may_keep_today:
            if on_schedule.is_better(local, than=own):
                own = local
            if on_schedule.is_today_as_good(own):
                own = today
        return Outcomes(
            design=own.design,
            all_stop=local.design,
            today=today.design,
            scheduled=own,
            schedules=(today.schedule, local.schedule, own.schedule),
            minutes_over_formula=added,
        )

    def fill(self, response: Response, outcomes: Outcomes, budget: Budget) -> None:
        problem, design, found = self.given_problem, outcomes.design, self.found
        services = {
            "the design": design,
            "all-stop service": outcomes.all_stop,
            "today's lines": outcomes.today,
        }
        known = {whose: each for whose, each in services.items() if each is not None}
        responses.warn_about_unserved(known, found)
        for whose, each in known.items():
            responses.warn_about_design(problem, each, whose, found)
        response.all_stop.CopyFrom(responses.design_message(problem, outcomes.all_stop))
        if outcomes.today is not None:
            response.today.CopyFrom(responses.design_message(problem, outcomes.today))
            if self.schedule is None:
                responses.warn_about_idle_buses(problem, outcomes.today, found)
        if design is not None:
            response.design.CopyFrom(self._design_message(design, outcomes.scheduled))
            responses.warn_about_headways(problem, design, found)
            effects = responses.effects_message(
                self.route, design, outcomes.all_stop, outcomes.today
            )
            response.effects.CopyFrom(effects)
            if outcomes.schedules:
                warn_about_change(self.route, outcomes.schedules[0], outcomes.schedules[-1], found)
            if self.conditions is not None:
                self._simulate(response, design, outcomes, self.conditions, budget)
        response.warnings.extend(found.warnings)
        response.cut_short = limit_value(found.cause_of_cuts)

    def refuse_too_many_trips(self, design: Design) -> None:
        """For a schedule to hold."""
        if self.schedule is not None:
            trips = sum(2 * self.route.period / service.headway for service in design.services)
            _check_trips(trips, "route.fleet", "its buses make", self.found)
            self.found.raise_errors()

    def _before_simulating(self, budget: Budget) -> Budget:
        if self.conditions is None:
            return budget
        # Twice over, for the warm-up and for today's lines.
        work = 2 * sum(usual_work(side) for side in self.given_problem.directions)
        # A verdict's cases run fewer schedules than the central one does.
        runs = self.conditions.runs * (1 + RUNNING.verdict_runs / 2)
        if self.schedule is not None:  # for the riders around the period, and the pilot runs
            work, runs = 2 * work, runs + RUNNING.pilot_runs
        return budget.before_simulating(runs * work)

    def _design_message(
        self, design: Design, scheduled: "ScheduledDesign | None"
    ) -> route_pb2.RouteDesign:
        if scheduled is None:
            trips = trips_between(design, 0, self.route.period)
            return responses.design_message(self.given_problem, design, trips)
        message = responses.design_message(self.given_problem, design, scheduled.trips)
        message.schedule.CopyFrom(schedule_message(self.route, scheduled.schedule))
        message.keeps_today = scheduled.keeps_today
        return message

    def _simulate(
        self,
        response: Response,
        design: Design,
        outcomes: Outcomes,
        conditions: Conditions,
        budget: Budget,
    ) -> None:
        """The design against all-stop service, and against today's if that is known."""
        route, problem, effects = self.route, self.given_problem, response.effects
        if outcomes.schedules:
            today, all_stop = 0, 1
            horizon = Horizon.of_schedules(route, conditions, outcomes.schedules)
            trips = trips_in_a_run(route, outcomes.schedules, horizon)
        else:
            today, all_stop = 1, 0
            designs = [each for each in (outcomes.all_stop, outcomes.today, design) if each]
            horizon = Horizon.of_designs(route, conditions, designs)
            minutes = horizon.extent[1] - horizon.extent[0]
            trips = sum(minutes / line.headway for each in designs for line in each.services)

        def schedules() -> Sequence[Schedule]:
            if outcomes.schedules:
                return outcomes.schedules
            return [repeating_schedule(route, problem, each, horizon.extent) for each in designs]

        baseline = all_stop if outcomes.today is None else today
        simulated = simulate_route(
            route,
            schedules,
            trips=trips,
            horizon=horizon,
            conditions=conditions,
            conditions_field=self.conditions_field,
            budget=budget,
            found=self.found,
            judged_over=baseline,
        )
        if simulated is None:
            return
        comparison, verdict = simulated
        service, corridors = comparison.services[-1], [each.corridor for each in route.directions]
        effects.simulated_service.CopyFrom(service_message(corridors, service))
        checked = comparison.services[baseline]
        response.verdict.CopyFrom(
            verdict_message(verdict, conditions.assumptions, corridors, checked)
        )
        against = [(all_stop, "all-stop service", effects.simulated, effects.gain_minutes)]
        if outcomes.today is not None:
            on_today = effects.simulated_on_today, effects.gain_on_today_minutes
            against.append((today, "today's lines", *on_today))
        keeps_today = outcomes.scheduled is not None and outcomes.scheduled.keeps_today
        for number, name, message, modelled in against:
            gain = comparison.gain(of=-1, over=number)
            message.CopyFrom(gain_message(gain, comparison.runs))
            if gain.low <= 0 < modelled:
                text = (
                    f"in simulation the gain on {name} is {gain.mean:,.0f} minutes (range "
                    f"{gain.low:,.0f} to {gain.high:,.0f}), where the model gives {modelled:,.0f}"
                )
                self.found.warn("NO_SIMULATED_GAIN", "", text)
        if not keeps_today:
            responses.warn_about_layover(problem, design, service, self.found)


def _check_other_routes(route: Route, found: Findings) -> None:
    """Beside a schedule they become trips too, for as long as its riders can meet them."""
    trips = 0.0
    for other in route.other_routes:
        reach = other.minutes[-1] + route.directions[other.direction].running_clock[-1]
        trips += (route.period + 2 * reach) / other.headway
    _check_trips(trips, "route.other_routes", "they make", found)


def _check_trips(trips: float, field: str, who_makes: str, found: Findings) -> None:
    if trips > MAX_SCHEDULED_TRIPS:
        text = (
            f"{who_makes} {trips:,.0f} trips; with a schedule, {MAX_SCHEDULED_TRIPS:,} is the most"
        )
        found.error("TOO_LARGE", field, text)
