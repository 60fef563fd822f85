"""Schedules of a route in the simulation, within the limits of a call."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from limitedstop_service.api.requests.conditions import with_affordable_runs
from limitedstop_service.api.requests.findings import Findings
from limitedstop_service.api.requests.limits import MAX_IN_ONE_RUN
from limitedstop_service.api.responses.simulation import warn_about_stranded
from limitedstop_service.api.responses.verdict import VERDICT_UNFINISHED
from limitedstop_service.api.responses.warnings import NO_TIME_TO_SIMULATE, too_few_runs
from limitedstop_service.model.budget import RESERVES, Budget, OutOfTimeError
from limitedstop_service.model.route import Route
from limitedstop_service.model.schedule import Schedule
from limitedstop_service.model.simulation import Conditions
from limitedstop_service.model.verdict import Verdict
from limitedstop_service.simulation.horizon import Horizon
from limitedstop_service.simulation.tuning import RUNNING

if TYPE_CHECKING:
    from limitedstop_service.simulation.simulate import Comparison


def simulate_route(
    route: Route,
    schedules: Callable[[], Sequence[Schedule]],
    *,
    trips: float,
    horizon: Horizon,
    conditions: Conditions,
    conditions_field: str,
    budget: Budget,
    found: Findings,
    judged_over: int | None,
) -> "tuple[Comparison, Verdict | None] | None":
    """None, with the warning NOT_SIMULATED, if the work is too large or there is no time.

    `schedules` makes them, today's first, and is called only once their `trips` (of all together,
    in one direction and one run) are known to be few enough. The verdict is on the last, against
    that at `judged_over`; there is none if that is None.
    """
    from limitedstop_service.recommend.judging import judge_schedule
    from limitedstop_service.simulation.simulate import compare, riders_in_a_run

    others = sum(horizon.minutes / other.headway for other in route.other_routes)
    calls = (trips + others) * max(direction.corridor.size for direction in route.directions)
    try:
        if (work := calls) <= MAX_IN_ONE_RUN:
            budget.require(len(route.directions) * trips * RESERVES.listing_per_trip)
            listed = schedules()
            work += riders_in_a_run(route, horizon, listed[0]) / len(route.directions)
        if work > MAX_IN_ONE_RUN:
            text = f"a run would have {work:,.0f} riders and calls each way, which is too many"
            found.warn("NOT_SIMULATED", "", text)
            return None
        conditions = with_affordable_runs(conditions, work, conditions_field, found)
        comparison = compare(route, listed, conditions, horizon, budget)
    except OutOfTimeError as error:
        found.cut_short(error.limit, "nothing is simulated")
        found.warn("NOT_SIMULATED", "", NO_TIME_TO_SIMULATE)
        return None
    warn_about_comparison(comparison, conditions, budget, found)
    if judged_over is None:
        return comparison, None
    verdict = judge_schedule(
        route,
        listed,
        comparison,
        over=judged_over,
        conditions=conditions,
        horizon=horizon,
        budget=budget,
    )
    found.cut_short(verdict.limit, VERDICT_UNFINISHED)
    return comparison, verdict


def warn_about_comparison(
    comparison: "Comparison", conditions: Conditions, budget: Budget, found: Findings
) -> None:
    if comparison.runs < conditions.runs:
        found.cut_short(budget.cause_of_cut(), too_few_runs(comparison.runs, conditions.runs))
    warn_about_stranded(comparison.services, found)
    if min(comparison.run_time_scales) <= RUNNING.least_scale:
        text = "today's trips take longer in the simulation than in the request: the time at stops"
        found.warn("RUN_TIME_NOT_KEPT", "", f"{text} does not fit into the run times")


def trips_in_a_run(route: Route, schedules: Sequence[Schedule], horizon: Horizon) -> float:
    """Of these schedules together, as a mean over the directions."""
    start, end = horizon.extent
    inside = sum(start <= route.start_of(trip) < end for each in schedules for trip in each.trips)
    return inside / len(route.directions)
