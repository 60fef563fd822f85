"""`limitedstop solve`."""

import argparse
from contextlib import closing

from limitedstop.v1.planner_pb2 import SolveRequest, SolveResponse
from limitedstop_service.cli import answers, engines, exports, inputs
from limitedstop_service.cli.terminal import progress_bar


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print only the SolveResponse")
    inputs.add_arguments(parser)
    exports.add_arguments(parser)
    engines.add_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    answer(arguments, inputs.load_request(arguments))
    return 0


def answer(arguments: argparse.Namespace, request: SolveRequest) -> None:
    exports.check(arguments, request)
    exports.save_request(arguments, request)
    if arguments.report:
        request.options.include_pair_shares = True
    with engines.engine(arguments) as engine:
        response = _solve_with_progress(engine, request)
    answers.write_and_show(arguments, request, response)


def _solve_with_progress(engine: engines.Engine, request: SolveRequest) -> SolveResponse:
    with progress_bar() as advance, closing(engine.solve_stream(request)) as events:
        for event in events:
            if event.HasField("accepted"):
                advance(0, event.accepted.total, "searching")
            elif event.HasField("progress"):
                progress = event.progress
                best = progress.best_objective_minutes or progress.best_plan.welfare_minutes
                advance(progress.done, progress.total, f"best so far {best:,.1f} minutes")
    return event.result
