"""The street's driving times, fitted so that today's trips keep their scheduled times."""

from collections import Counter

import numpy as np

from limitedstop_service.model.arrays import Floats
from limitedstop_service.model.route import Route
from limitedstop_service.model.schedule import Pattern, Schedule
from limitedstop_service.simulation.kernels.data import Tally, Trips
from limitedstop_service.simulation.layout import Layout, RunningTimes
from limitedstop_service.simulation.tuning import RUNNING

_ODD_SHARE = 0.2  # of the commonest pattern's trips
_NEIGHBOURS_MINUTES = 60.0  # within which trips share a correction, to even out its noise


def by_time_of_day(route: Route, today: Schedule, side: int) -> RunningTimes:
    """Where a published schedule gives a trip more or less time than the corridor does, all buses
    that start about then are that much slower or faster."""
    direction, paces = route.directions[side], {}
    for pattern in _telling_patterns(route, today, side) if today.is_published else ():
        planned = direction.planned_minutes(pattern.stops)[-1]
        for trip in today.by_pattern[pattern] if planned > 0 else ():
            paces[route.start_of(trip)] = float(trip.run_minutes / planned)
    if not paces:
        return RunningTimes()
    starts = tuple(sorted(paces))
    return RunningTimes(starts=starts, paces=tuple(paces[start] for start in starts))


def scale_that_keeps_time(
    route: Route, today: Schedule, side: int, layout: Layout, trips: Trips, pilot: Tally
) -> float:
    """Simulated buses stand at stops for another time than the flat dwell, and today's schedule is
    taken to be right from end to end. From a pilot of it at a scale of 1, over its reported trips:

    scale = (scheduled time - time at stops) / time of driving
    """
    patterns, reported = _telling_patterns(route, today, side), (pilot.run_minutes >= 0).sum(axis=0)
    wanted = driving = 0.0
    for number, path in enumerate(layout.paths):
        if path.other_route is None and path.pattern in patterns:
            own = slice(trips.first_trips[number], trips.first_trips[number + 1])
            wanted += float((reported[own] * [trip.run_minutes for trip in path.trips]).sum())
            wanted -= pilot.standing[number]
            driving += float((reported[own] * trips.paces[own]).sum() * path.driving.sum())
    if driving <= 0:
        return 1.0
    return max(round(float(wanted / driving), 9), RUNNING.least_scale)


def that_keep_time_all_day(
    route: Route,
    today: Schedule,
    side: int,
    times: RunningTimes,
    layout: Layout,
    run_minutes: Floats,
) -> RunningTimes:
    """A peak trip is scheduled for longer partly because it stands for longer, which the simulation
    would add a second time. So the pace of each time of day is corrected by what its trips are off.
    `run_minutes` are by run and trip, from a pilot of `layout` at these `times`."""
    patterns, starts, errors, first = _telling_patterns(route, today, side), [], [], 0
    for path in layout.paths:
        driving = float(path.driving.sum())
        if path.other_route is None and path.pattern in patterns and driving > 0:
            for number, trip in enumerate(path.trips, first):
                reported = run_minutes[run_minutes[:, number] >= 0, number]
                if len(reported):
                    starts.append(route.start_of(trip))
                    errors.append((trip.run_minutes - float(reported.mean())) / driving)
        first += len(path.trips)
    if not starts:
        return times
    # Riders come at another rate in each part of the day, so its trips are kept apart.
    edges = [edge for part in route.day_parts for edge in (part.start, part.end)]
    parts, paces = np.searchsorted(edges, starts, "right"), []
    for start, pace in zip(times.starts, times.paces, strict=True):
        is_elsewhere = parts != np.searchsorted(edges, start, "right")
        apart = np.abs(np.array(starts) - start) + is_elsewhere * _NEIGHBOURS_MINUTES
        weights = np.maximum(apart.min() + _NEIGHBOURS_MINUTES - apart, 0.0)
        corrected = pace + float(np.average(errors, weights=weights))
        paces.append(max(round(corrected, 9), RUNNING.least_scale))
    return times._replace(paces=tuple(paces))


def _telling_patterns(route: Route, today: Schedule, side: int) -> list[Pattern]:
    """Those whose times show the street's: they keep to it, are no odd trips, are long, and skip
    the fewest stops."""
    direction = route.directions[side]
    trips = today.leaving_in(route.period) if today.is_published else today.trips
    counts = Counter(trip.pattern for trip in trips if trip.pattern.direction == side)
    on_street = {each: count for each, count in counts.items() if direction.keeps_to_street(each)}
    fewest = _ODD_SHARE * max(on_street.values(), default=0) if today.is_published else 0
    along = np.cumsum(direction.on_street)
    spans = {
        pattern: int(along[pattern.stops[-1]] - along[pattern.stops[0]] + 1)
        for pattern, count in on_street.items()
        if count > fewest
    }
    longest = max(spans.values(), default=0)
    served = {each: len(each.stops) / span for each, span in spans.items() if 2 * span >= longest}
    return [pattern for pattern, share in served.items() if share == max(served.values())]
