"""An answer in plain words, for the terminal and the report alike."""

from limitedstop.v1 import result_pb2 as result
from limitedstop.v1.plan_pb2 import Plan, StopFigures
from limitedstop.v1.planner_pb2 import SolveResponse, SweepResponse
from limitedstop_service.api.responses import ranking
from limitedstop_service.api.responses.ranking import Entry

_LIMITS = {
    result.LIMIT_TIME: "the time limit was reached",
    result.LIMIT_INTERRUPTED: "the search was interrupted",
    result.LIMIT_BEST_ONLY: "it cannot win",
    result.LIMIT_RESTRICTED_SEARCH: "the paper's shortcuts left plans out",
}
SWEEP_COLUMNS = ["Welfare (minutes)", "Limited trips", "Stops skipped", "On the limited", "Proof"]


def title(corridor: result.CorridorSummary) -> str:
    return corridor.name or corridor.id or "Corridor"


def facts(corridor: result.CorridorSummary) -> str:
    return (
        f"{corridor.stops} stops, {corridor.trips} trips in {corridor.period_minutes:g} minutes, "
        f"{corridor.riders:,.0f} riders"
    )


def recommendation(response: SolveResponse) -> str:
    if response.status == result.STATUS_INFEASIBLE:
        return "No plan meets the rules and fits the buses."
    if ranking.found_nothing(response):
        return "No answer: nothing was found in time. Solve again with a longer time limit."
    if not response.HasField("plan"):
        return "No plan that meets the rules has been found yet."
    if response.plan.limited_trips:
        return plan_sentence(response.plan)
    if response.status == result.STATUS_OPTIMAL:
        return "Change nothing: no limited-stop service would save riders time."
    return "No answer: the search found no gain, but has not ruled one out."


def plan_sentence(plan: Plan) -> str:
    effect = "gain" if plan.welfare_minutes >= 0 else "lose"
    return (
        f"Run {plan.limited_trips} of {plan.limited_trips + plan.local_trips} trips as "
        f"limited-stop, skipping {len(plan.skipped_stops)} of {len(plan.stops)} stops: "
        f"riders {effect} {abs(plan.welfare_minutes):,.1f} minutes in all."
    )


def certainty(response: SolveResponse) -> str:
    if response.status == result.STATUS_INFEASIBLE:
        return "This is proven."
    bound = f"no plan gives more than {response.bound_minutes:,.1f} minutes"
    if response.status == result.STATUS_OPTIMAL:
        return f"Proven optimal: {bound}."
    return f"Not proven, because {_LIMITS.get(response.limit, 'the search ended')}; {bound}."


def proof(outcome: result.FrequencyResult | SolveResponse) -> str:
    if outcome.status == result.STATUS_OPTIMAL:
        return "proven"
    if outcome.status == result.STATUS_INFEASIBLE:
        return "nothing fits"
    most = f"at most {outcome.bound_minutes:,.1f}"
    is_empty = isinstance(outcome, SolveResponse) and ranking.found_nothing(outcome)
    return f"{ranking.NOTHING_FOUND}; {most}" if is_empty else most


def figures(plan: Plan) -> list[tuple[str, str]]:
    service, parts, riders = plan.service, plan.welfare, plan.ridership
    changes = plan.travel_time_changes
    today = max(link.today_per_bus for link in plan.links)
    if not plan.limited_trips:
        return [
            ("Headway", f"{service.today_headway_minutes:.1f} minutes"),
            ("Fullest bus", f"{today:.0f} riders, for {service.bus_capacity:g} places"),
        ]
    local = max(link.local_per_bus for link in plan.links)
    limited = max(link.limited_per_bus for link in plan.links)
    return [
        (
            "Limited",
            f"{plan.limited_trips} trips, one every {service.limited_headway_minutes:.1f} minutes, "
            f"each {service.run_minutes_saved:.1f} minutes faster "
            f"({service.bus_minutes_saved:,.0f} bus-minutes in all)",
        ),
        (
            "Local",
            f"{plan.local_trips} trips, one every {service.local_headway_minutes:.1f} minutes "
            f"(today {service.today_headway_minutes:.1f}); riders left to it wait "
            f"{service.local_extra_wait_minutes:.1f} minutes longer",
        ),
        (
            "Minutes",
            f"{parts.in_vehicle_saving_minutes:,.1f} saved aboard, less "
            f"{parts.local_wait_cost_minutes:,.1f} waiting for the local and "
            f"{parts.hold_out_wait_cost_minutes:,.1f} for the limited: "
            f"{parts.share_of_travel_time:.1%} of all travel time",
        ),
        (
            "Riders",
            f"{changes.better_off_share:.0%} better off, {changes.unaffected_share:.0%} "
            f"unaffected, {changes.worse_off_share:.0%} worse off",
        ),
        (
            "Ridership",
            f"{riders.covered_share:.0%} can use the limited, {riders.limited_share:.0%} do, "
            f"and {riders.hold_out_share:.1%} let a local go by for it",
        ),
        (
            "Fullest bus",
            f"local {local:.0f}, limited {limited:.0f}, today {today:.0f}, "
            f"for {service.bus_capacity:g} places",
        ),
    ]


def reason(stop: StopFigures) -> str:
    """Why a stop is served or skipped."""
    flip = "skipping it" if stop.served else "serving it"
    if not stop.HasField("flip_cost_minutes"):
        effect = f"{flip} would overload a bus"
    elif abs(stop.flip_cost_minutes) < 0.05:
        effect = f"{flip} would change almost nothing"
    else:
        verb = "cost" if stop.flip_cost_minutes > 0 else "gain"
        effect = f"{flip} would {verb} riders {abs(stop.flip_cost_minutes):,.1f} minutes"
    return f"fixed by a rule; {effect}" if stop.fixed_by_rule else effect


def sweep_row(response: SweepResponse) -> list[str]:
    """The value, then SWEEP_COLUMNS."""
    value, answer = f"{response.value:g}", response.result
    if not ranking.has_advice(answer):
        why = "; ".join(error.message for error in response.errors) or proof(answer)
        return [value, "", "", "", "", why]
    plan = answer.plan
    return [
        value,
        f"{plan.welfare_minutes:,.1f}",
        str(plan.limited_trips),
        str(len(plan.skipped_stops)),
        f"{plan.ridership.limited_share:.0%}",
        proof(answer),
    ]


BATCH_COLUMNS = [
    "Corridor",
    "Minutes",
    "Of all time",
    "Limited",
    "Skipped",
    "Riders",
    "Proof",
]


def batch_row(entry: Entry) -> list[str]:
    if (answer := entry.planned) is None:
        why = proof(entry.response) if entry.response else f"error: {entry.error}"
        return [entry.label, "", "", "", "", "", why]
    plan, corridor = answer.plan, answer.corridor
    return [
        entry.label,
        f"{plan.welfare_minutes:,.1f}",
        f"{plan.welfare.share_of_travel_time:.2%}",
        f"{plan.limited_trips} of {corridor.trips}",
        f"{len(plan.skipped_stops)} of {corridor.stops}",
        f"{corridor.riders:,.0f}",
        proof(answer),
    ]


CORRELATION_COLUMNS = ["Correlation of", "with minutes", "with share of travel time"]


def correlation_rows(entries: list[Entry]) -> list[list[str]]:
    return [
        [ranking.LABELS[name], *("n/a" if r is None else f"{r:+.2f}" for r in values.values())]
        for name, values in ranking.correlations(entries).items()
    ]
