"""When today's trips serve each pair of stops. Nobody comes for a bus that has not begun to run, or
after the last one: a school trip's riders come for that trip."""

from typing import NamedTuple

import numpy as np

from limitedstop_service.model.arrays import Floats
from limitedstop_service.model.route import Route
from limitedstop_service.model.schedule import Schedule

LEAD_MINUTES = 5.0  # in which the riders of the first bus come
_MOST_CROWDING = 2.0


class ServiceHours(NamedTuple):
    """By origin and destination, on the running clock. Both are infinite for a pair whose riders
    come at any time, because no trip of the period takes them all the way."""

    opens: Floats
    closes: Floats
    # On the pair's riders a minute, so that the period's riders all come within its hours.
    crowding: Floats

    @staticmethod
    def of(route: Route, today: Schedule, direction: int, early: float = 0.0) -> "ServiceHours":
        """Riders are so many minutes `early` for a first or a last bus, in case it is too."""
        clock = route.directions[direction].running_clock
        opens = np.full((len(clock), len(clock)), np.inf)
        closes = -opens
        for pattern, trips in today.by_pattern.items():
            if pattern.direction == direction:
                stops = list(pattern.stops)
                times = np.array([trip.departure + trip.stop_minutes for trip in trips])
                times -= clock[stops] + early
                pairs = np.ix_(stops, stops)
                opens[pairs] = np.minimum(opens[pairs], times.min(axis=0)[:, None] - LEAD_MINUTES)
                closes[pairs] = np.maximum(closes[pairs], times.max(axis=0)[:, None])
        minutes = np.minimum(closes, route.period) - np.maximum(opens, 0.0)
        is_served = minutes >= min(LEAD_MINUTES, route.period) / 2
        crowding = route.period / np.where(is_served, minutes, route.period)
        # The counts are of the period. So high a rate says nothing of earlier and later trips.
        is_brief = crowding > _MOST_CROWDING
        opens[is_brief], closes[is_brief] = (
            opens[is_brief].clip(min=0),
            closes[is_brief].clip(max=route.period),
        )
        return ServiceHours(
            opens=np.where(is_served, opens, -np.inf),
            closes=np.where(is_served, closes, np.inf),
            crowding=crowding,
        )
