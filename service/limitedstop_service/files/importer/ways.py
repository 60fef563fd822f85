"""One direction's stops in one order: those of its street, and the side stops of other patterns."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from limitedstop_service.files.clock import Window
from limitedstop_service.files.importer.alignment import Aligner
from limitedstop_service.files.importer.variants import SAME_STOP_KM, Streets, Variant
from limitedstop_service.files.stop_ids import number_calls
from limitedstop_service.model.arrays import Flags
from limitedstop_service.model.geography import SAME_PLACE_KM


@dataclass(eq=False)
class _Stop:
    feed_id: str
    is_on_street: bool


class Placed(NamedTuple):
    """A variant on its way."""

    variant: Variant
    places: dict[int, int]  # for each of its calls that is kept: the stop of the way
    is_fixed: bool
    leaves_street: bool


class Way:
    """With `replace_branches`, a line that mostly keeps to the street is taken to keep to it."""

    def __init__(
        self,
        streets: Streets,
        direction: int,
        variants: Sequence[Variant],
        aligner: Aligner,
        *,
        replace_branches: bool,
    ) -> None:
        self.street = streets.by_direction[direction]
        self._streets, self._aligner = streets, aligner
        self._stops = [_Stop(stop, is_on_street=True) for stop in self.street.stops]
        found = [(variant, *self._place(variant, replace_branches)) for variant in variants]
        numbers = {stop: number for number, stop in enumerate(self._stops)}
        self.placed = [
            Placed(
                variant=variant,
                places={call: numbers[stop] for call, stop in calls.items()},
                is_fixed=leaves or not (variant.is_regular or variant is self.street),
                leaves_street=leaves,
            )
            for variant, calls, leaves in found
        ]
        self.feed_ids = tuple(stop.feed_id for stop in self._stops)
        self.on_street: Flags = np.array([stop.is_on_street for stop in self._stops])
        street_first = np.argsort(~self.on_street, kind="stable").tolist()
        names = dict(
            zip(street_first, number_calls(self.feed_ids[n] for n in street_first), strict=True)
        )
        self.ids = tuple(names[number] for number in range(len(self._stops)))  # unique

    def during(self, window: Window) -> "Way":
        """With a narrower window. A side stop that no trip serves then loses its id in the feed, so
        that no riders are put there."""
        part = copy.copy(self)
        part.placed = []
        for each in self.placed:
            inside = [trip for trip in each.variant.in_window if window.holds(trip.start)]
            part.placed.append(each._replace(variant=replace(each.variant, in_window=inside)))
        served = {n for each in part.placed if each.variant.in_window for n in each.places.values()}
        part.feed_ids = tuple(
            feed_id if self.on_street[place] or place in served else ""
            for place, feed_id in enumerate(self.feed_ids)
        )
        return part

    @property
    def starts(self) -> list[float]:
        """Of its trips in the window."""
        return [trip.start for each in self.placed for trip in each.variant.in_window]

    def _place(self, variant: Variant, replace_branches: bool) -> tuple[dict[int, _Stop], bool]:
        """Its stops by its calls, and whether it leaves the street. Another route's stop counts as
        the street's if it is within a walk: a limited often has poles of its own."""
        is_own = variant.route_id == self.street.route_id
        within = SAME_STOP_KM if is_own and not replace_branches else SAME_PLACE_KM
        street = [stop for stop in self._stops if stop.is_on_street]
        places = self._aligner.matches(variant.stops, self.street.stops, within)
        on_street = {call: street[place] for call, place in places.items()}
        if (
            replace_branches
            and variant.is_regular
            and len(places) >= max(2, len(variant.stops) / 2)
        ):
            return on_street, False
        if len(places) == len(variant.stops):
            return on_street, self._streets.is_short_cut(variant, self.street, places)
        reach = np.array([within if stop.is_on_street else -1.0 for stop in self._stops])
        places = self._aligner.matches(variant.stops, [s.feed_id for s in self._stops], reach)
        calls = {call: self._stops[place] for call, place in places.items()}
        # New stops follow the call before them; those before any known one lead up to the first.
        spot = min(places.values(), default=len(self._stops))
        for call, feed_id in enumerate(variant.stops):
            if call not in calls:
                calls[call] = _Stop(feed_id, is_on_street=False)
                self._stops.insert(spot, calls[call])
            spot = self._stops.index(calls[call]) + 1
        return dict(sorted(calls.items())), True
