"""The report on one plan."""

from collections.abc import Sequence

from limitedstop.v1.planner_pb2 import SolveRequest, SolveResponse
from limitedstop.v1.result_pb2 import STATUS_FEASIBLE
from limitedstop_service.api.requests.findings import given
from limitedstop_service.api.responses import ranking
from limitedstop_service.report import (
    figures,
    outcome_charts,
    route_charts,
    simulated,
    time_distance,
    wording,
)
from limitedstop_service.report.page import render


def plan_report(request: SolveRequest, response: SolveResponse, export: Sequence[str] = ()) -> str:
    """The chart of rides needs a response that includes the pair shares."""
    plan, parameters = response.plan, request.problem.parameters
    charts: dict[str, object] = {}
    if response.HasField("plan"):
        charts.update(route=route_charts.route(plan), loads=route_charts.loads(plan))
        if plan.limited_trips and plan.timetable.trips:
            charts["buses"] = time_distance.diagram(response)
        if plan.pair_shares:
            charts["arcs"] = route_charts.arcs(plan)
        if plan.limited_trips and plan.ridership.riders > 0:
            source = plan.timetable if plan.timetable.trips else plan
            charts["changes"] = outcome_charts.changes(source.travel_time_changes.distribution)
    stop_ids = [stop.id for stop in request.problem.corridor.stops]
    if any(0 < len(each.served_stops) < len(stop_ids) for each in response.frequencies):
        charts["frequencies"] = outcome_charts.frequencies(response, stop_ids)
    return render(
        "plan.html",
        title=wording.title(response.corridor),
        response=response,
        plan=plan if response.HasField("plan") else None,
        charts=charts,
        export=export,
        wording=wording,
        figures=figures,
        simulated=simulated,
        conditions=request.options.conditions,
        by_welfare=ranking.is_by_welfare(response),
        unproven=any(each.status == STATUS_FEASIBLE for each in response.frequencies),
        wait_weight=given(parameters, "wait_weight", 1.0),
        elasticity=given(parameters, "travel_time_elasticity", -0.5),
    )
