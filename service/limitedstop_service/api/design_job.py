"""What `Design` and `EvaluateDesign` share: the route, and what its designs are held against."""

from dataclasses import dataclass
from functools import cached_property

from limitedstop.v1 import planner_pb2, route_pb2, simulation_pb2
from limitedstop_service.api.requests.conditions import read_conditions
from limitedstop_service.api.requests.findings import Findings
from limitedstop_service.api.requests.limits import MAX_GIVEN_LINES, MAX_IN_ONE_RUN, MAX_SIMULATED
from limitedstop_service.api.requests.lines import read_lines
from limitedstop_service.api.requests.route import read_route
from limitedstop_service.api.responses.design import (
    design_message,
    effects_message,
    warn_about_design,
    warn_about_headways,
    warn_about_idle_buses,
)
from limitedstop_service.model.budget import Budget
from limitedstop_service.model.route import Design, Route, RouteLine
from limitedstop_service.model.simulation import Conditions

Response = planner_pb2.DesignResponse | planner_pb2.EvaluateDesignResponse


@dataclass(frozen=True)
class DesignJob:
    route: Route
    today_lines: list[RouteLine]
    conditions: Conditions | None
    found: Findings

    @staticmethod
    def of(
        request: planner_pb2.DesignRequest | planner_pb2.EvaluateDesignRequest,
        conditions: simulation_pb2.Conditions | None,
        field: str,
    ) -> "DesignJob":
        """The caller raises what is left in `found`."""
        found = Findings()
        route = read_route(request.route, request.riders, request.rules, found)
        today = read_lines(
            request.route.today_lines, route, "route.today_lines", MAX_GIVEN_LINES, found
        )
        if conditions is None:
            return DesignJob(route, today, None, found)
        unheld = simulation_pb2.Conditions()
        unheld.CopyFrom(conditions)
        unheld.ClearField("hold_stops")
        busier = max(route.directions, key=lambda side: side.riders.sum())
        return DesignJob(route, today, read_conditions(unheld, busier, field, found), found)

    @cached_property
    def all_stop(self) -> Design:
        from limitedstop_service.design import pipeline

        return pipeline.all_stop(self.route)

    @cached_property
    def today(self) -> Design | None:
        from limitedstop_service.design import pipeline

        return pipeline.as_given(self.route, self.today_lines) if self.today_lines else None

    def fill(self, response: Response, design: Design | None, budget: Budget) -> None:
        route = self.route
        for name, own in (("design", design), ("all_stop", self.all_stop), ("today", self.today)):
            if own is not None:
                getattr(response, name).CopyFrom(design_message(route, own, name == "design"))
                whose = {"design": "the design", "all_stop": "all-stop service"}.get(
                    name, "today's lines"
                )
                warn_about_design(route, own, whose, self.found)
        if self.today is not None:
            warn_about_idle_buses(self.route, self.today, self.found)
        if design is not None:
            warn_about_headways(route, design, self.found)
            response.effects.CopyFrom(effects_message(route, design, self.all_stop, self.today))
            if self.conditions is not None:
                self._simulate(response.effects, design, self.conditions, budget)
        response.warnings.extend(self.found.warnings)

    def _simulate(
        self,
        effects: route_pb2.DesignEffects,
        design: Design,
        conditions: Conditions,
        budget: Budget,
    ) -> None:
        from limitedstop_service.design import simulated

        def has_local(own: Design) -> bool:
            return any(service.line.is_all_stop for service in own.services)

        today = [self.today] if self.today and has_local(self.today) else []
        route, designs = self.route, [self.all_stop, *today, design]
        if route.other_routes or not has_local(design):
            text = "the simulation takes no other routes, and no design without an all-stop line"
            self.found.warn("NOT_SIMULATED", "", text)
            return
        horizon = simulated.horizon_of(route, designs)
        calls = sum(1 / s.headway for d in designs for s in d.services) * horizon.minutes
        work = max(horizon.riders(side) + calls * side.corridor.size for side in route.directions)
        if work > MAX_IN_ONE_RUN or work * conditions.runs > 4 * MAX_SIMULATED:
            self.found.warn(
                "NOT_SIMULATED",
                "",
                f"a run would have {work:,.0f} riders and calls, which is too many",
            )
            return
        gains, runs = simulated.simulated_gains(route, designs, conditions, budget)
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
