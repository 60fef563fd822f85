import numpy as np
import pytest

from limitedstop.v1 import planner_pb2 as pb
from limitedstop_service.api.errors import InvalidRequestError
from limitedstop_service.api.estimate_demand import estimate_demand
from limitedstop_service.api.solve import solve
from limitedstop_service.model.estimation import fit


def counted(counts, **more):
    stops = "ABCDE"[: len(counts)]
    rows = [
        {"stop": s, "boardings": on, "alightings": off}
        for s, (on, off) in zip(stops, counts, strict=True)
    ]
    corridor = {"stops": [{"id": stop} for stop in stops]}
    return pb.EstimateDemandRequest(corridor=corridor, stop_counts={"counts": rows, **more})


def estimate(counts, **more):
    answer = estimate_demand(counted(counts, **more))
    flows = {f.origin + f.destination: f.passengers for f in answer.od_matrix.flows}
    return flows, [adjustment.code for adjustment in answer.adjustments]


def test_the_closed_form_is_what_iterating_on_a_flat_seed_gives():
    truth = np.triu(np.random.default_rng(0).gamma(2, 5, (12, 12)), 1)
    on, off = truth.sum(axis=1), truth.sum(axis=0)
    matrix = np.triu(np.ones((12, 12)), 1)
    for _ in range(3000):
        matrix *= (on / matrix.sum(axis=1).clip(1e-99))[:, None]
        matrix *= off / matrix.sum(axis=0).clip(1e-99)
    assert fit(on, off).riders == pytest.approx(matrix)
    assert fit(on, off, seed=3 * truth).riders == pytest.approx(truth, abs=1e-4)


def test_a_bus_that_empties_on_the_way():
    assert estimate([(10, 0), (5, 10), (0, 5)]) == ({"AB": 10, "BC": 5}, [])


def test_every_adjustment_is_reported():
    flows, codes = estimate([(10, 2), (10, 5), (1, 20)], aboard_at_start=12)
    assert flows == pytest.approx({"AB": 6, "AC": 14, "BC": 10})
    outside = "RIDERS_OUTSIDE_CORRIDOR"
    assert codes == [outside, "RIDERS_ABOARD", outside, "ALIGHTINGS_SCALED"]
    assert estimate([(100, 0), (50, 101), (0, 49)]) == ({"AB": 100, "BC": 50}, ["ALIGHTINGS_MOVED"])


def test_counts_that_nothing_fits_name_the_stop():
    with pytest.raises(InvalidRequestError, match=r'stop "B".*30.0 more riders'):
        estimate([(10, 0), (50, 40), (0, 20)])
    seed = {"flows": [{"origin": "A", "destination": "C", "passengers": 1}]}
    with pytest.raises(InvalidRequestError, match=r"at stop .*seed"):
        estimate([(10, 0), (5, 5), (0, 10)], seed=seed)


def test_a_plan_from_counts_says_so():
    source = counted([(100, 0), (4, 0), (0, 104)])
    problem = {"corridor": source.corridor, "demand": {"stop_counts": source.stop_counts}}
    answer = solve(pb.SolveRequest(problem=problem))
    assert answer.plan.demand_estimated
    assert "DEMAND_ESTIMATED" in {warning.code for warning in answer.warnings}
