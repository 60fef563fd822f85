"""What `Design` under OBJECTIVE_SIMULATED checks and answers for a whole day, beyond a period's."""

from limitedstop.v1 import recommendation_pb2
from limitedstop_service.api.design_job import DesignJob
from limitedstop_service.api.requests.findings import Findings, quoted
from limitedstop_service.api.requests.limits import MAX_IN_ONE_RUN
from limitedstop_service.model.budget import Budget, OutOfTimeError
from limitedstop_service.model.recommendation import Change
from limitedstop_service.model.route import LONG_HEADWAY_MINUTES
from limitedstop_service.recommend.whole_day.gathering import DayGathering
from limitedstop_service.recommend.whole_route.recommending import Recommendation

TOO_SELDOM = (
    f"Buses come over {LONG_HEADWAY_MINUTES:g} minutes apart at nearly all hours, so riders time "
    "their arrival, and the times are left alone."
)
_LONGEST_DAY_MINUTES = 48 * 60


def check_day(job: DesignJob) -> None:
    """Raises InvalidRequestError for what a day lacks."""
    found = job.found
    if job.schedule is None:
        found.error("MISSING", "route.schedule", "a whole day is planned among today's trips")
    if len(job.route.fleet) > 1:
        found.error("OUT_OF_RANGE", "route.fleet", "a whole day takes one type of bus")
    if job.route.period > _LONGEST_DAY_MINUTES:
        field = "route.directions[0].corridor.period_minutes"
        found.number(job.route.period, field, 1, _LONGEST_DAY_MINUTES, " for one service day")
    blocks = {trip.block for trip in job.schedule.trips} if job.schedule else set()
    for index, duty in enumerate(job.schedule.duties if job.schedule else ()):
        if duty.block not in blocks:
            text = f"no trip is in the block {quoted(duty.block)}"
            found.error("CONTRADICTORY_ROUTE", f"route.schedule.duties[{index}].block", text)
    found.raise_errors()


def checked_work_of_day(gathering: DayGathering, found: Findings) -> float:
    """The riders and calls of one run, in both directions."""
    if (each_way := gathering.work / 2) > MAX_IN_ONE_RUN:
        text = (
            f"one run would have {each_way:,.0f} riders and calls each way, and "
            f"{MAX_IN_ONE_RUN:,} is the most that can be simulated"
        )
        found.error("TOO_LARGE", "route", text)
    found.raise_errors()
    return gathering.work


def day_plan(
    gathering: DayGathering, result: Recommendation, budget: Budget, found: Findings
) -> recommendation_pb2.DayPlan:
    if gathering.question.problem.rules.may_close_stops and not gathering.may_close_stops:
        text = (
            f"no stop is closed: only {gathering.counted_share:.0%} of the day's trips are in "
            "hours whose riders were counted"
        )
        found.warn("NOT_READ", "rules.may_close_stops", text)
    message = recommendation_pb2.DayPlan(frequent_trips=len(gathering.replaced))
    if result.chosen is not None and result.chosen.finalist.change is not Change.NONE:
        try:
            message.spare_buses = gathering.spare_buses(result.chosen.finalist, budget)
        except OutOfTimeError as error:
            found.cut_short(error.limit, "it is not known how many buses could be saved")
    return message
