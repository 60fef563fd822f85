"""Times of day in which riders see the same lines at the same frequencies. In a published schedule
lines begin and end, and a rider plans with those that run at the time."""

from collections.abc import Iterator, Sequence

import numpy as np

from limitedstop_service.model.arrays import Floats
from limitedstop_service.model.service_hours import LEAD_MINUTES
from limitedstop_service.simulation.horizon import Span

_PAUSE = 2.5  # usual gaps without a trip, from which a line counts as not running
_SHORTEST_BAND_MINUTES = 3.0
_MOMENTS = 15  # of a band, at which a line's gap is looked at


def band_ends(
    lines: Sequence[Floats], span: Span, most_bands: int, shortest_pause: float = 0.0
) -> Floats:
    """Where `span` is cut, for lines whose trips start at these times on the running clock.

    Cuts that lie close together become the earliest of them, so that nobody plans with a line that
    has just ended. Of too many cuts, those of the lines with most trips are made. A gap
    of up to `shortest_pause` is no pause, however often the line comes at other times.
    """
    cuts = sorted(
        (time, len(starts)) for starts in lines for time in _changes(starts, shortest_pause)
    )
    weights: dict[float, int] = {}
    latest = -np.inf
    for time, trips in cuts:
        if span[0] < time < span[1]:
            if time >= latest + _SHORTEST_BAND_MINUTES:
                latest = time
            weights[latest] = weights.get(latest, 0) + trips
    heaviest = sorted(weights, key=lambda time: -weights[time])[: most_bands - 1]
    return np.array(sorted(heaviest), np.float64)


def frequency_in(band: Span, starts: Floats) -> float:
    """Buses a minute, from the median gap that a rider meets; 0 if the line has ended. In a pause,
    or before its first trip, the gap counts as twice the wait."""
    moments = band[0] + (np.arange(_MOMENTS) + 0.5) / _MOMENTS * (band[1] - band[0])
    times = np.concatenate([[-np.inf], starts, [np.inf]])
    after = np.searchsorted(times, moments)
    gaps, usual = times[after] - times[after - 1], _usual_gap(starts)
    in_pause = np.maximum(2 * (times[after] - moments), usual)
    return 1 / max(float(np.median(np.where(gaps > _PAUSE * usual, in_pause, gaps))), 0.01)


def _changes(starts: Floats, shortest_pause: float) -> Iterator[float]:
    """When riders begin to count on the line, and when they stop."""
    usual = _usual_gap(starts)
    pauses = np.flatnonzero(np.diff(starts) > max(_PAUSE * usual, shortest_pause))
    for run in np.split(starts, pauses + 1):
        yield float(run[0]) - (usual if len(run) > 1 else LEAD_MINUTES)
        yield float(run[-1])


def _usual_gap(starts: Floats) -> float:
    """For one or two trips, that which gives the wait of a rider who comes for one of them."""
    if len(starts) < 3:
        return LEAD_MINUTES
    return max(float(np.median(np.diff(starts))), 1.0)
