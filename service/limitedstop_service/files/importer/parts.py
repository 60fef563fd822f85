"""Some rows of a table, read along one way of a route."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from limitedstop.v1.problem_pb2 import Problem
from limitedstop_service.api.errors import InvalidRequestError
from limitedstop_service.api.requests.findings import Findings
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.gtfs.patterns import table_choices
from limitedstop_service.files.importer.alignment import Aligner
from limitedstop_service.files.importer.source import Source, matrix_of, quietly
from limitedstop_service.files.importer.ways import Way
from limitedstop_service.files.stop_ids import without_call_numbers
from limitedstop_service.files.tables.choices import Choices
from limitedstop_service.files.text import Note
from limitedstop_service.model.arrays import Floats
from limitedstop_service.model.geography import SAME_PLACE_KM

UNREADABLE = (FileError, InvalidRequestError)
# Of a pair that no trip serves, in the seed for estimating a matrix from counts: first none of its
# riders, and then as few as the counts allow.
_SEEDS_WITHOUT_A_TRIP = (0.0, 1e-3)
# In a part of a day, so many riders may alight too early, or this share of all.
_MOST_EARLY_RIDERS, _MOST_EARLY_SHARE = 5.0, 0.1


class Call(NamedTuple):
    feed_id: str
    place: int  # on the way


class Part(NamedTuple):
    problem: Problem
    places: list[int]  # of each of its stops on the way


class WayReader:
    """For the riders of these routes, whose trips of the window give the order of the stops."""

    def __init__(self, way: Way, route_ids: Sequence[str], aligner: Aligner) -> None:
        self.way, self._aligner = way, aligner
        self._placed = [
            each
            for each in way.placed
            if each.variant.route_id in route_ids and each.variant.in_window
        ]
        self.trips = [trip for each in self._placed for trip in each.variant.in_window]
        self.calls = self._calls()

    @property
    def feed_ids(self) -> tuple[str, ...]:
        return tuple(call.feed_id for call in self.calls)

    @property
    def direction_id(self) -> str:
        return self._placed[0].variant.direction_id

    def read(self, source: Source, choices: Choices, note: Note) -> Part:
        """In the feed's order of the stops if the rows fit it, and otherwise in their own."""
        notes: list[str] = []
        try:
            part = self.along_the_feed(source, choices, notes.append)
            matrix_of(part.problem, Findings())
        except UNREADABLE as misfit:
            notes.clear()
            try:
                problem = self.in_own_order(source, choices, notes.append)
            except FileError:
                raise misfit from None
            part = Part(problem, self._places_of(problem, notes.append))
        for text in notes:
            note(text)
        return part

    def along_the_feed(self, source: Source, choices: Choices, note: Note) -> Part:
        """A side stop at either end that the table lacks is left out, so that the riders who are
        aboard at an end are those of a stop that it has."""

        def read(calls: Sequence[Call], note: Note) -> Problem:
            ids = tuple(call.feed_id for call in calls)
            return source.read(table_choices(choices, self._aligner.records, ids, self.trips), note)

        calls, on_street = self.calls, self.way.on_street
        if not (on_street[calls[0].place] and on_street[calls[-1].place]):
            counts = read(calls, quietly).demand.stop_counts.counts
            used = [
                number
                for number, count in enumerate(counts)
                if count.boardings or count.alightings or on_street[calls[number].place]
            ]
            if len(used) > 1:
                with suppress(FileError):  # the table has a row of zeros for one of the others
                    read(calls[used[0] : used[-1] + 1], quietly)
                    calls = calls[used[0] : used[-1] + 1]
        return Part(read(calls, note), [call.place for call in calls])

    def in_own_order(self, source: Source, choices: Choices, note: Note) -> Problem:
        ids = frozenset(trip.trip_id for trip in self.trips)
        own = replace(choices, trips=len(self.trips), feed_trips=ids, drop_other_stops=False)
        return source.read(own, note)

    def matches(self, problem: Problem) -> dict[int, int]:
        """Of its stops, those that lie along the way in their order, with their places."""
        return self._aligner.matches(_ids_of(problem), self.way.feed_ids, SAME_PLACE_KM)

    def riders(self, part: Part, note: Note) -> Floats:
        """By origin and destination on the way. Two stops of the table may fall on one of it."""
        found, riders = Findings(), None
        if (
            part.problem.demand.HasField("stop_counts")
            and not self.way.on_street[part.places].all()
        ):
            part = _in_order_of_travel(part)
            riders = self._estimated_on_branches(part, found)
        if riders is None:
            riders = matrix_of(part.problem, found)
        for warning in found.warnings:
            if warning.field.startswith("problem.demand"):
                note(warning.message)
        totals = np.zeros((len(self.way.ids),) * 2)
        np.add.at(totals, np.ix_(part.places, part.places), riders)
        return totals

    def riders_of_few(self, part: Part, note: Note) -> Floats:
        """For a part of a day. Its counts are small, so the few riders who stay aboard from a bus's
        trip before can outnumber those who have boarded. They are taken to alight later."""
        try:
            return self.riders(part, note)
        except InvalidRequestError:
            if (mended := _with_later_alightings(_in_order_of_travel(part), note)) is None:
                raise
        return self.riders(mended, note)

    def _calls(self) -> list[Call]:
        """A call that a variant is taken to leave out counts at the nearest one that it keeps."""
        found = set()
        for variant, places, *_ in self._placed:
            for call, feed_id in enumerate(variant.stops):
                kept = _nearest(call, places)
                found.add((places[kept], call - kept, feed_id))
        return list(dict.fromkeys(Call(feed_id, place) for place, _, feed_id in sorted(found)))

    def _places_of(self, problem: Problem, note: Note) -> list[int]:
        """A stop that the feed's route lacks counts at the nearest one in the list that it has."""
        stops, way, places = _ids_of(problem), self.way, self.matches(problem)
        for number, stop in enumerate(stops):  # a branch may be listed before or after the trunk
            if way.feed_ids.count(stop) == 1 and not way.on_street[way.feed_ids.index(stop)]:
                places[number] = way.feed_ids.index(stop)
        if len(places) < max(2, len(stops) / 2):
            raise FileError(
                f"only {len(places)} of the table's {len(stops)} stops from {stops[0]!r} on are "
                "along the feed's route; does it know them by other ids?"
            )
        if strays := [number for number in range(len(stops)) if number not in places]:
            note(
                f"{len(strays)} stops of the table are not on the feed's route, such as "
                f"{stops[strays[0]]!r}; their riders are counted at the nearest in the list that is"
            )
        known = {0: self.calls[0].place, len(stops) - 1: self.calls[-1].place} | places
        return [known[_nearest(number, known)] for number in range(len(stops))]

    def _estimated_on_branches(self, part: Part, found: Findings) -> Floats | None:
        """Nobody rides from one branch to another, where the counts can be met without."""
        has_trip = np.zeros((len(self.way.ids),) * 2, np.bool_)
        for each in self._placed:
            has_trip[np.ix_(list(each.places.values()), list(each.places.values()))] = True
        has_trip = has_trip[np.ix_(part.places, part.places)]
        ids = [stop.id for stop in part.problem.corridor.stops]
        for share in _SEEDS_WITHOUT_A_TRIP:
            trial = Findings()
            seeded = Problem(corridor=part.problem.corridor, demand=part.problem.demand)
            seed = np.triu(np.where(has_trip, 1.0, share), 1)
            flows = seeded.demand.stop_counts.seed.flows
            for start, end in np.argwhere(seed).tolist():
                flows.add(origin=ids[start], destination=ids[end], passengers=seed[start, end])
            with suppress(InvalidRequestError):
                riders = matrix_of(seeded, trial)
                found.warnings += trial.warnings
                return riders
        return None


