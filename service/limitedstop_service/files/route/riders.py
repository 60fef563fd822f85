"""The riders of every route and direction in a table, added up along the street."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from limitedstop.v1.problem_pb2 import Problem
from limitedstop_service.api.errors import InvalidRequestError
from limitedstop_service.api.requests.findings import Findings
from limitedstop_service.api.requests.problem import read_problem
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.gtfs.patterns import table_choices
from limitedstop_service.files.gtfs.timetable import Pattern
from limitedstop_service.files.route.street import Street
from limitedstop_service.files.route.today import Variant
from limitedstop_service.files.tables.choices import Choices
from limitedstop_service.files.text import Note
from limitedstop_service.model.arrays import Floats

Read = Callable[[Choices, Note], Problem]


def riders_of_route(
    read: Read,
    choices: Choices,
    directions: Sequence[str],
    street: Street,
    variants: Sequence[Variant],
    note: Note,
) -> list[Floats]:
    """By direction of the street. `directions` are the table's own names for them, if any."""
    totals = [np.zeros((len(street.pattern(side)),) * 2) for side in (0, 1)]
    own = [[v for v in variants if v.direction == side] for side in (0, 1)]
    sides = [side for side in (0, 1) if own[side]]
    if not directions:
        if set(street.pattern(0)[1:-1]) & set(street.pattern(1)[1:-1]):
            raise FileError(
                "the two directions share stops, so the table needs a column that tells them "
                "apart; name it with --column direction=NAME"
            )
        parts = [(replace(choices, drop_other_stops=True), [side]) for side in sides]
    else:
        parts = [
            (replace(choices, filters={**choices.filters, "direction": name}), sides)
            for name in directions
        ]
    for part, candidates in parts:
        direction, places, riders = _part(read, part, street, {s: own[s] for s in candidates}, note)
        np.add.at(totals[direction], np.ix_(places, places), riders)
    if lost := sum(np.tril(each).sum() for each in totals):
        note(f"{lost:,.0f} riders are left out: both of their stops fall on one of the street")
    for side in sides:
        if not totals[side].any():
            note(f"the table has no riders from stop {street.pattern(side)[0]!r} onwards")
    return [np.triu(each, 1) for each in totals]


def _along_the_feed(
    read: Read, choices: Choices, street: Street, variants: dict[int, list[Variant]], note: Note
) -> tuple[Pattern, Floats]:
    """Along the stops of the direction that carries the most of these riders."""

    def attempt(own: list[Variant], choices: Choices, note: Note) -> tuple[Pattern, Floats]:
        trips = [trip for variant in own for trip in variant.trips]
        pattern = max((trip.pattern for trip in trips), key=len)
        problem = read(table_choices(choices, street.stops, pattern, trips), note)
        return pattern, _matrix(problem, note)

    def carried(own: list[Variant]) -> float:
        with suppress(FileError, InvalidRequestError):
            lenient = replace(choices, drop_other_stops=True)
            return float(attempt(own, lenient, lambda _: None)[1].sum())
        return 0.0

    notes: list[str] = []
    found = attempt(max(variants.values(), key=carried), choices, notes.append)
    for text in notes:
        note(text)
    return found


def _part(
    read: Read, choices: Choices, street: Street, variants: dict[int, list[Variant]], note: Note
) -> tuple[int, list[int], Floats]:
    """In the feed's order of the stops if the table fits it, and otherwise in the table's own."""
    try:
        stops, riders = _along_the_feed(read, choices, street, variants, note)
    except (FileError, InvalidRequestError) as misfit:
        every = [trip for own in variants.values() for variant in own for trip in variant.trips]
        usual = choices.trips or round(len(every) / len(variants))
        ids = frozenset(trip.trip_id for trip in every)
        try:
            problem = read(replace(choices, trips=usual, feed_trips=ids), note)
        except FileError:
            raise misfit from None
        stops, riders = tuple(stop.id for stop in problem.corridor.stops), _matrix(problem, note)
    direction, places = street.along(stops)
    if len(places) < max(2, len(stops) / 2) or direction not in variants:
        raise FileError(
            f"only {len(places)} of the table's {len(stops)} stops from {stops[0]!r} on are along "
            "the feed's route; does it know them by other ids?"
        )
    served = [place for variant in variants[direction] for place in variant.places]
    known = {0: min(served), len(stops) - 1: max(served)} | places
    if strays := sorted(set(range(len(stops))) - places.keys()):
        moved = riders[strays].sum() + riders[:, strays].sum()
        note(
            f"{len(strays)} stops of the table are not on the feed's route, such as "
            f"{stops[strays[0]]!r}; their {moved:,.0f} boardings and alightings are counted at "
            "the nearest in the list that is"
        )
    nearest = (min(known, key=lambda other: abs(other - stop)) for stop in range(len(stops)))
    return direction, [known[stop] for stop in nearest], riders


def _matrix(problem: Problem, note: Note) -> Floats:
    found = Findings()
    problem.corridor.trips = 2  # they play no part in the demand
    model = read_problem(problem, found)
    found.raise_errors()
    assert model is not None
    for warning in found.warnings:
        if warning.field.startswith("problem.demand"):
            note(warning.message)
    return model.riders
