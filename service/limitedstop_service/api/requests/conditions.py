"""The conditions of a simulation, and the limits on its size."""

from dataclasses import replace

from limitedstop.v1 import simulation_pb2
from limitedstop_service.api.requests.assumptions import Basis
from limitedstop_service.api.requests.findings import Findings, given
from limitedstop_service.api.requests.limits import (
    MAX_IN_ONE_RUN,
    MAX_RUNS,
    MAX_SIMULATED,
    MAX_WITH_WARM_UP,
)
from limitedstop_service.api.requests.rules import positions
from limitedstop_service.model.assumptions import Quantity
from limitedstop_service.model.problem import Problem
from limitedstop_service.model.simulation import Conditions
from limitedstop_service.simulation.horizon import Horizon, usual_work

_USUAL = Conditions()


def read_conditions(
    message: simulation_pb2.Conditions, problem: Problem, basis: Basis, field: str, found: Findings
) -> Conditions:
    """For one direction, whose stops `hold_stops` names."""
    stops = {stop: position for position, stop in enumerate(problem.corridor.stop_ids)}
    conditions = read_conditions_but_holding(message, usual_work(problem), basis, field, found)
    held = positions(message.hold_stops, stops, f"{field}.hold_stops", found)
    return replace(conditions, hold_stops=frozenset(held))


def read_conditions_but_holding(
    message: simulation_pb2.Conditions, work: float, basis: Basis, field: str, found: Findings
) -> Conditions:
    """`work` is the riders and calls of one period, and `basis` is from this message."""

    def number(name: str, default: float, low: float, high: float) -> float:
        return found.number(given(message, name, default), f"{field}.{name}", low, high)

    runs = int(number("runs", _USUAL.runs, 2, MAX_RUNS))
    if runs * work > MAX_SIMULATED:
        text = (
            f"{runs:,} runs of {work:,.0f} riders and calls are over the limit of "
            f"{MAX_SIMULATED:,}; {int(MAX_SIMULATED / work):,} runs is the most"
        )
        found.error("TOO_LARGE", f"{field}.runs", text)
    values, walk = basis.assumptions.values, None
    if message.HasField("walk_minutes_per_stop"):
        walk = found.positive(message.walk_minutes_per_stop, f"{field}.walk_minutes_per_stop", 1440)
    return Conditions(
        stops_only_for_riders=given(message, "stops_only_for_riders", _USUAL.stops_only_for_riders),
        boarding_seconds=values[Quantity.BOARDING_SECONDS].central,
        alighting_seconds=values[Quantity.ALIGHTING_SECONDS].central,
        run_time_variation=values[Quantity.RUN_TIME_VARIATION].central,
        run_time_correlation=values[Quantity.RUN_TIME_CORRELATION].central,
        dispatch_variation=values[Quantity.DISPATCH_VARIATION_MINUTES].central,
        waiting_share=values[Quantity.WAITING_SHARE].central,
        has_measured_driving=basis.has_measured_driving,
        assumptions=basis.assumptions,
        overtaking=given(message, "overtaking", _USUAL.overtaking),
        group_size=number("group_size", _USUAL.group_size, 1, 20),
        runs=runs,
        seed=int(found.number(message.seed, f"{field}.seed", 0, 2**31)),
        walk_per_stop=walk,
    )


def with_affordable_runs(
    conditions: Conditions, work: float, field: str, found: Findings
) -> Conditions:
    """With no more runs than the limit allows, where one run with its warm-up is so much `work`."""
    if conditions.runs * work <= MAX_WITH_WARM_UP:
        return conditions
    runs = int(MAX_WITH_WARM_UP / work)
    text = (
        f"one run with its warm-up has {work:,.0f} riders and calls, so at most {runs:,} of the "
        f"{conditions.runs:,} runs are made"
    )
    found.warn("RUNS_REDUCED", f"{field}.runs", text)
    return replace(conditions, runs=runs)


def check_horizon(horizon: Horizon, problem: Problem, found: Findings) -> None:
    if (work := horizon.work(problem)) > MAX_IN_ONE_RUN:
        text = (
            f"one run with its warm-up could have {work:,.0f} riders and calls, and "
            f"{MAX_IN_ONE_RUN:,} is the most that can be simulated"
        )
        found.error("TOO_LARGE", "problem", text)
