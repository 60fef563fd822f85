"""What a command does with its answer."""

import argparse

from limitedstop.v1.planner_pb2 import (
    DesignRequest,
    DesignResponse,
    EvaluateDesignRequest,
    SolveResponse,
)
from limitedstop_service.api import proto_json
from limitedstop_service.api.requests.assumptions import asks_for_a_verdict
from limitedstop_service.api.requests.route import is_by_simulation
from limitedstop_service.api.responses.gain import Response, recommendation_of, runs_of
from limitedstop_service.api.responses.ranking import has_advice
from limitedstop_service.cli import display, exports
from limitedstop_service.cli.terminal import note
from limitedstop_service.files.text import Doubt


def _doubt_an_older_server(request: exports.Request, response: Response) -> None:
    """It would pass over a preset, a calibration and a route's objective in silence."""
    owner = request if isinstance(request, EvaluateDesignRequest) else request.options
    if isinstance(response, SolveResponse):
        is_simulated = response.HasField("simulation") and has_advice(response)
    else:
        is_simulated = runs_of(response) > 0
    if is_simulated and asks_for_a_verdict(owner.conditions) and not response.HasField("verdict"):
        note(Doubt("the server is of an older release, so its answer is for slow stop times"))
    if isinstance(request, DesignRequest) and is_by_simulation(request):
        assert isinstance(response, DesignResponse)
        if response.HasField("design") and recommendation_of(response) is None:
            note(Doubt("the server is of an older release, so its design is found by a formula"))
        elif request.HasField("plan") and not response.recommendation.own_plan:
            note(Doubt("the server is of an older release, so it left the plan aside"))
        elif (
            request.route.day_parts
            and response.HasField("design")
            and not response.recommendation.HasField("day")
        ):
            note(Doubt("the server is of an older release, so it took the day for one period"))


def write_and_show(
    arguments: argparse.Namespace, request: exports.Request, response: Response
) -> None:
    """Neither a closed pipe nor a file that cannot be written may cost the other output."""
    _doubt_an_older_server(request, response)
    export: exports.Account = ()
    try:
        export = exports.write(arguments, request, response)
    finally:
        if arguments.json:
            print(proto_json.dump(response, indent=1))
        else:
            is_verbose = vars(arguments).get("verbose", False)
            display.show_answer(request, response, export, is_verbose=is_verbose)
