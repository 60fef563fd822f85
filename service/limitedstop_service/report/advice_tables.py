"""The tables of a whole route's recommendation, for the terminal and the report alike."""

from collections.abc import Iterator

from limitedstop.v1 import recommendation_pb2 as kinds
from limitedstop_service.model.route import DIRECTION_NAMES
from limitedstop_service.report.advice import OBSTACLES, Advice, minutes_each
from limitedstop_service.report.verdicts import Table

_GROUPS = {
    kinds.RIDER_GROUP_KIND_CLOSED_STOP: "Their stop closes",
    kinds.RIDER_GROUP_KIND_FEWER_BUSES: "Fewer buses serve both their stops",
    kinds.RIDER_GROUP_KIND_AS_MANY_BUSES: "As many buses serve both their stops",
    kinds.RIDER_GROUP_KIND_MORE_BUSES: "More buses serve both their stops",
}
_LOSING_STOPS = 5  # that are listed
_LEAST_LOSS = 0.05  # minutes a rider, from which a stop is listed


def of_the_answer(advice: Advice) -> Iterator[Table]:
    yield from advice.of_the_day
    yield from alternatives(advice)
    yield from who_loses(advice)


def alternatives(advice: Advice) -> Iterator[Table]:
    """None without a simulation."""
    if not advice.riders:
        return
    yield Table(
        name="alternatives",
        heading="The plan" if advice.is_own_plan else "The best of each kind of change",
        caption=f"Weighted minutes that riders gain on {advice.baseline_name}, in the same runs.",
        header=["Service", "Lines", "Buses", "A rider", "Share", "All riders (95% range)", ""],
        rows=[_alternative_row(advice, a) for a in advice.response.recommendation.alternatives],
        text_columns=(0, 6),
    )


def who_loses(advice: Advice) -> Iterator[Table]:
    """Those that have rows."""
    tables = (_rider_groups(advice), _losing_stops(advice), _closed_stops(advice))
    return (table for table in tables if table.rows)


def of_the_formula(advice: Advice) -> Iterator[Table]:
    response, rows = advice.response, []
    for each in response.recommendation.alternatives if advice.riders else ():
        if each.HasField("formula_gain_minutes") and each.change != kinds.CHANGE_ALL_STOP:
            simulated = response.all_stop.rider_minutes - each.design.rider_minutes
            minutes = (each.formula_gain_minutes, simulated)
            rows.append([advice.name_of(each), *(f"{own:z,.0f}" for own in minutes)])
    if rows:
        yield Table(
            name="formula",
            heading="What the formula expected",
            caption="The formula only proposes services. These are gains on all-stop service.",
            header=["On all-stop service", "By the formula", "In simulation"],
            rows=rows,
            text_columns=(0,),
        )


def _alternative_row(advice: Advice, each: kinds.Alternative) -> list[str]:
    gain, cells = each.gain, ["", "", ""]
    if gain.gain_low_minutes or gain.gain_high_minutes:
        interval = f"{gain.gain_low_minutes:z,.0f} to {gain.gain_high_minutes:z,.0f}"
        cells = [
            minutes_each(gain.gain_minutes / advice.riders, "+"),
            f"{each.gain_share:+z.1%}",
            f"{gain.gain_minutes:+z,.0f} ({interval})",
        ]
    mark = "recommended" if each.recommended else OBSTACLES.get(each.obstacle, "")
    if advice.is_own_plan:
        mark = OBSTACLES.get(each.obstacle, "the plan") if each.recommended else ""
    elif not mark and advice.gain and gain.gain_minutes > advice.gain.minutes:
        mark = "too little more"
    design = each.design
    return [advice.name_of(each), str(len(design.lines)), str(design.buses), *cells, mark]


def _rider_groups(advice: Advice) -> Table:
    groups = advice.response.recommendation.rider_groups
    riders = sum(group.riders for group in groups)
    rows = [
        [
            _GROUPS.get(group.kind, "Others"),
            f"{group.riders:,.0f}",
            f"{group.riders / riders:.0%}",
            minutes_each(group.gain_minutes, "+"),
            f"{group.riders * group.gain_minutes:+z,.0f}",
        ]
        for group in groups
        if group.riders >= 0.5
    ]
    if rows and advice.gain and advice.request.route.HasField("schedule"):
        rest = advice.gain.minutes - sum(group.riders * group.gain_minutes for group in groups)
        if not advice.of_the_day or round(rest):
            rows.append(["Riders just before and after the period", "", "", "", f"{rest:+z,.0f}"])
    return Table(
        name="groups",
        heading="Who gains and who loses",
        caption="By what the change does to the buses between a rider's two stops.",
        header=["Who gains and who loses", "Riders", "Share", "Minutes each", "In all"],
        rows=rows,
        text_columns=(0,),
    )


def _losing_stops(advice: Advice) -> Table:
    recommendation = advice.response.recommendation
    closed = {(stop.id, stop.inbound) for stop in recommendation.closed_stops}
    losing = [
        stop
        for stop in recommendation.stop_effects
        if stop.gain_minutes < -_LEAST_LOSS and stop.riders >= 1
        if (stop.id, stop.inbound) not in closed
    ]
    losing.sort(key=lambda stop: stop.riders * stop.gain_minutes)
    return Table(
        name="losing-stops",
        heading="The open stops that lose most",
        caption=f"Riders lose at {len(losing)} open stops. These lose the most minutes in all.",
        header=["Open stops that lose most", "Direction", "On and off", "Minutes each"],
        rows=[
            [
                advice.stop_name(stop.inbound, stop.id),
                DIRECTION_NAMES[stop.inbound],
                f"{stop.riders:,.0f}",
                minutes_each(stop.gain_minutes, "+"),
            ]
            for stop in losing[:_LOSING_STOPS]
        ],
        text_columns=(0, 1),
    )


def _closed_stops(advice: Advice) -> Table:
    return Table(
        name="closed-stops",
        heading="The stops to close",
        caption="The walk is the most that anyone has to walk further, to the nearest open stop.",
        header=["Stops to close", "Direction", "On and off", "Extra walk", "Other routes there"],
        rows=[
            [
                stop.name or stop.id,
                DIRECTION_NAMES[stop.inbound],
                f"{stop.riders:,.0f}",
                f"{stop.longest_extra_walk_meters:,.0f} m",
                ", ".join(stop.other_routes),
            ]
            for stop in advice.response.recommendation.closed_stops
        ],
        text_columns=(0, 1, 4),
    )
