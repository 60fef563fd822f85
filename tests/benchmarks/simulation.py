"""The time and memory of one run of a whole route.

`.venv/bin/python -m tests.benchmarks.simulation`. It needs the real routes in ../shared.
"""

import tracemalloc

from limitedstop.v1 import planner_pb2 as pb
from limitedstop_service.api import proto_json
from limitedstop_service.api.design_job import DesignJob
from limitedstop_service.api.warm_up import warm_up
from limitedstop_service.design.trips import repeating_schedule
from limitedstop_service.model.budget import UNLIMITED
from limitedstop_service.simulation.horizon import Horizon
from limitedstop_service.simulation.world import REPORTED_RUNS, World
from tests.benchmarks.measure import median_seconds, run_parts, table
from tests.support import cases

FOLDER = cases.SHARED / "real-routes"


def read(name):
    return proto_json.parse((FOLDER / f"{name}.json").read_text(), pb.DesignRequest())


def measured(request):
    """Of today's lines, or else all-stop service: the riders and calls of a run with its warm-up,
    its milliseconds with the drawing of its riders, and its megabytes."""
    job = DesignJob.of(request, request.options.conditions, "")
    baselines = job.baselines(UNLIMITED)
    designs = [each.design for each in (baselines.all_stop, baselines.today) if each]
    horizon = Horizon.of_designs(job.route, job.conditions, designs)
    schedules = [
        repeating_schedule(job.route, job.problem, each, horizon.extent) for each in designs
    ]
    world = World(job.route, job.conditions, horizon, schedules[0])
    operation, runs = world.operation(schedules[-1]), world.runs_at_once
    seconds = (
        median_seconds(lambda: world.run(operation, world.draws(REPORTED_RUNS, runs)), 100) / runs
    )
    tracemalloc.start()
    draws = world.draws(REPORTED_RUNS, 1)
    world.run(operation, draws)
    megabytes = tracemalloc.get_traced_memory()[1] / 2**20
    tracemalloc.stop()
    start, end = draws.spans[0, 0]
    calls = sum(
        len(t.pattern.stops) for t in schedules[-1].trips if start <= job.route.start_of(t) < end
    )
    return int(draws.firsts[1]), calls, 1000 * seconds, megabytes


def row(name, riders, calls, milliseconds, megabytes):
    each = f"{1e6 * milliseconds / (riders + calls):.0f}"
    return [name, f"{riders:,}", f"{calls:,}", f"{milliseconds:.2f}", each, f"{megabytes:.1f}"]


HEADER = ["Route", "Riders", "Calls", "ms a run", "ns a rider or call", "MB"]


def real_routes():
    table(
        HEADER,
        (row(path.stem, *measured(read(path.stem))) for path in sorted(FOLDER.glob("*.json"))),
    )


def growth():
    """Geary with ten times its riders and its buses, and with runs ten times as long."""

    def larger(buses, period):
        request = read("muni_geary_pm")
        for owner in (*request.route.fleet, *request.route.today_lines):
            owner.buses *= buses
        for side in request.route.directions:
            side.corridor.period_minutes *= period
            for flow in side.demand.od_matrix.flows:
                flow.passengers *= buses * period
        return request

    sizes = {
        "Geary": (1, 1),
        "Ten times the riders and buses": (10, 1),
        "A period of 34 hours": (1, 17),
    }
    table(HEADER, (row(name, *measured(larger(*size))) for name, size in sizes.items()))


if __name__ == "__main__":
    warm_up()
    run_parts({"real_routes": real_routes, "growth": growth}, __doc__)
