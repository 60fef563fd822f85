"""An answer as the page shows it, in the words of the terminal and the report."""

from limitedstop.v1 import recommendation_pb2, route_pb2
from limitedstop.v1.planner_pb2 import DesignRequest, DesignResponse
from limitedstop_service.api.responses.gain import reason_not_to_run, runs_of
from limitedstop_service.files.gtfs.export.lines import reason_to_keep_today
from limitedstop_service.files.gtfs.export.options import ExportOptions
from limitedstop_service.report import advice_tables, verdicts
from limitedstop_service.report.advice import OBSTACLES, VERDICTS, Advice
from limitedstop_service.report.day_advice import advice_of
from limitedstop_service.web.messages import Json
from limitedstop_service.web.questions import plain
from limitedstop_service.web.steps import plan_json

_NOT_FITTED = "NOT_FITTED"
_NOTABLE_LOSS = 0.25  # minutes a rider, as for the map's rings
_OBSTACLES = OBSTACLES | {recommendation_pb2.OBSTACLE_STOPS: "breaks a pin or a rule"}


class NoPlanError(Exception):
    """The answer has no design, for the reason in the message."""


def answer_view(request: DesignRequest, response: DesignResponse, *, is_final: bool) -> Json:
    """Raises NoPlanError."""
    advice = advice_of(request, response)
    if advice is None or reason_not_to_run(response):
        raise NoPlanError(reason_not_to_run(response) or "the answer has no recommendation")
    recommendation = response.recommendation
    chosen = next((each for each in recommendation.alternatives if each.recommended), None)
    withheld = None
    if advice.is_a_change and request.route.HasField("schedule"):
        withheld = reason_to_keep_today(response, ExportOptions())
    return {
        "isFinal": is_final,
        "runs": runs_of(response),
        "isUnfitted": any(each.code == _NOT_FITTED for each in response.warnings),
        "isChange": advice.is_a_change,
        "baseline": advice.baseline_name,
        "headline": advice.headline,
        "steps": advice.steps,
        "gain": _gain(advice),
        "verdict": _verdict(advice, is_final=is_final),
        "obstacle": _OBSTACLES.get(chosen.obstacle) if chosen and advice.is_a_change else None,
        "riders": advice.riders,
        "losers": _losers(response),
        "buses": response.design.buses,
        "busesBefore": advice.baseline.buses,
        "lines": [_line(each) for each in response.design.lines],
        "linesBefore": [_line(each) for each in advice.baseline.lines],
        "plan": plan_json(_with_a_local(request.route, recommendation.plan)),
        "stopChanges": [_stop_change(each) for each in recommendation.stop_changes],
        "stopEffects": [
            {"side": int(own.inbound), "id": own.id, "riders": own.riders, "gain": own.gain_minutes}
            for own in recommendation.stop_effects
        ],
        "tables": [
            table._asdict()
            for table in (*advice_tables.of_the_answer(advice), *verdicts.tables(response.verdict))
        ],
        "warnings": [plain(each.message) for each in response.warnings if each.code != _NOT_FITTED],
        "remarks": list(map(plain, advice.not_weighed)),
        "certainty": advice.certainty,
        "withheld": withheld and plain(withheld),
    }


def _gain(advice: Advice) -> Json | None:
    if (gain := advice.gain) is None or gain.simulated is None:
        return None
    return {
        "minutes": gain.minutes,
        "low": gain.simulated.low,
        "high": gain.simulated.high,
        "share": gain.share,
        "each": gain.minutes / advice.riders,
    }


def _verdict(advice: Advice, *, is_final: bool) -> Json | None:
    if advice.is_own_plan and not advice.is_a_change:
        return None
    if not is_final and len(advice.response.verdict.cases) < 2:
        return _first_verdict(advice)
    name, meaning = VERDICTS.get(advice.response.verdict.kind, ("Not known", "in the time allowed"))
    if _is_a_clear_loss(advice):
        name, meaning = "Loses", f"against {advice.baseline_name}"
    return {"name": name, "meaning": meaning, "sentences": list(map(plain, advice.verdict))}


def _first_verdict(advice: Advice) -> Json:
    """From a few runs of the central case, which cannot yet rule a gain out."""
    simulated = advice.gain.simulated if advice.gain else None
    name = "Too close"
    if _is_a_clear_loss(advice):
        name = "Loses"
    elif simulated is not None and simulated.low > 0:
        name = "Promising"
    return {"name": name, "meaning": "by a first few runs", "sentences": []}


def _is_a_clear_loss(advice: Advice) -> bool:
    simulated = advice.gain.simulated if advice.gain else None
    return simulated is not None and simulated.high < 0


def _losers(response: DesignResponse) -> Json:
    """By the means of those who board at one stop and are treated alike. Each rider's own gain is
    too noisy to count."""
    changes = response.effects.travel_time_changes.distribution
    losing = [each for each in changes if each.change_minutes > _NOTABLE_LOSS]
    riders = sum(each.riders for each in losing)
    minutes = sum(each.riders * each.change_minutes for each in losing)
    return {"riders": riders, "each": minutes / riders if riders else 0.0}


def _line(line: route_pb2.RouteLine) -> Json:
    return {
        "id": line.id,
        "buses": line.buses,
        "headway": line.headway_minutes,
        "outboundStops": list(line.outbound_stops),
        "inboundStops": list(line.inbound_stops),
    }


def _stop_change(change: recommendation_pb2.StopChange) -> Json:
    return {
        "ids": [change.outbound_stop or None, change.inbound_stop or None],
        "line": change.line,
        "gain": change.gain_minutes,
    }


def _with_a_local(
    route: route_pb2.Route, plan: recommendation_pb2.RoutePlan
) -> recommendation_pb2.RoutePlan:
    """On the page, the first line serves every open stop."""
    own = recommendation_pb2.RoutePlan()
    own.CopyFrom(plan)
    outbound, inbound = ([stop.id for stop in side.corridor.stops] for side in route.directions)
    own.lines[0].outbound_stops[:], own.lines[0].inbound_stops[:] = outbound, inbound
    return own
