"""`EstimateDemand`."""

import numpy as np

from limitedstop.v1 import planner_pb2
from limitedstop_service.api.control import UNCONTROLLED, Control
from limitedstop_service.api.requests.demand import estimate_matrix
from limitedstop_service.api.requests.findings import Findings
from limitedstop_service.api.requests.options import check_time_limit
from limitedstop_service.api.requests.problem import read_corridor


def estimate_demand(
    request: planner_pb2.EstimateDemandRequest, control: Control = UNCONTROLLED
) -> planner_pb2.EstimateDemandResponse:
    found = Findings(control.budget_under(request.time_limit))
    check_time_limit(request, "", found)
    corridor = read_corridor(request.corridor, "corridor", found)
    if not request.HasField("stop_counts"):
        found.error("MISSING", "stop_counts", "there are no counts to estimate from")
    ids = () if corridor is None else corridor.stop_ids
    riders = estimate_matrix(request.stop_counts, ids, "stop_counts", found) if ids else np.zeros(0)
    found.raise_errors()
    response = planner_pb2.EstimateDemandResponse(adjustments=found.warnings, riders=riders.sum())
    response.od_matrix.SetInParent()
    origins, destinations = np.nonzero(riders > 0)
    columns = origins.tolist(), destinations.tolist(), riders[origins, destinations].tolist()
    for origin, destination, passengers in zip(*columns, strict=True):
        response.od_matrix.flows.add(
            origin=ids[origin], destination=ids[destination], passengers=passengers
        )
    return response
