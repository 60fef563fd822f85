"""Driving times by time of day, how they vary, and how much of that a trip shares."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from limitedstop_service.calibration import groups
from limitedstop_service.calibration.regression import FEWEST_TRIPS, Fitted
from limitedstop_service.calibration.spans import Spans
from limitedstop_service.model.arrays import Floats
from limitedstop_service.model.observations import LinkTimes
from limitedstop_service.model.statistics import Estimate

# A link is listed if it has this share of the spans that leave its first stop. The others mostly
# stand for a row that was lost.
_USUAL_LINK = 0.1
_COARSE_SECONDS = 30


class Variation(NamedTuple):
    """As the simulation's conditions have them."""

    variation: Estimate
    correlation: Estimate | None
    link_variance: float  # of a usual link, in seconds squared
    is_regulated: bool = False  # buses make up their delays, so the variation is of whole trips


def link_times(spans: Spans, driving: Floats) -> Iterator[LinkTimes]:
    """`driving` is each span's seconds without those lost at stops."""
    visits, cells = spans.visits, spans.cells
    samples = np.zeros(cells.max(initial=-1) + 1, np.int64)  # by cell: one of its spans
    samples[cells] = np.arange(len(cells))
    seconds, trips = np.maximum(groups.means(cells, driving), 0.0).round(1), np.bincount(cells)
    hours, links = visits.hours[spans.trips[samples]], spans.links[samples]
    leaving = np.bincount(visits.stops[spans.starts])
    for first, end in pairwise([*np.flatnonzero(np.diff(links, prepend=-1)).tolist(), len(links)]):
        span = samples[first]
        from_stop, to_stop = visits.stops[spans.starts[span]], visits.stops[spans.ends[span]]
        if trips[first:end].sum() >= _USUAL_LINK * leaving[from_stop]:
            yield LinkTimes(
                from_stop=visits.stop_ids[from_stop],
                to_stop=visits.stop_ids[to_stop],
                hours=hours[first:end].tolist() if visits.has_clock else [],
                driving_seconds=seconds[first:end].tolist(),
                trips=trips[first:end].tolist(),
            )


def variation_of(
    spans: Spans, driving: Floats, rounding_seconds: float, stop_errors: Floats
) -> Variation | None:
    """By the method of moments. With m a link's mean in its hour and e a span's difference from it,
    the simulation's log-normal times have

        E[e^2] = cv^2 m^2        E[e e'] = ((1 + cv^2)^correlation - 1) m m'

    for two links of one trip. Matching their sums gives whole trips their observed spread. A span
    of several links counts as so many equal ones. Times that are rounded to steps of
    `rounding_seconds` have noise of their own, which is taken off. `stop_errors` is what each trip
    adds to the error of the time at stops, and so of the driving that is left.
    """
    cells, trips, count = spans.cells, spans.trips, spans.visits.trip_count
    sizes = np.bincount(cells)[cells]
    is_used = sizes > 1
    if np.count_nonzero(np.bincount(trips[is_used])) < FEWEST_TRIPS:
        return None
    means = groups.means(cells, driving)[cells]
    errors = (driving - means) * np.sqrt(sizes / (sizes - is_used))
    means = np.maximum(means, 0.0) * is_used
    noise = rounding_seconds**2 / 6

    def by_trip(values: Floats) -> Floats:
        return groups.sums(trips, values, count)

    # A mean from few trips has an error of its own, which would add to its square.
    mean_squares = means**2 - errors**2 / sizes
    of_links = by_trip(mean_squares / (spans.ends - spans.starts))
    squares = by_trip(errors**2 - noise * is_used)
    trip_squares = by_trip(errors) ** 2 - noise * (of_links != 0)
    covariance = Fitted.ratio(trip_squares - squares, by_trip(means) ** 2 - by_trip(means**2))
    within_spans = (covariance.value if covariance else 0.0) * (by_trip(mean_squares) - of_links)
    if (variance := Fitted.ratio(squares - within_spans, of_links)) is None:
        return None
    link_variance = max(variance.value, 0.0) * float(np.median(means[is_used])) ** 2
    correlation, is_regulated = None, False
    if covariance is not None and variance.value > 1e-6:
        correlation = _correlation(variance, covariance).estimate().within(0, 1)
        # Coarse rounding can look the same, since what one link gains by it the next loses.
        if is_regulated := covariance.estimate().high < 0 and rounding_seconds < _COARSE_SECONDS:
            variance = Fitted.ratio(trip_squares, of_links) or variance
    uncertain_means = 2 * variance.value * stop_errors / max(float(driving.sum()), 1e-9)
    variance += Fitted(0.0, uncertain_means)
    return Variation(
        variation=variance.root().within(0, 2),
        correlation=correlation,
        link_variance=link_variance,
        is_regulated=is_regulated,
    )


def is_timetable(spans: Spans, seconds: Floats) -> bool:
    """Real buses never keep their link times so well."""
    return bool(np.abs(groups.deviations(spans.cells, seconds)).sum() <= 0.005 * seconds.sum())


def _correlation(variance: Fitted, covariance: Fitted) -> Fitted:
    """log(1 + covariance) / log(1 + variance), with its error by the delta method."""
    shared = max(covariance.value, -0.5)
    whole = math.log1p(variance.value)
    value = math.log1p(shared) / whole
    influences = covariance.influences / (1 + shared)
    influences -= value * variance.influences / (1 + variance.value)
    return Fitted(value, influences / whole)
