"""What `Design` and `EvaluateDesign` share: the route, and what its designs are held against."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from limitedstop.v1 import planner_pb2, route_pb2, simulation_pb2
from limitedstop_service.api.requests.conditions import read_conditions, with_affordable_runs
from limitedstop_service.api.requests.findings import Findings
from limitedstop_service.api.requests.limits import (
    MAX_GIVEN_LINES,
    MAX_IN_ONE_RUN,
    MAX_LISTED_TRIPS,
)
from limitedstop_service.api.requests.lines import read_lines
from limitedstop_service.api.requests.route import read_route
from limitedstop_service.api.responses.design import (
    design_message,
    effects_message,
    warn_about_design,
    warn_about_headways,
    warn_about_idle_buses,
)
from limitedstop_service.api.responses.search import limit_value
from limitedstop_service.api.responses.warnings import NO_TIME_TO_SIMULATE, too_few_runs
from limitedstop_service.model.budget import UNLIMITED, Budget, OutOfTimeError
from limitedstop_service.model.route import Design, Route, RouteLine
from limitedstop_service.model.simulation import Conditions
from limitedstop_service.model.solution import Limit
from limitedstop_service.simulation.horizon import usual_work

if TYPE_CHECKING:
    from limitedstop_service.design.pipeline import Baselines

Response = planner_pb2.DesignResponse | planner_pb2.EvaluateDesignResponse


@dataclass(frozen=True)
class DesignJob:
    route: Route
    today_lines: list[RouteLine]
    conditions: Conditions | None
    conditions_field: str
    found: Findings

    @staticmethod
    def of(
        request: planner_pb2.DesignRequest | planner_pb2.EvaluateDesignRequest,
        conditions: simulation_pb2.Conditions | None,
        path: str,
        budget: Budget = UNLIMITED,
    ) -> "DesignJob":
        """`path` is that of the conditions. The caller raises what is left in `found`."""
        found = Findings(budget)
        route = read_route(request.route, request.riders, request.rules, found)
        today = read_lines(
            request.route.today_lines, route, "route.today_lines", MAX_GIVEN_LINES, found
        )
        if conditions is None:
            return DesignJob(route, today, None, path, found)
        unheld = simulation_pb2.Conditions()
        unheld.CopyFrom(conditions)
        unheld.ClearField("hold_stops")
        busier = max(route.directions, key=lambda side: side.riders.sum())
        return DesignJob(route, today, read_conditions(unheld, busier, path, found), path, found)

    def before_filling(self, budget: Budget) -> Budget:
        """Leaves `fill` the time for the list of trips, and for the simulation."""
        route, buses = self.route, sum(kind.buses for kind in self.route.fleet)
        trip_minutes = min(side.corridor.run.sum() for side in route.directions)
        budget = budget.before_listing(
            route, min(buses * route.period / trip_minutes, MAX_LISTED_TRIPS)
        )
        if self.conditions is None:
            return budget
        # Twice over, for the warm-up and for today's lines.
        work = 2 * sum(usual_work(side) for side in route.directions)
        return budget.before_simulating(self.conditions.runs * work)

    def baselines(self, budget: Budget) -> "Baselines":
        """All-stop service, and today's lines if there are any."""
        from limitedstop_service.design import pipeline

        before_today = budget.before_describing(self.route, len(self.today_lines))
        all_stop, today = pipeline.all_stop(self.route, before_today), None
        self.found.cut_short(all_stop.limit, "all-stop service may not have its best buses")
        if self.today_lines:
            today = pipeline.as_given(self.route, self.today_lines, budget)
            self.found.cut_short(
                today.limit, "today's lines may be badly timed, and the gain on them too high"
            )
        return pipeline.Baselines(all_stop, today)

    def fill(
        self, response: Response, design: Design | None, baselines: "Baselines", budget: Budget
    ) -> None:
        route, all_stop = self.route, baselines.all_stop.design
        today = baselines.today.design if baselines.today else None
        for message, whose, own, with_trips in (
            (response.design, "the design", design, True),
            (response.all_stop, "all-stop service", all_stop, False),
            (response.today, "today's lines", today, False),
        ):
            if own is not None:
                message.CopyFrom(design_message(route, own, with_trips))
                warn_about_design(route, own, whose, self.found)
        if today is not None:
            warn_about_idle_buses(route, today, self.found)
        if design is not None:
            warn_about_headways(route, design, self.found)
            response.effects.CopyFrom(effects_message(route, design, all_stop, today))
            if self.conditions is not None:
                others = [all_stop, today] if today and _has_local(today) else [all_stop]
                self._simulate(response.effects, [*others, design], self.conditions, budget)
        response.warnings.extend(self.found.warnings)
        if self.found.cuts:
            is_interrupted = Limit.INTERRUPTED in self.found.cuts
            response.cut_short = limit_value(Limit.INTERRUPTED if is_interrupted else Limit.TIME)

    def _simulate(
        self,
        effects: route_pb2.DesignEffects,
        designs: list[Design],
        conditions: Conditions,
        budget: Budget,
    ) -> None:
        """The last design against all-stop service, and against today's lines if they follow."""
        from limitedstop_service.design import simulated

        if self.route.other_routes or not _has_local(designs[-1]):
            text = "the simulation takes no other routes, and no design without an all-stop line"
            self.found.warn("NOT_SIMULATED", "", text)
            return
        if (work := simulated.work_of(self.route, designs)) > MAX_IN_ONE_RUN:
            text = f"a run would have {work:,.0f} riders and calls, which is too many"
            self.found.warn("NOT_SIMULATED", "", text)
            return
        conditions = with_affordable_runs(conditions, work, self.conditions_field, self.found)
        try:
            gains, runs = simulated.simulated_gains(self.route, designs, conditions, budget)
        except OutOfTimeError as error:
            self.found.cut_short(error.limit, "the design is not simulated")
            self.found.warn("NOT_SIMULATED", "", NO_TIME_TO_SIMULATE)
            return
        if runs < conditions.runs:
            self.found.cut_short(budget.cause_of_cut(), too_few_runs(runs, conditions.runs))
        against = [
            ("all-stop service", effects.simulated, effects.gain_minutes),
            ("today's lines", effects.simulated_on_today, effects.gain_on_today_minutes),
        ]
        for gain, (name, message, modelled) in zip(gains, against, strict=False):
            message.gain_minutes, message.runs = gain.mean, runs
            message.gain_low_minutes, message.gain_high_minutes = gain.low, gain.high
            if gain.low <= 0 < modelled:
                text = (
                    f"in simulation the gain on {name} is {gain.mean:,.0f} minutes (range "
                    f"{gain.low:,.0f} to {gain.high:,.0f}), where the model gives {modelled:,.0f}"
                )
                self.found.warn("NO_SIMULATED_GAIN", "", text)


def _has_local(design: Design) -> bool:
    return any(service.line.is_all_stop for service in design.services)
