"""The one figure of an answer, which orders rankings, opens reports and gates exports."""

from typing import NamedTuple

from limitedstop.v1.planner_pb2 import DesignResponse, EvaluateDesignResponse, SolveResponse
from limitedstop.v1.recommendation_pb2 import CHANGE_ALL_STOP, Recommendation
from limitedstop.v1.route_pb2 import RouteDesign
from limitedstop.v1.verdict_pb2 import VERDICT_NO_GAIN, VerdictKind
from limitedstop_service.api.requests.limits import MAX_LISTED_TRIPS
from limitedstop_service.api.responses import ranking
from limitedstop_service.model.statistics import Estimate

RouteResponse = DesignResponse | EvaluateDesignResponse
Response = SolveResponse | RouteResponse


class Gain(NamedTuple):
    """What riders gain, in weighted minutes of the period."""

    against: str  # the service that the gain is measured against
    modelled: float  # by the objective of the search
    simulated: Estimate | None
    total: float  # all of riders' minutes under that other service
    kind: VerdictKind.ValueType | None = None  # of its verdict, if it has one

    @property
    def minutes(self) -> float:
        """The simulated gain wherever there is one: the formulas propose, and it decides."""
        return self.modelled if self.simulated is None else self.simulated.mean

    @property
    def share(self) -> float:
        return self.minutes / self.total if self.total > 1e-9 else 0.0

    @property
    def loses_in_simulation(self) -> bool:
        return self.simulated is not None and self.simulated.mean < 0

    @property
    def is_clear(self) -> bool:
        """The simulation's confidence interval lies on one side of zero."""
        return self.simulated is not None and not self.simulated.low <= 0 <= self.simulated.high

    @property
    def in_words(self) -> str:
        text = f"riders {'gain' if self.minutes >= 0 else 'lose'} {abs(self.minutes):,.0f} minutes"
        text += f" against {self.against}"
        if self.simulated is not None:
            text += (
                f" (the gain's range is {self.simulated.low:,.0f} to {self.simulated.high:,.0f})"
            )
        return text


def gain_of(response: Response) -> Gain | None:
    """None if the answer has no advice."""
    if isinstance(response, SolveResponse):
        if not ranking.has_advice(response):
            return None
        gain, is_simulated = response.simulation, response.plan.limited_trips > 0
        return Gain(
            against="all-stop service",
            modelled=ranking.value(response),
            simulated=Estimate(gain.gain_minutes, gain.gain_low_minutes, gain.gain_high_minutes)
            if is_simulated and gain.runs
            else None,
            total=response.plan.welfare.total_travel_minutes,
            kind=response.verdict.kind if response.verdict.cases else None,
        )
    if not has_design(response):
        return None
    (name, before), effects = compared(response), response.effects
    own = effects.simulated_on_today if response.HasField("today") else effects.simulated
    estimate = Estimate(own.gain_minutes, own.gain_low_minutes, own.gain_high_minutes)
    return Gain(
        against=name,
        modelled=before.rider_minutes - response.design.rider_minutes,
        simulated=estimate if own.runs else None,
        total=before.rider_minutes,
        kind=response.verdict.kind if response.verdict.cases else None,
    )


def runs_of(response: RouteResponse) -> int:
    """That its figures are from; 0 if it is not simulated."""
    return max(response.effects.simulated.runs, response.effects.simulated_on_today.runs)


def compared(response: RouteResponse) -> tuple[str, RouteDesign]:
    """What a design is held against, with its name."""
    if response.HasField("today"):
        name = "today's service" if recommendation_of(response) else "today's lines"
        return name, response.today
    return "all-stop service", response.all_stop


def recommendation_of(response: Response) -> Recommendation | None:
    """Of a whole route that the simulation has searched."""
    if isinstance(response, DesignResponse) and response.HasField("recommendation"):
        return response.recommendation
    return None


def is_own_plan(response: Response) -> bool:
    """Whether the design is the request's own, which no search recommends."""
    return isinstance(response, DesignResponse) and response.recommendation.own_plan


def changes_nothing(response: RouteResponse) -> bool:
    """Whether the design is what it is held against."""
    if (recommendation := recommendation_of(response)) and not response.HasField("today"):
        has_every_bus = response.design.buses >= response.all_stop.buses
        return recommendation.change == CHANGE_ALL_STOP and has_every_bus
    return response.design.keeps_today


def is_not_worth_a_change(response: RouteResponse) -> bool:
    """Whether a search's design has no gain by its verdict, and nothing else speaks for it: it
    saves no bus, and mends no broken rule."""
    _, before = compared(response)
    may_be_kept = before.feasible or is_own_plan(response)
    is_only_for_time = may_be_kept and response.design.buses >= before.buses
    is_search = isinstance(response, DesignResponse)
    return is_search and is_only_for_time and response.verdict.kind == VERDICT_NO_GAIN


def has_design(response: RouteResponse) -> bool:
    """All-stop service that a search was left with when its time ran out is none."""
    is_unsearched = isinstance(response, DesignResponse) and ranking.found_nothing(response)
    return response.HasField("design") and not is_unsearched


def reason_not_to_run(response: RouteResponse) -> str | None:
    """Why an answer has no trips to hand over."""
    if not response.HasField("design"):
        causes = (each.message for each in response.warnings if each.code == "GAP_TOO_LONG")
        return next(causes, "there is no design")
    if not has_design(response):
        return ranking.NOTHING_FOUND
    if len(response.design.trips) >= MAX_LISTED_TRIPS:
        return f"the period has more than {MAX_LISTED_TRIPS:,} trips"
    return None
