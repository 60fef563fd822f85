"""An answer in plain words, for the terminal and the report alike."""

from limitedstop.v1 import result_pb2 as result
from limitedstop.v1.plan_pb2 import Plan
from limitedstop.v1.planner_pb2 import SolveResponse
from limitedstop_service.api.responses import ranking
from limitedstop_service.api.responses.warnings import falls_short
from limitedstop_service.report import simulated

_LIMITS = {
    result.LIMIT_TIME: "the time limit was reached",
    result.LIMIT_INTERRUPTED: "the search was interrupted",
    result.LIMIT_BEST_ONLY: "it cannot win",
    result.LIMIT_MODEL_SIZE: "the MIP was too large for a worker's memory",
    result.LIMIT_RESTRICTED_SEARCH: "the paper's shortcuts left plans out",
    result.LIMIT_LOCAL_SEARCH: "departures are found by local search",
}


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
    if response.objective == result.OBJECTIVE_SIMULATED:
        return _simulated_recommendation(response)
    if response.plan.limited_trips:
        return plan_sentence(response.plan)
    if response.status == result.STATUS_OPTIMAL:
        return "Change nothing: no limited-stop service would save riders time."
    if response.limit == result.LIMIT_LOCAL_SEARCH:
        return "Change nothing: the search found no timetable that saves riders time."
    return "No answer: the search found no gain, but has not ruled one out."


def _simulated_recommendation(response: SolveResponse) -> str:
    plan = response.plan
    if not plan.limited_trips and response.verdict.too_small:
        return "Change nothing: the best limited-stop service gains too little in simulation."
    if not plan.limited_trips:
        return "Change nothing: no limited-stop service showed a clear gain in simulation."
    text, flat = (
        f"Run {_action(plan)}: {simulated.gain(response.simulation)}",
        plan.timetable.gain_minutes,
    )
    if falls_short(plan) and flat < response.simulation.gain_minutes:
        text += f", though with flat stop times they would {effect(flat, 'gain only')}"
    return f"{text}."


def _action(plan: Plan) -> str:
    return (
        f"{plan.limited_trips} of {plan.limited_trips + plan.local_trips} trips as limited-stop, "
        f"skipping {len(plan.skipped_stops)} of {len(plan.stops)} stops"
    )


def plan_sentence(plan: Plan) -> str:
    action = _action(plan)
    promised, gain = plan.welfare_minutes, plan.timetable.gain_minutes
    if not plan.HasField("timetable"):  # from an older server
        return f"Run {action}: riders {effect(promised)} by the paper's formula."
    if falls_short(plan):
        return (
            f"Take care: with {action}, riders {effect(gain, 'gain only')} in the timetable, where "
            f"the paper's formula gives {promised:,.1f} minutes."
        )
    return (
        f"Run {action}: riders {effect(gain)} in the timetable "
        f"({promised:,.1f} minutes by the paper's formula)."
    )


def effect(minutes: float, gaining: str = "gain") -> str:
    return f"{gaining if minutes >= 0 else 'lose'} {abs(minutes):,.1f} minutes"


def certainty(response: SolveResponse) -> str:
    if response.status == result.STATUS_INFEASIBLE:
        return "This is proven."
    if response.objective == result.OBJECTIVE_SIMULATED and ranking.has_advice(response):
        return simulated.grounds(response)
    most = f"{response.bound_minutes:,.1f} minutes"
    bound = f"no timetable gains more than {most}"
    if ranking.is_by_welfare(response):
        bound = f"no plan gives more than {most} by the paper's formula"
    if response.status == result.STATUS_OPTIMAL:
        sentence = f"Proven optimal: {bound}."
    else:
        sentence = (
            f"Not proven, because {_LIMITS.get(response.limit, 'the search ended')}; {bound}."
        )
    if ranking.is_by_welfare(response) and falls_short(response.plan):
        sentence += " --objective timetable looks for the plan that delivers most."
    return sentence


def proof(outcome: result.FrequencyResult | SolveResponse) -> str:
    if outcome.status == result.STATUS_OPTIMAL:
        return "proven"
    if outcome.status == result.STATUS_INFEASIBLE:
        return "nothing fits"
    if isinstance(outcome, SolveResponse) and outcome.objective == result.OBJECTIVE_SIMULATED:
        return (
            ranking.NOTHING_FOUND if ranking.found_nothing(outcome) else simulated.in_brief(outcome)
        )
    most = f"at most {outcome.bound_minutes:,.1f}"
    is_empty = isinstance(outcome, SolveResponse) and ranking.found_nothing(outcome)
    return f"{ranking.NOTHING_FOUND}; {most}" if is_empty else most
