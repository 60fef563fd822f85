"""Where a timetable breaks a headway rule or overloads a bus."""

from typing import NamedTuple

from limitedstop_service.model.problem import Problem
from limitedstop_service.model.timetable import LIMITED, LOCAL, Replay, Timetable
from limitedstop_service.timetable.replay import replay

_ROUNDING = 1e-8  # as a share of the limit


class Breaches(NamedTuple):
    overloaded_trips: list[int]
    long_gaps: dict[str, tuple[float, float]]  # by line: its longest gap, and the rule


def breaches(problem: Problem, timetable: Timetable, replayed: Replay) -> Breaches:
    names = [timetable.lines[line].name for line in timetable.trip_lines]
    longest = problem.rules.longest_gaps(timetable.cycle, names.count(LOCAL), names.count(LIMITED))
    rules = dict(zip((LOCAL, LIMITED), longest, strict=True))
    gaps = {
        line.name: (gap, rule)
        for index, line in enumerate(timetable.lines)
        if (rule := rules.get(line.name))
        and (gap := timetable.longest_gap(index)) > rule * (1 + _ROUNDING)
    }
    overloaded = replayed.loads.max(axis=0) > problem.places * (1 + _ROUNDING)
    return Breaches(overloaded.nonzero()[0].tolist(), gaps)


def fits_the_buses(problem: Problem, timetable: Timetable) -> bool:
    return not breaches(problem, timetable, replay(problem, timetable)).overloaded_trips
