import json
import math

import pytest

from limitedstop.v1 import planner_pb2 as pb
from limitedstop_service.api import proto_json
from limitedstop_service.api.errors import InvalidRequestError, PreconditionError
from limitedstop_service.api.solve import solve
from limitedstop_service.api.validate import validate
from limitedstop_service.examples import hand_checked_request, synthetic_request

STOPS, FLOWS = "problem.corridor.stops", "problem.demand.od_matrix.flows"


def changed(path, value):
    request = hand_checked_request()
    *steps, last = path.replace("[", ".").replace("]", "").split(".")
    owner = request
    for step in steps:
        owner = owner[int(step)] if step.isdigit() else getattr(owner, step)
    if isinstance(value, list):
        getattr(owner, last).extend(value)
    else:
        setattr(owner, last, value)
    return request


def errors_of(request):
    with pytest.raises(InvalidRequestError) as refusal:
        solve(request)
    return {notice.field: notice.message for notice in refusal.value.notices}


@pytest.mark.parametrize(
    ("path", "value", "words"),
    [
        (f"{STOPS}[1].dwell_minutes", math.nan, 'nan at stop "B"'),
        (f"{STOPS}[0].run_minutes", math.inf, "inf"),
        (f"{STOPS}[1].id", "A", "also the id of stops[0]"),
        (f"{STOPS}[1].id", "", "needs an id"),
        (f"{STOPS}[1].name", "x" * 201, "200"),
        (f"{STOPS}[1].latitude", 91, "91"),
        (f"{FLOWS}[0].passengers", -1, '-1 from "A" to "C"'),
        (f"{FLOWS}[0].passengers", math.nan, "nan"),
        (f"{FLOWS}[0].origin", "Z\x1b[2J", '"Z\\u001b[2J"'),
        (f"{FLOWS}[1].destination", "A", "does not come after"),
        (f"{FLOWS}[1].destination", "B", "does not come after"),
        ("problem.corridor.trips", 1, "from 2 to 360"),
        ("problem.corridor.trips", 361, "361"),
        ("problem.corridor.bus_capacity", 0, "above 0"),
        ("problem.corridor.period_minutes", 0, "from 1"),
        ("problem.parameters.travel_time_elasticity", 0.5, "to 0"),
        ("problem.parameters.wait_weight", -1, "from 0"),
        ("problem.rules.must_skip", ["A", "B"], "fewer than 2"),
        ("problem.rules.min_limited_trips", 2, "from 0 to 1"),
        ("problem.rules.max_limited_trips", -1, "min_limited_trips"),
        ("problem.rules.max_local_headway_minutes", 0, "above 0"),
        ("options.relative_gap", 2, "from 0 to 1"),
        ("options.method", 9, "no method 9"),
    ],
)
def test_a_bad_value_is_named_with_its_path(path, value, words):
    assert words in errors_of(changed(path, value))[path]


def test_all_errors_come_at_once():
    request = changed("problem.rules.must_serve", ["B", "X"])
    request.problem.rules.must_skip.append("B")
    request.options.time_limit.FromSeconds(-1)
    paths = {"problem.rules.must_serve[1]", "problem.rules.must_skip", "options.time_limit"}
    assert errors_of(request).keys() == paths


@pytest.mark.parametrize("count", [0, 1, 401])
def test_too_few_or_too_many_stops(count):
    request = pb.SolveRequest()
    for number in range(count):
        request.problem.corridor.stops.add(id=str(number))
    assert f"lists {count}" in errors_of(request)[STOPS]


def test_an_overloaded_corridor_names_the_link_and_the_capacity_it_would_take():
    with pytest.raises(PreconditionError, match=r'"B" to "C" has 104.0 riders.*capacity of 52'):
        solve(changed("problem.corridor.bus_capacity", 50))
    assert solve(changed("problem.corridor.bus_capacity", 52)).HasField("plan")


def test_a_mip_too_large_to_build_is_refused_with_the_reason():
    request = synthetic_request(104, seed=1)
    request.options.method = "METHOD_MIP"
    assert validate(pb.ValidateRequest(problem=request.problem, options=request.options)).valid
    request.options.mip.disable_safe_reduction = True
    with pytest.raises(PreconditionError, match="flow variables"):
        solve(request)


def test_validate_answers_with_errors_and_warnings():
    slow = changed("problem.corridor.period_minutes", 120)
    answer = validate(pb.ValidateRequest(problem=slow.problem))
    assert answer.valid
    assert [warning.code for warning in answer.warnings] == ["LONG_HEADWAY"]
    assert not validate(pb.ValidateRequest()).valid


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            '{"problem": {"coridor": {}}}',
            'problem: there is no field "coridor"; did you mean "corridor"',
        ),
        ('{"problem": []}', "problem: must be an object, but is a list"),
        ("[]", "the request must be an object"),
        ('{"problem": {"corridor": {"trips": 2.5}}}', "problem.corridor.trips: must be a whole"),
        ('{"problem": {"corridor": {"trips": 1e99}}}', "problem.corridor.trips: must be a whole"),
        ('{"problem": {"corridor": {"trips": true}}}', "problem.corridor.trips: must be a whole"),
        ('{"problem": {"corridor": {"stops": [{"id": 7}]}}}', r"stops\[0\].id: must be text"),
        ('{"problem": {"corridor": {"id": "\\ud800"}}}', "corridor.id: must be text"),
        ('{"options": {"timeLimit": 60}}', 'such as "60s"'),
        ('{"options": {"method": "FAST"}}', "one of METHOD_UNSPECIFIED"),
        ('{"options": {}, "options": {}}', "twice"),
        ('{"problem": {"demand": {"odMatrix": {}, "stopCounts": {}}}}', "together with odMatrix"),
        ('{"problem": \n}', "line 2, column 1"),
        ("[" * 100_000, "nested too deeply"),
        ("[" + "{}," * 500_000 + "{}]", "more than 400,000"),
    ],
    ids=lambda value: value[:30],
)
def test_bad_json_is_named(text, words):
    with pytest.raises(InvalidRequestError, match=words):
        proto_json.parse(text, pb.SolveRequest())


def test_json_round_trips_and_shows_zeros():
    request = changed("problem.parameters.travel_time_elasticity", 0)
    request.options.time_limit.FromMilliseconds(1500)
    assert proto_json.parse(proto_json.dump(request), pb.SolveRequest()) == request
    nothing = solve(changed("problem.rules.must_serve", ["B"]))
    assert json.loads(proto_json.dump(nothing))["plan"]["limitedTrips"] == 0
