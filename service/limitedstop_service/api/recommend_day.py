"""What `Design` under OBJECTIVE_SIMULATED checks and answers for a whole day, beyond a period's."""

from limitedstop.v1 import recommendation_pb2
from limitedstop_service.api.design_job import DesignJob
from limitedstop_service.api.requests.findings import Findings, quoted
from limitedstop_service.api.requests.limits import MAX_IN_ONE_RUN
from limitedstop_service.model.budget import Budget, OutOfTimeError
from limitedstop_service.model.recommendation import Change
from limitedstop_service.model.route import LONG_HEADWAY_MINUTES
from limitedstop_service.model.schedule import Schedule
from limitedstop_service.recommend.whole_day.gathering import DayGathering
from limitedstop_service.recommend.whole_route.gathering import Question
from limitedstop_service.recommend.whole_route.recommending import Recommendation

TOO_SELDOM = (
    f"Buses come over {LONG_HEADWAY_MINUTES:g} minutes apart at nearly all hours, so riders time "
    "their arrival, and the times are left alone."
)
_LONGEST_DAY_MINUTES = 48 * 60
_ROUNDING = 1e-3  # minutes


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
    if job.schedule is not None:
        _check_duties(job.schedule, found)
    found.raise_errors()


def _check_duties(schedule: Schedule, found: Findings) -> None:
    busy = {
        trips[0].block: [(trip.departure, trip.arrival, trip.id) for trip in trips]
        for trips in schedule.blocks
    }
    for index, duty in enumerate(schedule.duties):
        field = f"route.schedule.duties[{index}]"
        if duty.block not in busy:
            text = f"no trip is in the block {quoted(duty.block)}"
            found.error("CONTRADICTORY_ROUTE", f"{field}.block", text)
            continue
        for start, end, other in busy[duty.block]:
            if start < duty.end - _ROUNDING and duty.start < end - _ROUNDING:
                found.error(
                    "CONTRADICTORY_ROUTE", field, f"its bus is then busy with {quoted(other)}"
                )
                break
        busy[duty.block].append((duty.start, duty.end, duty.id))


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
    chosen = result.chosen
    is_no_loss = chosen and chosen.costs is not None and chosen.gain_over(result.baseline).low >= 0
    if chosen is not None and is_no_loss and chosen.finalist.change is not Change.NONE:
        try:
            message.spare_buses = gathering.spare_buses(chosen.finalist, budget)
        except OutOfTimeError as error:
            found.cut_short(error.limit, "it is not known how many buses could be saved")
    return message


def what_a_day_takes(question: Question, result: Recommendation) -> str:
    """To end the message of an answer without a design."""
    today, nearest = result.baseline.finalist.use, result.all_stop.finalist.use
    assert today is not None
    assert nearest is not None
    text = (
        f" and today's hours; all-stop service takes {nearest.buses} buses and "
        f"{nearest.bus_minutes / 60:,.0f} bus-hours, where today's takes {today.buses} and "
        f"{today.bus_minutes / 60:,.0f}"
    )
    has_duties = question.schedule is not None and bool(question.schedule.duties)
    return text + (". Those include the buses that also work other routes" if has_duties else "")
