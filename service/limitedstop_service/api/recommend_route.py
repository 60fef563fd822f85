"""`Design` under OBJECTIVE_SIMULATED."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from limitedstop.v1 import planner_pb2, recommendation_pb2, result_pb2
from limitedstop_service.api import own_plan
from limitedstop_service.api.design_job import DesignJob
from limitedstop_service.api.recommend_day import (
    TOO_SELDOM,
    check_day,
    checked_work_of_day,
    day_plan,
    what_a_day_takes,
)
from limitedstop_service.api.requests.conditions import with_affordable_runs
from limitedstop_service.api.requests.findings import Findings, given
from limitedstop_service.api.requests.limits import MAX_IN_ONE_RUN, MAX_LISTED_TRIPS
from limitedstop_service.api.responses.design import NOTHING_FOUND_IN_TIME, warn_about_headways
from limitedstop_service.api.responses.recommendation import fill_response
from limitedstop_service.api.responses.search import limit_value
from limitedstop_service.api.responses.verdict import VERDICT_UNFINISHED
from limitedstop_service.api.responses.warnings import NO_TIME_TO_SIMULATE
from limitedstop_service.api.route_simulation import warn_about_comparison
from limitedstop_service.model import changes
from limitedstop_service.model.budget import Budget, OutOfTimeError
from limitedstop_service.model.limit import Limit
from limitedstop_service.model.lines import RouteLine
from limitedstop_service.model.recommendation import Change, Obstacle
from limitedstop_service.recommend.whole_day.gathering import DayGathering
from limitedstop_service.recommend.whole_route.gathering import Gathering, OnBetter, Question
from limitedstop_service.recommend.whole_route.recommending import (
    Gatherer,
    Recommendation,
    recommend,
)

_MOST_TRIPS_IN_A_RUN = 2 * MAX_LISTED_TRIPS
_MANY_LEFT_BEHIND = 0.05  # of all riders
_FAULTS = {
    Obstacle.FLEET: ("route.fleet", "needs more buses than the fleet has"),
    Obstacle.LINES: ("rules.max_lines", "has more lines than max_lines allows"),
    Obstacle.STOPS: ("rules", "breaks a rule on the stops that a line serves"),
    Obstacle.HEADWAY: ("rules", "has longer gaps than a headway rule allows"),
    Obstacle.HOURS: ("route.schedule", "takes more hours than today's service"),
}


def recommend_route(
    request: planner_pb2.DesignRequest,
    job: DesignJob,
    listed: Sequence[RouteLine],
    budget: Budget,
    on_better: OnBetter | None,
) -> planner_pb2.DesignResponse:
    """`job` has passed its checks. Raises InvalidRequestError if it is too large to simulate."""
    assert job.conditions is not None
    found = job.found
    _warn_about_unread(request, found)
    if not any(direction.problem.riders.any() for direction in job.route.directions):
        found.warn("NO_RIDERS", "route.directions", "there are no riders, so no change gains")
    question = Question(
        route=job.route,
        problem=job.given_problem,
        conditions=job.conditions,
        schedule=job.schedule,
        today_lines=job.today_lines,
        listed=listed,
    )
    if request.HasField("plan"):
        question = replace(
            question,
            plan=own_plan.read_plan(request.plan, job),
            is_central_case_only=request.options.shortcuts.central_case_only,
            is_unfitted=request.options.shortcuts.no_fitting and not job.route.day_parts,
        )
    gathering: Gathering | DayGathering
    if job.route.day_parts:
        check_day(job)
        work = checked_work_of_day(DayGathering(question), found)
        trips = float(len(request.route.schedule.trips))
    else:
        gathering = Gathering(question)
        work, trips = _checked_work(job, gathering), 2 * job.route.period * gathering.frequency
    conditions = with_affordable_runs(job.conditions, work / 2, job.conditions_field, found)
    question = replace(question, conditions=conditions)
    gathering = DayGathering(question) if job.route.day_parts else Gathering(question)
    writing = budget.before_listing(question.problem, 4 * trips)
    result = recommend(gathering, writing, on_better, partial(_check_timed_plan, job, gathering))
    day = (
        day_plan(gathering, result, writing, found) if isinstance(gathering, DayGathering) else None
    )
    editable = _editable(request, job, gathering, result, writing)
    _warn(question, result, writing, found)
    response = planner_pb2.DesignResponse(
        status=result_pb2.STATUS_FEASIBLE if result.chosen else result_pb2.STATUS_UNKNOWN,
        limit=limit_value(found.cause_of_cuts or Limit.LOCAL_SEARCH),
        cut_short=limit_value(found.cause_of_cuts),
        warnings=found.warnings,
    )
    fill_response(response, request.route, question, result)
    if result.chosen is not None:
        response.recommendation.MergeFrom(editable)
    if day is not None and result.chosen is not None:
        response.recommendation.day.CopyFrom(day)
        is_left_alone = not day.frequent_trips and result.judged is None
        if is_left_alone and result.verdict is not None and question.plan is None:
            response.verdict.summary = TOO_SELDOM
    is_cut = result.search_limit or result.simulation_limit
    if is_cut and result.chosen in (None, result.baseline) and question.plan is None:
        response.warnings.append(NOTHING_FOUND_IN_TIME)
    elif result.search_limit and result.judged is None and request.plan.lines and day is not None:
        response.warnings.append(NOTHING_FOUND_IN_TIME)
        response.warnings[-1].message = "the plan was not judged in time; ask again with more time"
    return response


def _editable(
    request: planner_pb2.DesignRequest,
    job: DesignJob,
    gathering: Gatherer,
    result: Recommendation,
    budget: Budget,
) -> recommendation_pb2.Recommendation:
    """The design as a plan, and what a change of each stop would do."""
    asked, problem = gathering.question.plan, job.given_problem
    message = recommendation_pb2.Recommendation(own_plan=asked is not None)
    if result.chosen is None:
        return message
    plan = gathering.plan_of(result.chosen.finalist)
    message.plan.CopyFrom(own_plan.plan_message(problem, plan))
    is_the_baseline = result.chosen is result.baseline and not job.route.day_parts
    if asked is not None and not result.search_limit and not is_the_baseline:
        own_plan.warn_about_what_runs(asked, plan, job)
    if request.options.estimate_stop_changes:
        try:
            changes = gathering.stop_changes(result.chosen.finalist, budget)
            message.stop_changes.extend(own_plan.stop_change_messages(problem, plan, changes))
        except OutOfTimeError as error:
            job.found.cut_short(error.limit, "the changes of single stops are not estimated")
    return message


def _checked_work(job: DesignJob, gathering: Gathering) -> float:
    """The riders and calls of one run, in both directions."""
    job.refuse_too_many_trips(gathering.all_stop.design)
    trips, work = 2 * job.route.period * gathering.frequency, gathering.work
    field = "route.today_lines" if gathering.frequency > 1 / gathering.headway else "route.fleet"
    if trips >= MAX_LISTED_TRIPS:
        text = f"these buses make {trips:,.0f} trips in the period"
        job.found.error("TOO_LARGE", field, f"{text}; {MAX_LISTED_TRIPS:,} is the most")
    elif job.schedule is None and gathering.trips_in_a_run > _MOST_TRIPS_IN_A_RUN:
        text = f"these buses make {gathering.trips_in_a_run:,.0f} trips in a run with its warm-up"
        job.found.error("TOO_LARGE", field, f"{text}; {_MOST_TRIPS_IN_A_RUN:,} is the most")
    elif work / 2 > MAX_IN_ONE_RUN:
        text = (
            f"one run with its warm-up would have {work / 2:,.0f} riders and calls each way, and "
            f"{MAX_IN_ONE_RUN:,} is the most that can be simulated"
        )
        job.found.error("TOO_LARGE", "route", text)
    job.found.raise_errors()
    return work


def _check_timed_plan(job: DesignJob, gathering: Gatherer) -> None:
    """A run must outlast the longest gap, and boarding can stretch that without end."""
    if gathering.question.plan is None or not isinstance(gathering, Gathering):
        return
    if job.schedule is None and gathering.trips_in_a_run > _MOST_TRIPS_IN_A_RUN:
        text = "a line's buses cannot keep up with its riders, and are too far apart to simulate"
        job.found.error("TOO_LARGE", "plan.lines", text)
        job.found.raise_errors()


def _warn_about_unread(request: planner_pb2.DesignRequest, found: Findings) -> None:
    if request.HasField("plan") and request.candidate_lines:
        found.warn("NOT_READ", "candidate_lines", "the request has a plan, so nothing is searched")
    if request.options.HasField("shortcuts") and not request.HasField("plan"):
        found.warn("NOT_READ", "options.shortcuts", "they are for a plan, and a search takes none")
    if request.options.sweep_fleet:
        text = "the search by simulation has no fleet sweep; send a request for each fleet"
        found.warn("NOT_READ", "options.sweep_fleet", text)
    if request.options.HasField("relative_gap"):
        text = "the search by simulation proves nothing, and so has no gap"
        found.warn("NOT_READ", "options.relative_gap", text)
    if not given(request.rules, "all_stop_line", True) and not request.candidate_lines:
        text = "unless lines are listed, the search by simulation keeps one at every open stop"
        found.warn("NOT_READ", "rules.all_stop_line", text)
    if request.riders.HasField("value_of_time_per_hour"):
        text = "the search by simulation weighs riders' time alone, and not the buses' cost"
        found.warn("NOT_READ", "riders.value_of_time_per_hour", text)


def _warn(question: Question, result: Recommendation, budget: Budget, found: Findings) -> None:
    unfinished = "the search is unfinished, and better services may exist"
    if question.plan is not None:
        unfinished = "the plan may be badly timed, or not be timed at all"
    found.cut_short(result.search_limit, unfinished)
    if result.comparison is None:
        found.cut_short(result.simulation_limit, "nothing is simulated")
        found.warn("NOT_SIMULATED", "", NO_TIME_TO_SIMULATE)
    else:
        shown = (each.outcome for each in (result.baseline, result.chosen) if each is not None)
        comparison = replace(result.comparison, services=tuple(filter(None, shown)))
        warn_about_comparison(comparison, question.conditions, budget, found)
    found.cut_short(result.verdict.limit if result.verdict else None, VERDICT_UNFINISHED)
    if question.plan is not None:
        if result.judged is not None and (obstacle := result.judged.finalist.obstacle) is not None:
            field, fault = _FAULTS[obstacle]
            found.warn("RULE_BROKEN", field, f"the plan {fault}")
    elif result.today is not None and (obstacle := result.today.finalist.obstacle) is not None:
        field, fault = _FAULTS[obstacle]
        found.warn("RULE_BROKEN", field, f"today's service {fault}, so it cannot be kept")
    if (chosen := result.chosen) is None:
        text = "no service was found that keeps the rules with these buses"
        if result.all_stop.finalist.obstacle is Obstacle.HEADWAY and not question.route.day_parts:
            (local,), rules = result.all_stop.design.services, question.problem.rules
            needed = math.ceil(local.round_trip / rules.longest_headway(local.line))
            text += f"; all-stop service comes every {local.headway:.1f} minutes"
            if needed > local.line.buses:
                text += f", and would need about {needed:,} buses"
        if question.route.day_parts:
            text += what_a_day_takes(question, result)
        found.warn("GAP_TOO_LONG", "rules", text)
        return
    if chosen.finalist.change is not Change.NONE and not question.route.day_parts:
        warn_about_headways(question.problem, chosen.design, found)
    if chosen.outcome and chosen.outcome.left_behind > _MANY_LEFT_BEHIND * chosen.outcome.riders:
        share = chosen.outcome.left_behind / chosen.outcome.riders
        text = f"in simulation, a full bus leaves {share:.0%} of riders behind at least once"
        found.warn("BUS_OVERLOADED", "", text)
    if question.is_unfitted and question.schedule is not None and result.judged is not None:
        text = "the trips are not yet fitted among today's, which can lower the gain"
        found.warn("NOT_FITTED", "options.shortcuts", text)
    elif question.schedule is not None and (planned := chosen.finalist.among_today) is not None:
        cautions = changes.losses_over_a_day if question.route.day_parts else changes.cautions
        for caution in cautions(question.route, question.schedule, planned):
            found.warn(caution.code, "", caution.message)