def _ids_of(problem: Problem) -> list[str]:
    """As the table has them."""
    return without_call_numbers([stop.id for stop in problem.corridor.stops])


def _nearest(number: int, among: dict[int, int]) -> int:
    return min(among, key=lambda other: abs(other - number))


def _in_order_of_travel(part: Part) -> Part:
    problem = Problem(demand=part.problem.demand)
    for number in np.argsort(part.places, kind="stable").tolist():
        problem.corridor.stops.append(part.problem.corridor.stops[number])
    return Part(problem, sorted(part.places))


def _with_later_alightings(part: Part, note: Note) -> Part | None:
    """So that no more have alighted anywhere than boarded before. None if that takes many."""
    problem = Problem(corridor=part.problem.corridor, demand=part.problem.demand)
    counts = {count.stop: count for count in problem.demand.stop_counts.counts}
    in_order = [counts[stop.id] for stop in problem.corridor.stops if stop.id in counts]
    if len(in_order) < 2:
        return None
    on = np.array([*(count.boardings for count in in_order[:-1]), 0.0])
    off = np.array([0.0, *(count.alightings for count in in_order[1:])])
    if not (on.any() and off.any()):
        return None
    alighted = off.cumsum() * on.sum() / off.sum()
    possible = np.minimum(alighted, on.cumsum() - on)
    early = float((alighted - possible).max())
    if early > max(_MOST_EARLY_RIDERS, _MOST_EARLY_SHARE * on.sum()):
        return None
    for count, riders in zip(in_order, np.diff(possible, prepend=0.0).clip(0), strict=True):
        count.alightings = riders
    note(f"up to {early:.1f} riders alight before they have boarded, and are moved to later stops")
    return Part(problem, part.places)
