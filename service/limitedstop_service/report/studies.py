"""The reports on a sweep and on a batch."""

from collections.abc import Sequence

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from limitedstop.v1.planner_pb2 import SolveResponse, SweepResponse
from limitedstop.v1.result_pb2 import OBJECTIVE_SIMULATED
from limitedstop_service.api.requests.sweep_parameters import LABELS
from limitedstop_service.api.responses import ranking
from limitedstop_service.api.responses.ranking import Entry
from limitedstop_service.files.batch import RouteEntry
from limitedstop_service.report import tables, wording
from limitedstop_service.report.drawing import LIMITED, svg
from limitedstop_service.report.page import render


def sweep_report(responses: Sequence[SweepResponse]) -> str:
    label = LABELS[responses[0].parameter]
    planned = sorted((r for r in responses if ranking.has_advice(r.result)), key=lambda r: r.value)
    plans = [response.result.plan for response in planned]
    series: dict[str, list[float]] = {
        "Riders' gain (minutes)": [ranking.value(response.result) for response in planned],
        "Limited-stop trips": [plan.limited_trips for plan in plans],
        "Stops skipped": [len(plan.skipped_stops) for plan in plans],
    }

    def draw(figure: Figure) -> None:
        panels = figure.subplots(1, 3, width_ratios=[2, 1, 1])
        for axes, (name, values) in zip(panels, series.items(), strict=True):
            axes.plot([response.value for response in planned], values, "o-", color=LIMITED)
            axes.set(xlabel=label, ylabel=name, ylim=(min(0, *values), max(1, *values) * 1.08))
            axes.xaxis.set_major_locator(MaxNLocator(4))
            axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
            axes.grid(axis="y")

    return render(
        "study.html",
        title=wording.title(planned[0].result.corridor) if planned else "Sweep",
        lead=f"How the best plan changes with one assumption: {label.lower()}.",
        chart=svg(draw, 3.4) if planned else None,
        caption="Each point is the best plan for that value, with all else unchanged. "
        f"Gains are in minutes{_measure([response.result for response in planned])}.",
        tables=[([label, *tables.SWEEP_COLUMNS], [tables.sweep_row(r) for r in responses])],
    )


def batch_report(entries: list[Entry], routes: Sequence[RouteEntry] = ()) -> str:
    """Of corridors and of whole routes, each in the order of their ranking."""
    of_routes = (
        [(tables.ROUTE_COLUMNS, [tables.route_row(each) for each in routes])] if routes else []
    )
    if not entries:
        lead = "Each gain is against the route's lines today, or else its all-stop service."
        return render(
            "study.html", title="Routes by benefit", lead=lead, chart=None, tables=of_routes
        )
    planned = [entry.planned for entry in entries if entry.planned]
    gains = {
        "Gain (minutes)": [ranking.value(answer) for answer in planned],
        "Gain (% of travel time)": [100 * ranking.share_of_time(a) for a in planned],
    }

    def draw(figure: Figure) -> None:
        panels = figure.subplots(3, len(ranking.ATTRIBUTES), sharex="col", sharey="row")
        for column, (name, measure) in zip(panels.T, ranking.ATTRIBUTES.items(), strict=True):
            values = [measure(answer) for answer in planned]
            for axes, gain in zip(column, gains.values(), strict=False):
                axes.scatter(values, gain, 14, LIMITED, alpha=0.7, linewidths=0)
            column[2].hist(values, 10, color="#a5c6e0", rwidth=0.9)
            column[2].set_xlabel(ranking.LABELS[name])
            column[2].xaxis.set_major_locator(MaxNLocator(3))
        for axes, name in zip(panels[:, 0], [*gains, "Corridors"], strict=True):
            axes.set_ylabel(name)
        panels[2, 0].yaxis.set_major_locator(MaxNLocator(5, integer=True))

    gaining = sum(ranking.value(answer) > 0 for answer in planned)
    unanswered = sum(not e.response or ranking.found_nothing(e.response) for e in entries)
    total = sum(gains["Gain (minutes)"])
    return render(
        "study.html",
        title="Corridors ranked by benefit",
        lead=f"{gaining} of {len(entries)} corridors gain from a limited-stop service, "
        f"by {total:,.0f} rider-minutes in all{_measure(planned)}."
        + f" For {unanswered}, there is no answer."
        * (unanswered > 0),
        chart=svg(draw, 6) if planned else None,
        caption="Each dot is one corridor. The bottom row shows how each attribute is spread.",
        tables=[
            (tables.BATCH_COLUMNS, [tables.batch_row(entry) for entry in entries]),
            (tables.CORRELATION_COLUMNS, tables.correlation_rows(entries)),
            *of_routes,
        ],
    )


def _measure(answers: Sequence[SolveResponse]) -> str:
    if answers and all(answer.objective == OBJECTIVE_SIMULATED for answer in answers):
        return ", in simulation"
    if not any(map(ranking.is_by_welfare, answers)):
        return ", in their timetables"
    delivered = sum(answer.plan.timetable.gain_minutes for answer in answers)
    timed = all(answer.plan.HasField("timetable") for answer in answers)
    return ", by the paper's formula" + f"; their timetables give {delivered:,.0f} together" * timed
