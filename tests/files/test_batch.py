import csv

from limitedstop.v1.planner_pb2 import EvaluateDesignResponse
from limitedstop_service.files import batch


def entry(label, modelled, simulated=None):
    effects = {"gain_minutes": modelled}
    if simulated is not None:
        effects["simulated"] = {"gain_minutes": simulated, "runs": 9}
    response = EvaluateDesignResponse(
        design={"rider_minutes": 1000 - modelled}, all_stop={"rider_minutes": 1000}, effects=effects
    )
    return batch.RouteEntry(label=label, response=response)


def test_routes_are_ranked_by_their_simulated_gain():
    entries = [
        batch.RouteEntry(label="broken", error="no fleet"),
        entry("loses", 900, -5),
        entry("not simulated", 800),
        entry("gains less", 700, 10),
        entry("gains most", 1, 20),
    ]
    rows = csv.DictReader(batch.routes_csv(batch.ranked(entries, by_share=False)).splitlines())
    assert [row["simulated_gain_minutes"] for row in rows] == ["20.0", "10.0", "", "-5.0", ""]


def test_the_verdict_comes_before_the_gain_and_is_in_the_file():
    kinds = ["VERDICT_NO_GAIN", "VERDICT_UNSPECIFIED", "VERDICT_DEPENDS", "VERDICT_GAINS"]
    entries = [entry(kind, 1, gain) for kind, gain in zip(kinds, (40, 20, 30, 10), strict=True)]
    for each in entries:
        each.response.verdict.kind = each.label
        each.response.verdict.cases.add(name="central")
    rows = csv.DictReader(batch.routes_csv(batch.ranked(entries, by_share=False)).splitlines())
    assert [row["verdict"] for row in rows] == kinds[::-1]
