"""The search for a whole route's lines. Each request has a fresh process, with warm kernels."""

import time

import numpy as np

from limitedstop.v1 import result_pb2
from limitedstop_service.api.design import design
from limitedstop_service.api.warm_up import warm_up
from tests.benchmarks.measure import in_fresh_process, peak_megabytes, table
from tests.support import cases, routes


def timed(request):
    warm_up()
    design(routes.random_request(0, 4, 4, routes.COMMON_LINES))
    started = time.perf_counter()
    answer = design(request)
    return answer, f"{time.perf_counter() - started:.2f}", f"{peak_megabytes():.0f}"


def free_search():
    for path in routes.SHARED:
        request, expected = routes.shared(path)
        answer, *cost = in_fresh_process(timed, request)
        reference = expected["commonLines"]
        gain = reference["allStopMinutes"] - reference["riderMinutes"]
        yield (
            path.stem,
            "common lines",
            f"{answer.effects.gain_minutes:,.1f}",
            f"{gain:,.1f}",
            *cost,
        )
        if reference := expected.get("timetable"):
            request.riders.model = routes.TIMETABLE
            answer, *cost = in_fresh_process(timed, request)
            gains = answer.effects.gain_minutes, reference["gainMinutes"]
            yield path.stem, "timetable", *(f"{gain:,.1f}" for gain in gains), *cost


def listed_lines():
    request, _ = routes.shared(cases.SHARED / "routes/trunk_19.json")
    request.rules.max_lines = 3
    local, *good = design(request).design.lines
    rng = np.random.default_rng(0)

    def near(line):
        """Good lines with a few stops flipped, since near ties are the hardest to prove."""
        for side in (0, 1):
            (first, *inner, last), own = routes.ids(request, side), routes.served_by(line, side)
            yield [first, *(stop for stop in inner if (stop in own) != (rng.random() < 0.1)), last]

    request.candidate_lines.extend([local, *(routes.line(*near(good[n % 2])) for n in range(22))])
    answer, *cost = in_fresh_process(timed, request)
    assert answer.status == result_pb2.STATUS_OPTIMAL
    return "trunk_19", "best 3 of 23, proven", f"{answer.effects.gain_minutes:,.1f}", "", *cost


if __name__ == "__main__":
    header = ["Route", "Model", "Minutes gained", "Reference", "Seconds", "Peak MB"]
    table(header, [*free_search(), listed_lines()])
