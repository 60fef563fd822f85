"""The parameters that a sweep can vary."""

from limitedstop.v1 import planner_pb2 as pb
from limitedstop.v1.problem_pb2 import Demand
from limitedstop_service.api.requests import problem as ranges
from limitedstop_service.api.requests.findings import Findings
from limitedstop_service.api.requests.limits import MAX_SWEEP_VALUES

_RANGES = {
    pb.SWEEP_PARAMETER_DWELL_MINUTES: ranges.DWELL_RANGE,
    pb.SWEEP_PARAMETER_WAIT_WEIGHT: ranges.WAIT_WEIGHT_RANGE,
    pb.SWEEP_PARAMETER_TRAVEL_TIME_ELASTICITY: ranges.ELASTICITY_RANGE,
    pb.SWEEP_PARAMETER_BUS_CAPACITY: (0.0, ranges.MAX_CAPACITY),
    pb.SWEEP_PARAMETER_DEMAND_SCALE: (0.0, 1000.0),
}
LABELS = {
    pb.SWEEP_PARAMETER_DWELL_MINUTES: "Dwell (minutes)",
    pb.SWEEP_PARAMETER_WAIT_WEIGHT: "Wait weight",
    pb.SWEEP_PARAMETER_TRAVEL_TIME_ELASTICITY: "Travel time elasticity",
    pb.SWEEP_PARAMETER_BUS_CAPACITY: "Bus capacity",
    pb.SWEEP_PARAMETER_DEMAND_SCALE: "Demand scale",
}


def check(request: pb.SweepRequest, found: Findings) -> None:
    if not 1 <= len(request.values) <= MAX_SWEEP_VALUES:
        message = f"must list 1 to {MAX_SWEEP_VALUES} values, but lists {len(request.values):,}"
        found.error("OUT_OF_RANGE", "values", message)
    if request.parameter not in _RANGES:
        found.error("MISSING", "parameter", "must name the parameter to vary")
        return
    for index, value in enumerate(request.values[:MAX_SWEEP_VALUES]):
        found.number(value, f"values[{index}]", *_RANGES[request.parameter])


def vary(request: pb.SweepRequest, value: float) -> pb.SolveRequest:
    varied = pb.SolveRequest(problem=request.problem, options=request.options)
    problem = varied.problem
    match request.parameter:
        case pb.SWEEP_PARAMETER_DWELL_MINUTES:
            for stop in problem.corridor.stops:
                stop.dwell_minutes = value
                stop.ClearField("estimated_dwell_minutes")
        case pb.SWEEP_PARAMETER_WAIT_WEIGHT:
            problem.parameters.wait_weight = value
        case pb.SWEEP_PARAMETER_TRAVEL_TIME_ELASTICITY:
            problem.parameters.travel_time_elasticity = value
        case pb.SWEEP_PARAMETER_BUS_CAPACITY:
            problem.corridor.bus_capacity = value
        case _:
            scale_demand(problem.demand, value)
    return varied


def scale_demand(demand: Demand, factor: float) -> None:
    for flow in demand.od_matrix.flows:
        flow.passengers *= factor
    counts = demand.stop_counts
    for count in counts.counts:
        count.boardings *= factor
        count.alightings *= factor
    if counts.HasField("aboard_at_start"):
        counts.aboard_at_start *= factor
    if counts.HasField("aboard_at_end"):
        counts.aboard_at_end *= factor
