"""One step of a planner's work, as the request that gives its figures."""

import json

from limitedstop.v1.planner_pb2 import DesignRequest
from limitedstop.v1.recommendation_pb2 import RoutePlan
from limitedstop_service.api import proto_json
from limitedstop_service.api.design_job import DesignJob
from limitedstop_service.api.own_plan import plan_message, read_plan
from limitedstop_service.web import settings
from limitedstop_service.web.messages import Json, optional, texts

# What a pin keeps of a stop, and the rule that does it.
_PINS = {"served": "must_serve", "open": "must_stay_open", "skipped": "must_skip"}


def request_of(opened: DesignRequest, step: Json) -> DesignRequest:
    """A step has the `settings` that were changed, all `pins`, and a `plan`. Without a plan it
    asks for a search, and with one that has no lines for today's service."""
    request = DesignRequest()
    request.CopyFrom(opened)
    settings.apply(request, optional(step, "settings", dict) or {})
    pins = optional(step, "pins", dict) or {}
    for kind, rule in _PINS.items():
        getattr(request.rules, rule)[:] = texts(pins, kind)
    request.ClearField("plan")
    if (plan := optional(step, "plan", dict)) is not None:
        request.plan.CopyFrom(proto_json.parse(json.dumps(plan), RoutePlan()))
        request.ClearField("candidate_lines")
    return request


def step_of(request: DesignRequest, job: DesignJob) -> Json:
    """The step that a request is, as it was opened. Its plan gets the form that the service gives
    one: with named lines, and a local that comes first and lists every stop."""
    plan = None
    if request.HasField("plan"):
        plan = plan_json(plan_message(job.given_problem, read_plan(request.plan, job)))
    return {
        "settings": {},
        "pins": {kind: list(getattr(request.rules, rule)) for kind, rule in _PINS.items()},
        "plan": plan,
    }


def plan_json(plan: RoutePlan) -> Json:
    """With every field, so that the page need know no defaults."""
    return {
        "lines": [
            {
                "id": line.id,
                "buses": line.buses,
                "outboundStops": list(line.outbound_stops),
                "inboundStops": list(line.inbound_stops),
                "busType": line.bus_type,
            }
            for line in plan.lines
        ],
        "closedOutboundStops": list(plan.closed_outbound_stops),
        "closedInboundStops": list(plan.closed_inbound_stops),
        "takesTurns": plan.takes_turns,
        "turnsBothWays": plan.turns_both_ways,
        "phase": plan.phase if plan.HasField("phase") else 0.5,
    }
