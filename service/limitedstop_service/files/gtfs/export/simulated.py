"""A simulated plan is exported as it was simulated, and judged by simulating the export.

A replay of its mean times would be no stand-in: an even service is an unstable balance.
"""

from collections.abc import Iterable

import numpy as np

from limitedstop.v1.planner_pb2 import SolveRequest
from limitedstop_service.api.requests.assumptions import completed_problem
from limitedstop_service.api.requests.conditions import read_conditions
from limitedstop_service.api.requests.findings import Findings
from limitedstop_service.model.budget import UNLIMITED
from limitedstop_service.model.statistics import Estimate
from limitedstop_service.model.timetable import LIMITED, LOCAL, Line, Timetable
from limitedstop_service.recommend.finalists import Trial
from limitedstop_service.recommend.tuning import SEARCHING
from limitedstop_service.simulation.corridor import simulate
from limitedstop_service.timetable.fitting import Fitting
from limitedstop_service.timetable.window import Change, ServiceWindow

_COMPARED = 48


def best_change(
    request: SolveRequest, window: ServiceWindow, fitting: Fitting, changes: Iterable[Change]
) -> tuple[Change, Estimate]:
    problem = window.problem
    stated, found = request.options.conditions, Findings()
    _, basis = completed_problem(request.problem, stated, "", found)
    conditions = read_conditions(stated, problem, basis, "", found)
    effects = [(each, window.effect(window.calls(each), each.limited)) for each in changes]
    # The simulation leaves riders behind at a full bus, so only gaps count as an excess.
    excesses = [
        fitting.excess(each, effect._replace(loads=0 * effect.loads)) for each, effect in effects
    ]
    allowed = [
        pair for pair, excess in zip(effects, excesses, strict=True) if excess <= min(excesses)
    ]
    # Turns of one cycle simulate alike. The replay tells which joins the unchanged trips best.
    by_cycle: dict[bytes, Change] = {}
    for change, _ in sorted(allowed, key=lambda pair: pair[1].cost):
        by_cycle.setdefault(_shape(_repeating(window, change)), change)
    compared = {_repeating(window, each): each for each in list(by_cycle.values())[:_COMPARED]}
    trial = Trial(problem, conditions, list(compared), SEARCHING.full.work)
    best = max(compared, key=lambda timetable: trial.gains(timetable).mean())
    return compared[best], simulate(problem, best, conditions, UNLIMITED).gain


def sentence(gain: Estimate) -> str:
    verb = "gains" if gain.mean >= 0 else "loses"
    return (
        f"simulated with its own departures, the exported timetable {verb} {abs(gain.mean):,.1f} "
        f"minutes (range {gain.low:,.0f} to {gain.high:,.0f}); it has the simulated run times"
    )


def _repeating(window: ServiceWindow, change: Change) -> Timetable:
    corridor, served = window.problem.corridor, window.as_limited.served[:, 0]
    local = Line(LOCAL, np.ones(corridor.size, np.bool_))
    joining = local.leaving(corridor)[served.argmax()] * change.limited
    departures = window.starts + change.shifts - window.starts[0] + joining
    lines = local, Line(LIMITED, served.copy())
    return Timetable(corridor.period, lines, change.limited.astype(np.int64), departures)


def _shape(timetable: Timetable) -> bytes:
    """Its gaps to a tenth of a minute, whichever trip comes first."""
    order = np.argsort(timetable.departures)
    gaps = np.diff(timetable.departures[order], append=timetable.departures.min() + timetable.cycle)
    marks = 2 * np.round(10 * gaps).astype(np.int64) + timetable.trip_lines[order]
    return min(np.roll(marks, turn).tobytes() for turn in range(len(marks)))
