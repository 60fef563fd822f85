"""The rows of a sweep and of a batch, for the terminal and the report alike."""

from limitedstop.v1 import recommendation_pb2
from limitedstop.v1.plan_pb2 import Plan
from limitedstop.v1.planner_pb2 import DesignResponse, SolveResponse, SweepResponse
from limitedstop.v1.result_pb2 import LIMIT_INTERRUPTED, LIMIT_TIME, STATUS_OPTIMAL
from limitedstop_service.api.responses import ranking
from limitedstop_service.api.responses.gain import recommendation_of
from limitedstop_service.api.responses.ranking import Entry
from limitedstop_service.files.batch import RouteEntry
from limitedstop_service.model.timetable import LIMITED
from limitedstop_service.report import verdicts
from limitedstop_service.report.wording import proof

SWEEP_COLUMNS = [
    "By formula",
    "In timetable",
    "Limited trips",
    "Stops skipped",
    "On the limited",
    "Proof",
]


def sweep_row(response: SweepResponse) -> list[str]:
    """The value, then SWEEP_COLUMNS."""
    value, answer = f"{response.value:g}", response.result
    if not ranking.has_advice(answer):
        why = "; ".join(error.message for error in response.errors) or proof(answer)
        return [value, "", "", "", "", "", why]
    plan = answer.plan
    return [
        value,
        f"{plan.welfare_minutes:,.1f}",
        _timetable_gain(plan),
        str(plan.limited_trips),
        str(len(plan.skipped_stops)),
        f"{_limited_share(answer):.0%}",
        proof(answer),
    ]


BATCH_COLUMNS = [
    "Corridor",
    "By formula",
    "In timetable",
    "Of all time",
    "Limited",
    "Skipped",
    "Riders",
    "Proof",
]


def batch_row(entry: Entry) -> list[str]:
    if (answer := entry.planned) is None:
        why = proof(entry.response) if entry.response else f"error: {entry.error}"
        return [entry.label, "", "", "", "", "", "", why]
    plan, corridor = answer.plan, answer.corridor
    return [
        entry.label,
        f"{plan.welfare_minutes:,.1f}",
        _timetable_gain(plan),
        f"{ranking.share_of_time(answer):.2%}",
        f"{plan.limited_trips} of {corridor.trips}",
        f"{len(plan.skipped_stops)} of {corridor.stops}",
        f"{corridor.riders:,.0f}",
        proof(answer),
    ]


CORRELATION_COLUMNS = ["Correlation of", "with minutes", "with share of travel time"]


def correlation_rows(entries: list[Entry]) -> list[list[str]]:
    return [
        [
            ranking.LABELS[name],
            *(_coefficient(values[f"objective_{kind}"]) for kind in ("minutes", "share")),
        ]
        for name, values in ranking.correlations(entries).items()
    ]


def _coefficient(r: float | None) -> str:
    return "n/a" if r is None else f"{r:+.2f}"


def _timetable_gain(plan: Plan) -> str:
    return f"{plan.timetable.gain_minutes:,.1f}" if plan.HasField("timetable") else ""


def _limited_share(answer: SolveResponse) -> float:
    if answer.HasField("simulation") and answer.plan.limited_trips:
        return answer.simulation.planned.lines[-1].rider_share
    if ranking.is_by_welfare(answer):
        return answer.plan.ridership.limited_share
    return sum(line.rider_share for line in answer.plan.timetable.lines if line.line == LIMITED)


ROUTE_COLUMNS = ["Route", "By the model", "In simulation", "Share", "Lines", "Buses", "Proof"]
_CHANGES = {
    recommendation_pb2.CHANGE_NONE: "keep",
    recommendation_pb2.CHANGE_EVEN_TIMES: "retime",
    recommendation_pb2.CHANGE_ALL_STOP: "all-stop",
    recommendation_pb2.CHANGE_LIMITED: "limited",
    recommendation_pb2.CHANGE_SHORT_TURN: "short turn",
    recommendation_pb2.CHANGE_CLOSE_STOPS: "close stops",
}
_STOPPED = {LIMIT_TIME: "the time limit", LIMIT_INTERRUPTED: "a shutdown"}


def route_row(entry: RouteEntry) -> list[str]:
    response, gain = entry.response, entry.gain
    if response is None or gain is None:
        return [entry.label, "", "", "", "", "", f"error: {entry.fault}"]
    is_proven = isinstance(response, DesignResponse) and response.status == STATUS_OPTIMAL
    proof = "optimal of its listed lines" if is_proven else "none"
    if cause := _STOPPED.get(entry.limit):
        proof += f"; stopped by {cause}"
    simulated = "not simulated"
    if found := gain.simulated:
        simulated = f"{found.mean:,.0f} ({found.low:,.0f} to {found.high:,.0f})"
        simulated += verdicts.in_brief(response.verdict)
    modelled = f"{gain.modelled:,.1f}"
    if recommendation := recommendation_of(response):
        modelled, simulated = "", f"{_CHANGES.get(recommendation.change, 'change')}: {simulated}"
    return [
        entry.label,
        modelled,
        simulated,
        f"{gain.share:.2%}",
        str(len(response.design.lines)),
        str(response.design.buses),
        proof,
    ]
