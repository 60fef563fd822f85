"""Answers on the terminal."""

from collections.abc import Iterable, Sequence

from rich.console import Console
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from limitedstop.v1 import result_pb2
from limitedstop.v1.plan_pb2 import Plan
from limitedstop.v1.planner_pb2 import (
    SimulateResponse,
    SimulateScheduleResponse,
    SolveRequest,
    SolveResponse,
)
from limitedstop.v1.verdict_pb2 import Verdict
from limitedstop_service.api.responses import ranking
from limitedstop_service.api.responses.gain import Response
from limitedstop_service.cli.terminal import console
from limitedstop_service.files.request_json import RouteRequest
from limitedstop_service.files.text import printable
from limitedstop_service.report import (
    advice_tables,
    design_figures,
    figures,
    simulated,
    verdicts,
    wording,
)
from limitedstop_service.report.advice import Advice
from limitedstop_service.report.day_advice import advice_of
from limitedstop_service.report.summary import summary_of

_BAR_WIDTH = 30


def show_answer(
    request: SolveRequest | RouteRequest,
    response: Response,
    export: Sequence[str] = (),
    *,
    is_verbose: bool = False,
) -> None:
    """Of a corridor or of a whole route. A route's recommendation has its grounds only if it
    `is_verbose`."""
    summary = summary_of(request, response)
    screen = titled(summary.title, summary.facts)
    screen.print(printable(summary.headline), style="bold")
    if advice := advice_of(request, response):
        _show_advice(screen, advice, export, is_verbose)
        return
    show_verdict(screen, response.verdict)
    screen.print(summary.certainty)
    if export:
        screen.print(printable(f"The export: {export[0]}."), style="bold")
    if not isinstance(response, SolveResponse):
        assert not isinstance(request, SolveRequest)
        show_table(screen, [], summary.figures, left=(1,))
        for header, rows in design_figures.tables(request, response):
            show_table(screen, header, rows, left=(0,))
    elif response.objective != result_pb2.OBJECTIVE_SIMULATED:
        if response.HasField("plan"):
            show_plan(screen, response.plan)
        _show_frequencies(screen, response)
    elif response.plan.limited_trips:
        show_simulation(screen, response.simulation)
    show_grounds(screen, response.verdict)
    show_notices(screen, "Warning", response.warnings)


def _show_advice(screen: Console, advice: Advice, export: Sequence[str], is_verbose: bool) -> None:
    response = advice.response
    for step in advice.steps:
        screen.print(Padding(Text(printable(step)), (0, 0, 0, 2), expand=False))
    for sentence in advice.verdict:
        screen.print(printable(sentence), style="bold")
    for table in advice_tables.of_the_answer(advice):
        show_whole(screen, table)
    screen.print()
    for sentence in (*advice.not_weighed, advice.certainty):
        screen.print(printable(sentence))
    if export:
        screen.print(printable(f"The export: {export[0]}."))
    if is_verbose:
        for header, rows in design_figures.tables(advice.request, response):
            show_table(screen, header, rows, left=(0,))
        show_grounds(screen, response.verdict)
        for table in advice_tables.of_the_formula(advice):
            show_whole(screen, table)
    show_notices(screen, "Warning", response.warnings)


def show_whole(screen: Console, table: verdicts.Table) -> None:
    show_table(screen, table.header, table.rows, left=table.text_columns)


def show_verdict(screen: Console, verdict: Verdict) -> None:
    """What belongs with the headline."""
    for sentence in verdicts.sentences(verdict):
        screen.print(printable(sentence), style="bold")


def show_grounds(screen: Console, verdict: Verdict) -> None:
    for table in verdicts.tables(verdict):
        show_whole(screen, table)


def heading(corridor: result_pb2.CorridorSummary) -> Console:
    return titled(wording.title(corridor), wording.facts(corridor))


def titled(title: str, facts: str, end: str = "\n") -> Console:
    """The screen, after the line that opens an answer."""
    screen = console()
    screen.print(Text.assemble((printable(title), "bold"), f": {facts}{end}"))
    return screen


def show_schedules(screen: Console, simulation: SimulateScheduleResponse) -> None:
    services = [simulation.today, simulation.planned][: 1 + simulation.HasField("planned")]
    header = simulated.COLUMNS[: 1 + len(services)]
    show_table(screen, header, simulated.service_rows(services), left=(0,))
    for name, service in zip(header[1:], services, strict=True):
        show_table(screen, [name, *simulated.LINE_COLUMNS], simulated.line_rows(service), left=(0,))


