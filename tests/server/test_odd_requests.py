"""Odd but legal requests, over all RPCs, get an answer that is made of numbers."""

import json
import re
from itertools import count

import httpx
import pytest
from google.rpc import code_pb2

from limitedstop_service.api import proto_json
from limitedstop_service.api.design import design
from limitedstop_service.api.errors import InvalidRequestError
from limitedstop_service.report.answer import answer_report
from limitedstop_service.server.fronts import openapi
from limitedstop_service.server.fronts.gateway import SERVICE
from tests.support.odd_requests import odd_recommendation, odd_request

ANSWERS_EACH = 50
# A request can be within every range, and still too large or at odds with itself.
FAIR_REFUSALS = "over the limit|is the most|is overloaded|no matrix fits"


def refusal_in(response):
    """A stream has begun by the time that its search finds lines with too many trips."""
    if response.status_code == 400:
        return response.json()["message"]
    error = json.loads(response.text.splitlines()[-1]).get("error", {})
    return error["message"] if error.get("code") == code_pb2.INVALID_ARGUMENT else None


@pytest.mark.series(quick=1)
@pytest.mark.parametrize("batch", range(20))
def test_a_thousand_get_no_server_error_and_no_nan(limitedstop_server, batch):
    answered = 0
    with httpx.Client(base_url=limitedstop_server.http_url, timeout=120) as http:
        for seed in count(100 * batch):
            method, request = odd_request(seed)
            route = openapi.route_of(SERVICE.methods_by_name[method])
            response = http.post(route, content=proto_json.dump(request))
            if refusal := refusal_in(response):
                assert re.search(FAIR_REFUSALS, refusal), seed
                continue
            assert response.status_code == 200, seed
            assert not re.search(r"\b(nan|inf|infinity)\b", response.text, re.I), seed
            assert all("error" not in json.loads(line) for line in response.text.splitlines()), seed
            if (answered := answered + 1) == ANSWERS_EACH:
                break
    assert seed < 100 * batch + 1.2 * ANSWERS_EACH  # so that few were refused


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(16))
def test_an_odd_route_gets_a_recommendation_with_a_report(seed):
    request, refusal = odd_recommendation(seed), None
    try:
        answer = design(request)
    except InvalidRequestError as error:
        refusal = str(error)
    if refusal:
        assert re.search(FAIR_REFUSALS, refusal)
        return
    text = proto_json.dump(answer) + re.sub(
        "<svg.*?</svg>", "", answer_report(request, answer), flags=re.S
    )
    assert not re.search(r"\b(nan|inf|infinity)\b", text, re.I)
    assert (
        answer.design.buses <= sum(kind.buses for kind in request.route.fleet)
        or answer.design.schedule.trips
    )
    if answer.today.feasible:
        assert answer.effects.gain_on_today_minutes >= 0
