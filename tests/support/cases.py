"""Requests with proven answers: the project's own, and outside data kept beside the checkout."""

import json
from pathlib import Path

import pytest

from limitedstop.v1.result_pb2 import STATUS_OPTIMAL
from limitedstop_service.api import proto_json
from limitedstop_service.files.request_json import read_request

ROOT = Path(__file__).parents[2]
OWN = ROOT / "tests" / "data" / "cases"
SHARED = ROOT.parent / "shared"

needs_shared = pytest.mark.skipif(
    not SHARED.is_dir(), reason="outside data has no licence, and ../shared is absent"
)


def load(path):
    return read_request(path, print)


def own(name):
    return load(OWN / f"{name}.json")


def expected(path):
    return json.loads((path.parent / "expected" / path.name).read_text())


def close_to(welfare):
    return pytest.approx(welfare, abs=1e-4 * abs(welfare) + 0.002)


def assert_proven(response, answer):
    assert response.status == STATUS_OPTIMAL
    assert response.plan.welfare_minutes == close_to(answer["welfareMinutes"])
    by_trips = answer["welfareByLimitedTrips"]
    assert [str(each.limited_trips) for each in response.frequencies] == list(by_trips)
    for each in response.frequencies:
        assert each.status == STATUS_OPTIMAL
        assert each.welfare_minutes == close_to(by_trips[str(each.limited_trips)])
        assert each.bound_minutes >= by_trips[str(each.limited_trips)] - 0.002


def without_times(response):
    copy = type(response)()
    copy.CopyFrom(response)
    for part in (copy, *getattr(copy, "frequencies", ())):
        part.ClearField("solve_time")
    return copy


def reference_timetables():
    """Each request, with the best timetable that another search found for it."""
    found = json.loads((SHARED / "cases/timetables.json").read_text())
    folders = {False: SHARED / "cases/real", True: SHARED / "cases/synthetic"}
    return [(load(folders["route_a" in n] / f"{n}.json"), each) for n, each in found.items()]


def service_sample(name, kind):
    """A request on which the service once failed."""
    return proto_json.parse((ROOT / f"tests/data/service/{name}.json").read_text(), kind())