def show_simulation(screen: Console, simulation: SimulateResponse) -> None:
    plan = simulation.plan
    show_table(screen, ["Minutes", ""], simulated.three_figures(plan, simulation), left=(1,))
    show_table(screen, simulated.COLUMNS, simulated.rows(simulation), left=(0,))
    if plan.limited_trips:
        _show_stops(screen, plan)
        skipped = ", ".join(stop.name or stop.id for stop in plan.stops if not stop.served)
        screen.print(printable(f"Skipped: {skipped or 'none'}"))
    trips = plan.timetable.trips
    departures = [
        [
            line.line.capitalize(),
            " ".join(f"{t.departure_minutes:.1f}" for t in trips if t.line == line.line),
        ]
        for line in plan.timetable.lines
    ]
    show_table(screen, ["Departures", "Minutes into the period"], departures, left=(0, 1))


def show_plan(screen: Console, plan: Plan) -> None:
    if timed := figures.of_the_timetable(plan):
        show_table(screen, ["In the timetable", ""], timed, left=(0, 1))
    header = ["By the formula", ""] if plan.limited_trips else []
    show_table(screen, header, figures.of_the_paper(plan), left=(0, 1))
    if not plan.limited_trips:
        return
    _show_stops(screen, plan)
    rows = [
        [
            str(number),
            stop.name or stop.id,
            f"{stop.boardings + stop.alightings:,.0f}",
            figures.reason(stop),
        ]
        for number, stop in enumerate(plan.stops, 1)
        if not stop.served
    ]
    show_table(
        screen, ["#", "Skipped stop", "On and off", "Why, by the formula"], rows, left=(1, 3)
    )


def show_notices(screen: Console, kind: str, notices: Sequence[result_pb2.Notice]) -> None:
    if notices:
        screen.print()
    for notice in notices:
        field = f"{notice.field}: " if notice.field and kind == "Error" else ""
        screen.print(Text.assemble((f"{kind}: ", "yellow"), printable(field + notice.message)))


def show_table(
    screen: Console, header: Sequence[str], rows: Iterable[Sequence[str]], left: Sequence[int] = ()
) -> None:
    """Columns are set to the right, but for those in `left`."""
    cells = [[Text(printable(cell)) for cell in row] for row in rows]
    if not cells:
        return
    table = Table(box=None, show_header=bool(header), pad_edge=False)
    for index, name in enumerate(header or [""] * len(cells[0])):
        table.add_column(name, justify="left" if index in left else "right", overflow="fold")
    for row in cells:
        table.add_row(*row)
    screen.print()
    screen.print(table)


def _show_stops(screen: Console, plan: Plan) -> None:
    served, skipped = "#." if screen.options.ascii_only else "●·"
    screen.print(f"\nStops ({served} served, {skipped} skipped)", style="bold")
    for start in range(0, len(plan.stops), 50):
        strip = Text(f"{start + 1:>4} ")
        for offset, stop in enumerate(plan.stops[start : start + 50], 1):
            strip.append(served if stop.served else skipped, "blue" if stop.served else "")
            strip.append(" " * (offset % 10 == 0))
        screen.print(strip)


def _show_frequencies(screen: Console, response: SolveResponse) -> None:
    best = max([ranking.value(response, each) for each in response.frequencies], default=0)
    block, by_mip = (
        "#" if screen.options.ascii_only else "█",
        response.method == result_pb2.METHOD_MIP,
    )
    rows = []
    for each in response.frequencies:
        bar = (
            block * round(_BAR_WIDTH * max(ranking.value(response, each), 0) / best)
            if best > 0
            else ""
        )
        chosen = " best" * (each.limited_trips == response.plan.limited_trips)
        row = [str(each.limited_trips), "", "", wording.proof(each), bar + chosen]
        if each.served_stops:
            skipped = response.corridor.stops - len(each.served_stops)
            row[1:3] = f"{ranking.value(response, each):,.1f}", str(skipped)
        seconds = each.solve_time.ToNanoseconds() / 1e9
        left_out = each.arcs_removed + each.arcs_ruled_out
        rows.append(row + [f"{left_out}/{each.arcs_total}", f"{seconds:.2f}"] * by_mip)
    header = [
        "Limited trips",
        "Minutes",
        "Skipped",
        "Proof",
        "",
        *["Arcs removed", "Seconds"] * by_mip,
    ]
    show_table(screen, header, rows, left=(3, 4))
