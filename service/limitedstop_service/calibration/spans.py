"""Spans: a trip's way from one timed visit to its next. Mostly that is one link."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from limitedstop_service.calibration import groups
from limitedstop_service.calibration.lines import Line
from limitedstop_service.calibration.visits import Timing, Visits
from limitedstop_service.model.arrays import Flags, Floats, Ints

_LONGEST_SECONDS = 3600.0
# A time is broken, or an incident, if it is further from its link's median than so many robust
# standard deviations, so many seconds, and what its riders could explain.
_FAR_DEVIATIONS, _FAR_SECONDS, _FAR_SECONDS_A_RIDER = 8.0, 120.0, 6.0
_DEVIATIONS_A_MEDIAN_DEVIATION = 1.4826
_USUALLY_TIMED = 0.8  # the share of a line's trips that have a time at a stop


@dataclass(frozen=True, eq=False)
class Spans:
    """Listed trip by trip, in the order of travel."""

    visits: Visits
    starts: Ints  # visits, as are the next
    ends: Ints

    @staticmethod
    def of(visits: Visits, lines: Sequence[Line]) -> "Spans":
        """Those whose riders are all known."""
        timed = np.flatnonzero(_is_timed(visits, lines))
        spans = Spans(visits, timed[:-1], timed[1:])
        is_counted = spans.total(~visits.is_counted, Timing.BOTH) == 0
        return spans.only(is_counted & (visits.trips[spans.starts] == visits.trips[spans.ends]))

    def only(self, is_kept: Flags) -> "Spans":
        if is_kept.all():
            return self
        return Spans(self.visits, self.starts[is_kept], self.ends[is_kept])

    @cached_property
    def trips(self) -> Ints:
        return self.visits.trips[self.starts]

    @cached_property
    def links(self) -> Ints:
        """A number for each pair of stops."""
        return groups.numbered(self.visits.stops[self.starts], self.visits.stops[self.ends])

    @cached_property
    def cells(self) -> Ints:
        """A number for each link and hour."""
        return groups.numbered(self.links, self.visits.hours[self.trips])

    def seconds(self, timing: Timing) -> Floats:
        """From arrival to arrival, from departure to departure or, with BOTH, from the departure
        to the next arrival."""
        visits = self.visits
        leaving = visits.arrivals if timing is Timing.ARRIVAL else visits.departures
        reaching = visits.departures if timing is Timing.DEPARTURE else visits.arrivals
        return reaching[self.ends] - leaving[self.starts]

    def total(self, values: Floats | Flags, timing: Timing | None) -> Floats:
        """Of the visits within each span, and of the end whose dwell such times hold: the first
        for ARRIVAL, the last for DEPARTURE, both for BOTH, and neither for None."""
        before = groups.running_sums(np.where(np.isnan(values), 0.0, values))
        first = self.starts if timing in (Timing.ARRIVAL, Timing.BOTH) else self.starts + 1
        end = self.ends + 1 if timing in (Timing.DEPARTURE, Timing.BOTH) else self.ends
        totals: Floats = before[end] - before[first]
        return totals

    def away_from_layovers(self, timing: Timing) -> "Spans":
        """Without those whose time can hold a layover."""
        firsts, is_kept = self.visits.firsts, np.ones(len(self.starts), np.bool_)
        if timing in (Timing.ARRIVAL, Timing.UNKNOWN):
            is_kept &= self.starts > firsts[self.trips]
        if timing in (Timing.DEPARTURE, Timing.UNKNOWN):
            is_kept &= self.ends < firsts[self.trips + 1] - 1
        return self.only(is_kept)

    def plausible(self, timing: Timing) -> "Spans":
        """Without those whose time runs backwards, or is far from the link's usual one."""
        seconds = self.seconds(timing)
        spans = self.only((seconds >= 0) & (seconds <= _LONGEST_SECONDS))
        riders = spans.total(self.visits.boardings, Timing.BOTH)
        return spans.only(is_plausible(spans.seconds(timing), spans.links, riders))


def is_plausible(seconds: Floats, places: Ints, riders: Floats | float = 0.0) -> Flags:
    """Of times that should be alike at each place."""
    distances = np.abs(seconds - groups.medians(places, seconds)[places])
    spreads = _DEVIATIONS_A_MEDIAN_DEVIATION * groups.medians(places, distances)
    furthest = np.maximum(_FAR_DEVIATIONS * spreads, _FAR_SECONDS)[places]
    return distances <= furthest + _FAR_SECONDS_A_RIDER * riders


def _is_timed(visits: Visits, lines: Sequence[Line]) -> Flags:
    """Where only halts have a time, a span from one to the next would hide what a halt costs. Spans
    are then between the stops at which most trips halt, and have more or fewer halts within."""
    is_timed = ~np.isnan(visits.arrivals + visits.departures)
    if not visits.lists_only_halts:
        return is_timed
    line_of = np.zeros(visits.trip_count, np.int64)
    for number, line in enumerate(lines):
        line_of[line.trips] = number
    places = groups.numbered(line_of[visits.trips], visits.stops)
    timed_trips = np.bincount(places, is_timed)[places]
    is_usual: Flags = timed_trips >= _USUALLY_TIMED * np.bincount(line_of)[line_of[visits.trips]]
    return is_timed & is_usual
