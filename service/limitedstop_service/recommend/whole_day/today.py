"""What a day's search takes from today's trips."""

from collections.abc import Sequence
from dataclasses import replace

from limitedstop_service.design import today as todays
from limitedstop_service.design.naming import unique_names
from limitedstop_service.model.route import Route
from limitedstop_service.model.schedule import Schedule, Trip
from limitedstop_service.recommend.whole_route.candidates import Candidate
from limitedstop_service.recommend.whole_route.gathering import Question

_MOST_TODAY_LINES = 3
_LINE_SHARE = 0.1  # of the minutes of the trips that may be replaced, from which one is a line


def today_lines(question: Question, replaced: Sequence[Trip], buses: int) -> Candidate:
    """Those of the frequent hours, or else of the day, each with a name of its own."""
    assert question.schedule is not None
    route, problem = question.route, question.problem
    schedule = question.schedule.with_trips(replaced) if replaced else question.schedule
    lines = todays.lines_of(route, schedule, buses)
    least = _LINE_SHARE * sum(line.minutes for line in lines)
    lines = [line for line in lines if line.minutes >= least][:_MOST_TODAY_LINES] or lines[:1]
    today = Candidate.of(problem, tuple(line.as_route_line(route) for line in lines))
    names = unique_names(line.id or "local" for line in today.lines)
    named = (
        replace(line, id=name, buses=max(line.buses, 1))
        for line, name in zip(today.lines, names, strict=True)
    )
    return replace(today, lines=tuple(named))


def trip_ends(route: Route, today: Schedule) -> list[frozenset[int]]:
    """By direction: the stops of the street at which a trip that is not fixed starts or ends."""
    ends: list[frozenset[int]] = [frozenset(), frozenset()]
    for pattern, trips in today.by_pattern.items():
        if not all(trip.is_fixed for trip in trips):
            street = route.directions[pattern.direction].street_stops.tolist()
            ends[pattern.direction] |= {street.index(pattern.stops[end]) for end in (0, -1)}
    return ends
