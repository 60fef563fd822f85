"""How unevenly trips start, and whether the table has them all."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from limitedstop_service.calibration import groups
from limitedstop_service.calibration.lines import Line
from limitedstop_service.calibration.regression import FEWEST_TRIPS, Fitted
from limitedstop_service.calibration.visits import Timing, Visits
from limitedstop_service.model.arrays import Floats, Ints
from limitedstop_service.model.statistics import Estimate

_FURTHEST_SECONDS = 20 * 60.0  # from its time, beyond which a trip is taken for another
_LONGEST_HEADWAY_SECONDS = 30 * 60.0
_BEYOND_A_DAY_SECONDS = 1e6
_MOST_UNTIMED = 0.05  # of the visits to a stop, for its headways
_LEAST_COVERAGE = 0.85  # of the trip ids that recur, on a usual day
# Trips that are missing at random leave gaps of twice the usual and more.
_LONG_GAP, _MOST_LONG_GAPS = 1.8, 0.08


def has_every_trip(visits: Visits, line: Line) -> bool:
    """As far as the table shows. A sample has no headways."""
    if visits.headways is not None:
        return True
    days = len(np.unique(visits.days[line.trips]))
    _, repeats = np.unique(visits.labels[line.trips], return_counts=True)
    ids_recur = np.mean(repeats > 1) > 0.05
    if not visits.has_clock or (ids_recur and repeats.mean() < _LEAST_COVERAGE * days):
        return False
    trips, gaps = _first_headways(visits, line)
    if len(gaps) < FEWEST_TRIPS or np.median(gaps) > _LONGEST_HEADWAY_SECONDS:
        return False
    hours = groups.numbered(visits.hours[trips])
    return bool(np.mean(gaps > _LONG_GAP * groups.medians(hours, gaps)[hours]) <= _MOST_LONG_GAPS)


def late_starts(
    visits: Visits, timing: Timing, complete_lines: Sequence[Line], link_variance: float
) -> tuple[Estimate, str] | None:
    """Their standard deviation in minutes, and what it was found from: the best that there is.

    Where a start is seen only at the second stop, `link_variance` is taken off for the way there.
    """
    # A time of arrival at a terminal says nothing of the start, so the next stop's is taken.
    firsts, on_the_way = visits.firsts[:-1], 0.0
    if timing is Timing.ARRIVAL:
        on_the_way = link_variance
        firsts = np.minimum(firsts + 1, visits.firsts[1:] - 1)
    starts, stops = visits.departures[firsts], visits.stops[firsts]

    def ways() -> Iterator[tuple[tuple[Floats, Floats], float, str]]:
        if visits.scheduled is not None:
            lateness = starts - visits.scheduled[firsts]
            yield _scatter(lateness, groups.numbered(stops)), on_the_way, "the scheduled times"
        if visits.has_clock:
            same_trip = groups.numbered(visits.services, visits.labels, stops)
            yield _scatter(starts, same_trip), on_the_way, "the same trips on different days"
        scatter = _scatter_of_headways(visits, complete_lines)
        yield scatter, link_variance, "the headways at the first stops"

    for (squares, counts), noise, evidence in ways():
        variance = Fitted.ratio((squares - noise * counts) / 3600, counts)
        if variance is not None and np.count_nonzero(counts) >= FEWEST_TRIPS:
            return variance.root().within(0, 60), evidence
    return None


def _scatter(seconds: Floats, alike: Ints) -> tuple[Floats, Floats]:
    """By group of trips that should have one time: the sum of squares, and its degrees of freedom.
    Nothing if many are far apart, since their ids then do not stand for one time."""
    known = np.flatnonzero(~np.isnan(seconds))
    seconds, alike = seconds[known], groups.numbered(alike[known])
    is_near = np.abs(seconds - groups.medians(alike, seconds)[alike]) <= _FURTHEST_SECONDS
    is_repeated = np.bincount(alike)[alike] > 1
    if not is_repeated.any() or is_near[is_repeated].mean() < 0.9:
        return np.zeros(0), np.zeros(0)
    seconds, alike = seconds[is_near], alike[is_near]
    sizes = np.bincount(alike)
    squares = groups.deviations(alike, seconds) ** 2
    # The trips of a large group are all but independent, and each counts for itself.
    if len(sizes) < len(alike) / 20:
        return squares, ((sizes - 1) / np.maximum(sizes, 1))[alike]
    return groups.sums(alike, squares), np.maximum(sizes - 1.0, 0.0)


def _scatter_of_headways(visits: Visits, lines: Sequence[Line]) -> tuple[Floats, Floats]:
    """The same by line, day and hour. Two headways in a row that should be equal differ by three
    late starts, weighted 1, -2 and 1, and so with six times their variance."""
    squares, counts = [np.zeros(0)], [np.zeros(0)]
    for line in lines:
        trips, gaps = _first_headways(visits, line)
        changes = np.diff(gaps)
        is_used = (np.diff(visits.days[trips]) == 0) & (np.abs(changes) <= _FURTHEST_SECONDS)
        used = trips[1:][is_used]
        # Neighbouring changes share their late starts, so they are kept together.
        blocks = groups.numbered(visits.days[used], np.arange(len(used)) // 6)
        squares.append(groups.sums(blocks, changes[is_used] ** 2 / 6))
        counts.append(np.bincount(blocks).astype(np.float64))
    return np.concatenate(squares), np.concatenate(counts)


def headways_at(visits: Visits, rows: Ints) -> tuple[Ints, Floats]:
    """Of these visits to one stop, in the order of time: the trips with a headway, and that."""
    if visits.headways is not None:
        rows = rows[visits.headways[rows] >= 0]
        return visits.trips[rows], visits.headways[rows]
    rows = rows[~np.isnan(visits.departures[rows])]
    moments = visits.days[visits.trips[rows]] * _BEYOND_A_DAY_SECONDS + visits.departures[rows]
    rows = rows[np.argsort(moments, kind="stable")]
    trips = visits.trips[rows]
    is_same_day = np.diff(visits.days[trips]) == 0
    return trips[1:][is_same_day], np.diff(visits.departures[rows])[is_same_day]


def visits_by_stop(visits: Visits, line: Line) -> list[Ints]:
    """For each of the line's usual stops, the first visit there of each trip that has one."""
    rows = visits.of_trips(line.trips)
    rows = rows[np.argsort(visits.stops[rows], kind="stable")]
    stops = visits.stops[rows]
    is_first = (np.diff(stops, prepend=-1) != 0) | (np.diff(visits.trips[rows], prepend=-1) != 0)
    rows, stops = rows[is_first], stops[is_first]
    return [rows[slice(*np.searchsorted(stops, [stop, stop + 1]))] for stop in line.stops]


def timed_stops(visits: Visits, by_stop: Iterable[Ints]) -> list[Ints]:
    """Of the visits to some stops, those to the ones where nearly every trip has a time."""
    return [rows for rows in by_stop if np.isnan(visits.departures[rows]).mean() <= _MOST_UNTIMED]


def _first_headways(visits: Visits, line: Line) -> tuple[Ints, Floats]:
    """At the first timed stop that is sure to be no terminal."""
    by_stop = visits_by_stop(visits, line)
    timed = timed_stops(visits, by_stop if visits.headways is not None else by_stop[1:])
    return headways_at(visits, timed[0]) if timed else (np.zeros(0, np.int64), np.zeros(0))
