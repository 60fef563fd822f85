"""Today's lines as they ran, hour by hour, for a simulation to be checked against."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from limitedstop_service.calibration import groups
from limitedstop_service.calibration.lines import Line
from limitedstop_service.calibration.spans import is_plausible
from limitedstop_service.calibration.starts import headways_at, timed_stops, visits_by_stop
from limitedstop_service.calibration.visits import Visits
from limitedstop_service.model.arrays import Floats, Ints
from limitedstop_service.model.observations import ObservedHour, ObservedLine

FEWEST_STOPS = 4  # of a line, for a run time between two that are no terminals
_FEWEST_FOR_A_SPREAD = 3

ByHour = dict[int, float]


def observed_line(
    visits: Visits, line: Line, *, has_every_trip: bool, has_run_times: bool
) -> ObservedLine:
    """`has_run_times` is false where the times leave out the stops."""
    by_stop, hours = visits_by_stop(visits, line), visits.hours
    run_minutes, deviations = _run_times(visits, by_stop) if has_run_times else ({}, {})
    halt_shares: ByHour = {}
    if visits.alightings is not None and not visits.lists_only_halts:
        rows = np.concatenate(by_stop[1:-1])
        rows = rows[visits.is_counted[rows]]
        halt_shares = _means(hours[visits.trips[rows]], visits.halts[rows].astype(np.float64))
    variations = _headway_variations(visits, by_stop[1:-1]) if has_every_trip else {}
    riders = _means(hours[line.trips], visits.trip_boardings[line.trips])
    route, direction = visits.service_names[line.service]
    return ObservedLine(
        route=route,
        direction=direction,
        stops=tuple(visits.stop_ids[stop] for stop in line.stops),
        hours=tuple(
            ObservedHour(
                hour=hour if visits.has_clock else None,
                trips=trips,
                run_minutes=run_minutes.get(hour),
                run_deviation_minutes=deviations.get(hour),
                halt_share=halt_shares.get(hour),
                headway_variation=variations.get(hour),
                riders_per_trip=riders.get(hour),
            )
            for hour, trips in enumerate(np.bincount(hours[line.trips]).tolist())
            if trips
        ),
    )


def _run_times(visits: Visits, by_stop: list[Ints]) -> tuple[ByHour, ByHour]:
    """Their means and standard deviations."""
    starts, ends = by_stop[1], by_stop[-2]
    trips, at_start, at_end = np.intersect1d(
        visits.trips[starts], visits.trips[ends], return_indices=True
    )
    seconds = visits.departures[ends[at_end]] - visits.departures[starts[at_start]]
    trips, seconds = trips[seconds > 0], seconds[seconds > 0]
    is_used = is_plausible(seconds, np.zeros(len(seconds), np.int64))
    hours, minutes = visits.hours[trips[is_used]], seconds[is_used] / 60
    return _means(hours, minutes), _deviations(hours, minutes)


def _headway_variations(visits: Visits, by_stop: Iterable[Ints]) -> ByHour:
    at_stops = defaultdict(list)
    for rows in timed_stops(visits, by_stop):
        trips, gaps = headways_at(visits, rows)
        means = _means(visits.hours[trips], gaps)
        for hour, deviation in _deviations(visits.hours[trips], gaps).items():
            if means[hour] > 0:
                at_stops[hour].append(deviation / means[hour])
    return {hour: float(np.mean(own)) for hour, own in at_stops.items()}


def _means(hours: Ints, values: Floats) -> ByHour:
    means = groups.means(hours, values)
    return {hour: float(means[hour]) for hour in np.flatnonzero(np.bincount(hours)).tolist()}


def _deviations(hours: Ints, values: Floats) -> ByHour:
    squares, sizes = groups.sums(hours, groups.deviations(hours, values) ** 2), np.bincount(hours)
    enough = np.flatnonzero(sizes >= _FEWEST_FOR_A_SPREAD).tolist()
    return {hour: float(np.sqrt(squares[hour] / (sizes[hour] - 1))) for hour in enough}
