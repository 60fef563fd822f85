"""`limitedstop sweep`."""

import argparse
from pathlib import Path

from limitedstop.v1.planner_pb2 import SweepParameter, SweepRequest
from limitedstop_service.api import proto_json
from limitedstop_service.api.requests.sweep_parameters import LABELS
from limitedstop_service.cli import display, engines, inputs
from limitedstop_service.cli.exports import save
from limitedstop_service.cli.terminal import console, progress_bar
from limitedstop_service.report import tables

_PARAMETERS = {
    SweepParameter.Name(value).removeprefix("SWEEP_PARAMETER_").lower().replace("_", "-"): value
    for value in LABELS
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--vary", choices=_PARAMETERS, required=True, help="the parameter")
    add("--values", type=float, nargs="+", required=True, metavar="X", help="its values")
    add("--json", action="store_true", help="print one SweepResponse a line")
    add("--report", type=Path, metavar="HTML", help="write a page with charts")
    inputs.add_arguments(parser)
    engines.add_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    inputs.refuse_overwriting(arguments, arguments.report)
    source, parameter = inputs.load_request(arguments), _PARAMETERS[arguments.vary]
    request = SweepRequest(
        problem=source.problem, options=source.options, parameter=parameter, values=arguments.values
    )
    responses = []
    with engines.engine(arguments) as engine, progress_bar() as advance:
        for response in engine.sweep(request):
            responses.append(response)
            advance(response.done, response.total, "values")
            if arguments.json:
                print(proto_json.dump(response), flush=True)
    try:
        if arguments.report:
            from limitedstop_service.report.studies import sweep_report

            save(arguments.report, sweep_report(responses))
    finally:
        if not arguments.json:
            header = [LABELS[parameter], *tables.SWEEP_COLUMNS]
            display.show_table(console(), header, map(tables.sweep_row, responses), left=(6,))
    return 0
