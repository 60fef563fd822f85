"""A problem message to the model, checking every field on the way."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from limitedstop.v1 import problem_pb2
from limitedstop_service.api.requests import limits
from limitedstop_service.api.requests.demand import estimate_matrix, read_matrix
from limitedstop_service.api.requests.findings import Findings, given, quoted
from limitedstop_service.api.requests.rules import read_rules
from limitedstop_service.model.arrays import Floats
from limitedstop_service.model.estimation import chance_of_stopping
from limitedstop_service.model.problem import Corridor, Pair, Parameters, Problem

DWELL_RANGE = (0.0, 60.0)
WAIT_WEIGHT_RANGE = (0.0, 100.0)
ELASTICITY_RANGE = (-10.0, 0.0)
MAX_CAPACITY = 1e6


def read_problem(message: problem_pb2.Problem, found: Findings) -> Problem | None:
    """None if the stops cannot be read. Otherwise usable only if `found` has no errors."""
    corridor = read_corridor(message.corridor, "problem.corridor", found)
    if corridor is None:
        return None
    stops = {stop: position for position, stop in enumerate(corridor.stop_ids)}
    riders = read_demand(message.demand, corridor, "problem.demand", found)
    if message.parameters.dwell_from_demand:
        chance = chance_of_stopping(riders, corridor.trips)
        corridor = replace(corridor, dwell=corridor.dwell * chance, full_dwell=corridor.halt)
    if message.corridor.express_savings:
        savings = read_express_savings(message.corridor, corridor, "problem.corridor", found)
        corridor = replace(corridor, express_savings=savings)
    parameters = _read_parameters(message.parameters, stops, found)
    return Problem(corridor, riders, parameters, read_rules(message.rules, corridor, stops, found))


def read_demand(
    demand: problem_pb2.Demand, corridor: Corridor, field: str, found: Findings
) -> Floats:
    source = demand.WhichOneof("source")
    if source is None:
        found.error("MISSING", field, "needs either od_matrix or stop_counts")
    if source == "stop_counts":
        return estimate_matrix(demand.stop_counts, corridor.stop_ids, f"{field}.stop_counts", found)
    stops = {stop: position for position, stop in enumerate(corridor.stop_ids)}
    return read_matrix(demand.od_matrix, stops, corridor.size, f"{field}.od_matrix", found)


def dwell_of(stop: problem_pb2.Stop) -> float:
    return float(given(stop, "dwell_minutes", 0.5))


def read_corridor(message: problem_pb2.Corridor, field: str, found: Findings) -> Corridor | None:
    found.text(message.id, f"{field}.id")
    found.text(message.name, f"{field}.name")
    period = found.number(
        given(message, "period_minutes", 120), f"{field}.period_minutes", 1, 10080
    )
    trips = given(message, "trips", 24)
    if found.number(trips, f"{field}.trips", 2, limits.MAX_TRIPS) != trips:
        trips = limits.MAX_TRIPS  # so that the rules raise no errors of their own over it
    capacity = given(message, "bus_capacity", 80)
    capacity = found.positive(capacity, f"{field}.bus_capacity", MAX_CAPACITY)
    if not 2 <= len(message.stops) <= limits.MAX_STOPS:
        problem = f"must list 2 to {limits.MAX_STOPS} stops, but lists {len(message.stops):,}"
        found.error("OUT_OF_RANGE", f"{field}.stops", problem)
        return None
    first: dict[str, int] = {}
    dwell, halts, run = [], [], []
    for index, stop in enumerate(message.stops):
        path, whose = f"{field}.stops[{index}]", f" at stop {quoted(stop.id)}"
        if not stop.id:
            found.error("MISSING", f"{path}.id", "every stop needs an id")
        elif first.setdefault(stop.id, index) != index:
            repeat = f"{quoted(stop.id)} is also the id of stops[{first[stop.id]}]"
            found.error("REPEATED", f"{path}.id", f"{repeat}; each call of a loop needs its own")
        minutes, halt = read_stop(stop, path, found)
        dwell.append(minutes)
        halts.append(halt)
        minutes = given(stop, "run_minutes", 1.5)
        run.append(found.number(minutes, f"{path}.run_minutes", 0, 1440, whose))
    return Corridor(
        stop_ids=tuple(stop.id for stop in message.stops),
        dwell=np.array(dwell, np.float64),
        run=np.array(run[:-1], np.float64),
        period=float(period),
        trips=trips,
        capacity=float(capacity),
        full_dwell=None if halts == dwell else np.array(halts, np.float64),
    )


def read_stop(stop: problem_pb2.Stop, path: str, found: Findings) -> tuple[float, float]:
    """Checks its texts and its place, and returns its dwell and its halt."""
    whose = f" at stop {quoted(stop.id)}"
    for name in ("id", "name", "gtfs_stop_id"):
        found.text(getattr(stop, name), f"{path}.{name}")
    found.number(stop.latitude, f"{path}.latitude", -90, 90, whose)
    found.number(stop.longitude, f"{path}.longitude", -180, 180, whose)
    dwell = found.number(dwell_of(stop), f"{path}.dwell_minutes", *DWELL_RANGE, whose)
    for name in ("max_halt_minutes", "estimated_dwell_minutes"):
        found.number(getattr(stop, name), f"{path}.{name}", *DWELL_RANGE, whose)
    halt = given(stop, "halt_minutes", dwell)
    return dwell, found.number(halt, f"{path}.halt_minutes", *DWELL_RANGE, whose)


def _read_parameters(
    message: problem_pb2.Parameters, stops: Mapping[str, int], found: Findings
) -> Parameters:
    def number(name: str, default: float, low: float, high: float) -> float:
        return found.number(given(message, name, default), f"problem.parameters.{name}", low, high)

    sensitivities: dict[Pair, float] = {}
    for index, entry in enumerate(message.pair_sensitivities):
        path = f"problem.parameters.pair_sensitivities[{index}]"
        share = found.number(entry.share_per_minute, f"{path}.share_per_minute", 0, 100)
        _put_once(sensitivities, found.pair(stops, entry, path), share, path, found)
    found.choice(message.rider_choice, problem_pb2.RiderChoice, "problem.parameters.rider_choice")
    return Parameters(
        number("wait_weight", 1.0, *WAIT_WEIGHT_RANGE),
        number("travel_time_elasticity", -0.5, *ELASTICITY_RANGE),
        number("wait_factor", 0.5, 0, 10),
        sensitivities,
        message.frequency_aware_split,
        message.rider_choice == problem_pb2.RIDER_CHOICE_BEST_BUS,
    )


def read_express_savings(
    message: problem_pb2.Corridor, corridor: Corridor, field: str, found: Findings
) -> dict[Pair, float]:
    savings: dict[Pair, float] = {}
    stops = {stop: position for position, stop in enumerate(corridor.stop_ids)}
    for index, entry in enumerate(message.express_savings):
        path = f"{field}.express_savings[{index}]"
        if (pair := found.pair(stops, entry, path, ("from_stop", "to_stop"))) is None:
            continue
        if pair[1] == pair[0] + 1:
            found.error(
                "OUT_OF_RANGE", f"{path}.to_stop", "the segment must skip at least one stop"
            )
        longest = float(corridor.travel_minutes[pair])
        minutes = found.number(entry.saving_minutes, f"{path}.saving_minutes", 0, longest)
        _put_once(savings, pair, minutes, path, found)
    return savings


def _put_once(
    values: dict[Pair, float], pair: Pair | None, value: float, path: str, found: Findings
) -> None:
    if pair in values:
        found.error("REPEATED", path, "an earlier entry has the same two stops")
    elif pair is not None:
        values[pair] = value
