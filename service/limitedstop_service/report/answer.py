"""The report on one answer: a corridor's plan, or a route's design."""

from collections.abc import Sequence
from typing import Any

from limitedstop.v1.planner_pb2 import SolveRequest, SolveResponse
from limitedstop.v1.result_pb2 import STATUS_FEASIBLE
from limitedstop_service.api.requests.findings import given
from limitedstop_service.api.requests.route import layover_of
from limitedstop_service.api.responses import ranking
from limitedstop_service.api.responses.gain import Response, RouteResponse, compared, runs_of
from limitedstop_service.files.request_json import RouteRequest, settings_of
from limitedstop_service.files.text import Doubt
from limitedstop_service.report import (
    advice_tables,
    design_charts,
    design_figures,
    figures,
    outcome_charts,
    route_charts,
    simulated,
    time_distance,
    verdicts,
)
from limitedstop_service.report.day_advice import DayAdvice, advice_of
from limitedstop_service.report.day_charts import headways
from limitedstop_service.report.page import render
from limitedstop_service.report.route_map import route_map
from limitedstop_service.report.summary import summary_of


def answer_report(
    request: SolveRequest | RouteRequest,
    response: Response,
    export: Sequence[str] = (),
    notes: Sequence[str] = (),
) -> str:
    """A self-contained page. `export` is what an export of the answer did, in sentences. A route's
    recommendation ends with the `notes` on its files.

    A corridor's chart of rides needs a response that includes the pair shares.
    """
    if isinstance(response, SolveResponse):
        assert isinstance(request, SolveRequest)
        details = _of_a_corridor(request, response)
    else:
        assert not isinstance(request, SolveRequest)
        details = _of_a_route(request, response)
    summary, warnings = summary_of(request, response), [each.message for each in response.warnings]
    advice = advice_of(request, response)
    if advice is not None:
        details["charts"]["map"] = list(route_map(advice))
        if isinstance(advice, DayAdvice):
            details["charts"]["headways"] = [headways(advice)]
        details |= {"advice": advice, "advice_tables": advice_tables}
        details["doubts"] = [note for note in notes if isinstance(note, Doubt)]
        details["notes"] = [n for n in notes if not isinstance(n, Doubt) and n not in export]
    return render(
        "answer.html" if advice is None else "recommendation.html",
        title=summary.title,
        summary=summary,
        verdict=verdicts.sentences(response.verdict),
        grounds=list(verdicts.tables(response.verdict)),
        warnings=warnings,
        export=[sentence for sentence in export if sentence not in warnings],
        request=request,
        response=response,
        **details,
    )


def _of_a_corridor(request: SolveRequest, response: SolveResponse) -> dict[str, Any]:
    plan, parameters = response.plan, request.problem.parameters
    charts: dict[str, Sequence[object]] = {}
    if response.HasField("plan"):
        charts.update(route=route_charts.route(plan), loads=[route_charts.loads(plan)])
        if plan.limited_trips and plan.timetable.trips:
            charts["buses"] = [time_distance.diagram(response)]
        if plan.pair_shares:
            charts["arcs"] = [route_charts.arcs(plan)]
        if plan.limited_trips and plan.ridership.riders > 0:
            source = plan.timetable if plan.timetable.trips else plan
            charts["changes"] = [outcome_charts.changes(source.travel_time_changes.distribution)]
    stop_ids = [stop.id for stop in request.problem.corridor.stops]
    if any(0 < len(each.served_stops) < len(stop_ids) for each in response.frequencies):
        charts["frequencies"] = [outcome_charts.frequencies(response, stop_ids)]
    return {
        "details": "corridor.html",
        "plan": plan if response.HasField("plan") else None,
        "charts": charts,
        "figures": figures,
        "simulated": simulated,
        "conditions": request.options.conditions,
        "by_welfare": ranking.is_by_welfare(response),
        "unproven": any(each.status == STATUS_FEASIBLE for each in response.frequencies),
        "wait_weight": given(parameters, "wait_weight", 1.0),
        "elasticity": given(parameters, "travel_time_elasticity", -0.5),
    }


def _of_a_route(request: RouteRequest, response: RouteResponse) -> dict[str, Any]:
    route, designs = request.route, design_figures.designs(response)
    charts: dict[str, Sequence[object]] = {
        "outbound": list(design_charts.stops_served(route, 0, designs)),
        "inbound": list(design_charts.stops_served(route, 1, designs)),
        "loads": [design_charts.loads(route, designs)],
    }
    groups = response.effects.travel_time_changes.distribution
    if any(group.change_minutes for group in groups):
        charts["changes"] = [outcome_charts.changes(groups)]
    owner = settings_of(request)
    return {
        "details": "route.html",
        "charts": charts,
        "figures": design_figures,
        "simulated": simulated,
        "conditions": owner.conditions,
        "runs": runs_of(response),
        "compared": compared(response)[0],
        "wait_weight": given(request.riders, "wait_weight", 1.0),
        "layover": layover_of(route),
    }
