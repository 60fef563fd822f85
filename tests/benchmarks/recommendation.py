"""A whole route's search by simulation, on one core. Each request has a fresh process, with warm
kernels."""

import os
import time

from limitedstop.v1.recommendation_pb2 import Change
from limitedstop.v1.result_pb2 import Limit
from limitedstop_service.api.design import design
from limitedstop_service.api.warm_up import warm_up
from tests.benchmarks.measure import in_fresh_process, peak_megabytes, run_parts, table
from tests.support import recommending
from tests.support.recommending import FLOORS, percent_gained

CASES = [
    (name, closing)
    for name, floors in FLOORS.items()
    for closing in (False, True)
    if floors[closing] is not None
]


def timed(request):
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    warm_up()
    design(recommending.trunk(5, 4, runs=10))
    started = time.perf_counter()
    answer = design(request)
    return answer, f"{time.perf_counter() - started:.1f}", f"{peak_megabytes():.0f}"


def advice(answer):
    return Change.Name(answer.recommendation.change).removeprefix("CHANGE_").lower()


def whole_searches():
    def row(name, closing):
        request = recommending.real(name, closing)
        answer, *cost = in_fresh_process(timed, request)
        today = f"{percent_gained(answer, answer.today):.1f}" if answer.HasField("today") else ""
        runs = 10 if request.route.fleet[0].buses > 100 else 100
        other, _ = recommending.on_the_street(request, answer.design, runs)
        gains = today, f"{percent_gained(answer):.1f}", f"{other:.1f}", FLOORS[name][closing]
        return name, closing, advice(answer), *gains, *cost

    gains = ["Today, %", "The answer, %", "By the second simulation", "Floor"]
    table(["Route", "Closing", "Advice", *gains, "Seconds", "MB"], (row(*case) for case in CASES))


def two_seconds():
    def row(name, closing):
        request = recommending.real(name, closing)
        request.options.time_limit.seconds = 2
        answer, seconds, _ = in_fresh_process(timed, request)
        figures = f"{percent_gained(answer):.1f}", answer.effects.simulated.runs
        return name, closing, advice(answer), *figures, Limit.Name(answer.limit), seconds

    header = ["Route", "Closing", "Advice", "%", "Runs", "Limit", "Seconds"]
    table(header, (row(*case) for case in CASES))


if __name__ == "__main__":
    run_parts({"whole": whole_searches, "limited": two_seconds}, __doc__)
