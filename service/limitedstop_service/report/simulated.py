"""A simulation in plain words, for the terminal and the report alike."""

from collections.abc import Callable

from limitedstop.v1.plan_pb2 import Plan
from limitedstop.v1.planner_pb2 import SimulateResponse, SimulateScheduleResponse, SolveResponse
from limitedstop.v1.result_pb2 import LIMIT_SIMULATION_SIZE
from limitedstop.v1.route_pb2 import SimulatedGain
from limitedstop.v1.simulation_pb2 import BreakEven, Conditions, SimulatedService
from limitedstop.v1.verdict_pb2 import VERDICT_NO_GAIN
from limitedstop_service.api.requests.findings import given
from limitedstop_service.model.simulation import Conditions as Defaults
from limitedstop_service.report import verdicts

COLUMNS = ["In simulation", "Today", "With the plan"]
LINE_COLUMNS = ["Stops", "Trips", "Minutes a trip", "Leaves late", "Layover", "Boardings"]

_FIGURES: dict[str, Callable[[SimulatedService], str]] = {
    "Mean wait (minutes)": lambda s: f"{s.mean_wait_minutes:.1f}",
    "1 rider in 20 waits over": lambda s: f"{s.wait_p95_minutes:.1f}",
    "Mean ride (minutes)": lambda s: f"{s.mean_ride_minutes:.1f}",
    "Riders left behind": lambda s: f"{s.left_behind_riders:,.1f}",
    "Buses that are bunched": lambda s: f"{s.bunched_share:.0%}",
    "Riders a trip": lambda s: f"{s.riders_per_trip:,.0f}",
    "Riders a bus-hour": lambda s: f"{s.riders_per_bus_hour:,.1f}",
}


def three_figures(plan: Plan, simulation: SimulateResponse | None) -> list[tuple[str, str]]:
    """Each a number of minutes, and what it is."""
    rows = [(f"{plan.welfare_minutes:,.0f}", "promised by the paper's formula")]
    if plan.timetable.trips:
        rows.append(
            (
                f"{plan.timetable.gain_minutes:,.0f}",
                "gained by the timetable, if every bus kept its flat times",
            )
        )
    if simulation is not None:
        meaning = f"gained in simulation, with real stopping and delays ({_interval(simulation)})"
        rows.append((f"{simulation.gain_minutes:,.0f}", meaning))
    return rows


def gain(simulation: SimulateResponse | SimulatedGain) -> str:
    verb = "gain" if simulation.gain_minutes >= 0 else "lose"
    minutes = abs(simulation.gain_minutes)
    return f"riders {verb} {minutes:,.0f} minutes in simulation ({_interval(simulation)})"


def headline(simulation: SimulateResponse | SimulateScheduleResponse) -> str:
    if not simulation.runs and simulation.limit == LIMIT_SIMULATION_SIZE:
        return "No answer: one run would be too large to simulate."
    if not simulation.runs:
        return "No answer: there was no time for two runs. Simulate again with a longer time limit."
    cut = f" Only {simulation.runs:,} of the runs were made." if simulation.limit else ""
    if not simulation.HasField("planned"):
        today = simulation.today
        return (
            f"In simulation, {today.riders:,.0f} riders wait {today.mean_wait_minutes:.1f} minutes "
            f"and ride {today.mean_ride_minutes:.1f}, on average.{cut}"
        )
    own = simulation if isinstance(simulation, SimulateResponse) else simulation.gain
    judged = "This plan costs riders time" if own.gain_high_minutes < 0 else "No clear gain"
    if own.gain_low_minutes > 0:
        judged = "This plan gains little" if simulation.verdict.too_small else "This plan pays"
    return f"{judged}: {gain(own)}.{cut}"


def grounds(response: SolveResponse) -> str:
    simulation, tried = response.simulation, response.simulation.plan
    if response.plan.limited_trips:
        forced = ""
        if simulation.gain_low_minutes <= 0:
            forced = "The rules demand a limited, and its gain is not clear. "
        elif response.verdict.kind == VERDICT_NO_GAIN:
            forced = "The rules demand a limited. "
        return (
            f"{forced}The figure is from {simulation.runs:,} runs that had no part in choosing the "
            "plan. It is the best plan found, and no proof."
        )
    best = (
        "" if response.verdict.summary else "No timetable came near enough to be worth simulating."
    )
    if response.HasField("simulation"):
        best = (
            f"With the best one tried ({tried.limited_trips} limited trips that skip "
            f"{len(tried.skipped_stops)} of the stops), {gain(simulation)}."
        )
    return f"{best} {_break_even(response)}".strip() if response.HasField("break_even") else best


def in_brief(response: SolveResponse) -> str:
    if not response.plan.limited_trips:
        return "too small a gain" if response.verdict.too_small else "no clear gain in simulation"
    figure = f"{response.simulation.gain_minutes:,.0f} ({_interval(response.simulation)})"
    return f"simulated {figure}{verdicts.in_brief(response.verdict)}"


def service_rows(services: list[SimulatedService]) -> list[list[str]]:
    """A column for each."""
    return [[name, *map(show, services)] for name, show in _FIGURES.items()]


def line_rows(service: SimulatedService) -> list[list[str]]:
    """A line and direction in each, with LINE_COLUMNS."""
    return [
        [
            f"{line.line} {'inbound' if line.inbound else 'outbound'}".strip(),
            str(len(line.served_stops)),
            f"{line.trips:.0f}",
            f"{line.run_minutes:.1f}",
            f"{line.late_start_minutes:.1f}",
            f"{line.layover_minutes:.1f}" if line.HasField("layover_minutes") else "",
            f"{line.rider_share:.0%}",
        ]
        for line in sorted(
            service.lines, key=lambda line: (line.other_route, line.line, line.inbound)
        )
    ]


def rows(simulation: SimulateResponse) -> list[list[str]]:
    table = service_rows([simulation.today, simulation.planned])
    for line in simulation.planned.lines:
        name, today = line.line.capitalize(), simulation.today.lines[0]
        is_local = line.line == today.line
        table.append(
            [
                f"{name}: minutes a trip",
                f"{today.run_minutes:.1f}" * is_local,
                f"{line.run_minutes:.1f}",
            ]
        )
        table.append([f"{name}: share of riders", "100%" * is_local, f"{line.rider_share:.0%}"])
    return table


def assumptions(conditions: Conditions) -> str:
    only = given(conditions, "stops_only_for_riders", Defaults.stops_only_for_riders)
    return (
        f"Simulated buses stop {'only for riders' if only else 'at all of their stops'}. A range "
        "is the 95% interval of the mean gain in its case, and not the spread of single days."
    )


def _interval(simulation: SimulateResponse | SimulatedGain) -> str:
    return f"range {simulation.gain_low_minutes:,.0f} to {simulation.gain_high_minutes:,.0f}"


def _break_even(response: SolveResponse) -> str:
    found: BreakEven = response.break_even
    more_trips = f" on {found.trips} trips" * (found.trips != response.corridor.trips)
    ways = [f"{found.demand_scale:g} times the demand{more_trips}"] * found.HasField("demand_scale")
    ways += [f"{found.dwell_scale:g} times the time lost at a stop"] * found.HasField("dwell_scale")
    if not ways:
        return f"None paid with {found.largest_scale:g} times the demand or stop time either."
    return f"A limited would pay with {', or with '.join(ways)}."
