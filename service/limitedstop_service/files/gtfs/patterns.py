"""Which stops are the corridor, where a route's trips have several patterns."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np

from limitedstop_service.files.clock import Window
from limitedstop_service.files.errors import FileError, NotOneCorridorError
from limitedstop_service.files.gtfs.feed import Record
from limitedstop_service.files.gtfs.routes import Selection
from limitedstop_service.files.gtfs.timetable import Departure, Pattern, Timetable, first_call
from limitedstop_service.files.tables.choices import Choices
from limitedstop_service.files.text import Note

_LISTED = 20
_LEAST_KEPT = 2 / 3  # of a pattern's stops, when it is cut to where more trips run


def pick_pattern(
    timetable: Timetable,
    selection: Selection,
    number: int | None,
    riders_on: Callable[[Pattern], float],
    note: Note,
) -> Pattern:
    """Without a number: the one that the riders fit, or the shortest if the others contain it."""
    trips = timetable.patterns(selection.window)
    if not trips:
        raise FileError(f"no trip of route {selection.route} leaves from {selection.window}")
    patterns = list(trips)
    is_settled = number is not None or len(patterns) == 1
    if is_settled and (number or 1) <= len(patterns):
        return patterns[(number or 1) - 1]

    def described(stops: Pattern) -> str:
        first, last = (
            timetable.stops.get(s, {}).get("stop_name") or s for s in (stops[0], stops[-1])
        )
        signs = sorted({each.trip.get("trip_headsign", "") for each in trips[stops]} - {""})
        signed = f", signed {' or '.join(signs[:3])}" * bool(signs)
        return f"{len(trips[stops])} trips over {len(stops)} stops, from {first} to {last}{signed}"

    carried = {stops: riders_on(stops) for stops in patterns[:_LISTED]} if number is None else {}
    fitting = sorted((p for p in carried if carried[p] > max(carried.values()) / 2), key=len)
    if fitting and all(first_call(fitting[0], other) is not None for other in fitting):
        chosen = f"pattern {patterns.index(fitting[0]) + 1} of {len(patterns)}"
        note(f"the riders fit {chosen} (--pattern): {described(fitting[0])}")
        return fitting[0]
    listed = "\n".join(f"{n}: {described(stops)}" for n, stops in enumerate(patterns[:_LISTED], 1))
    choices = [patterns.index(each) + 1 for each in fitting or patterns[:_LISTED]]
    count = "one stop pattern" if len(patterns) == 1 else f"{len(patterns)} stop patterns"
    error = NotOneCorridorError if number is None else FileError
    raise error(
        f"the trips have {count}; pick one with --pattern.\n{listed}",
        options=[("--pattern", str(choice)) for choice in sorted(choices) if number is None],
    )


def in_window(timetable: Timetable, stops: Pattern, window: Window) -> list[Departure]:
    return [each for each in timetable.covering(stops) if window.holds(each.start)]


def shared_stretch(timetable: Timetable, stops: Pattern, window: Window) -> slice:
    """Of the pattern: the stretch with the most calls by trips that cover all of it."""
    edges = {0, len(stops)}
    for other in timetable.patterns(window):
        links = set(pairwise(other))
        shared = [link in links for link in pairwise(stops)]
        changes = np.flatnonzero(np.diff(shared)).tolist()
        edges |= {change + 1 + shared[change] for change in changes}
    stretches = [
        slice(start, end)
        for start in sorted(edges)
        for end in sorted(edges, reverse=True)
        if end - start >= max(_LEAST_KEPT * len(stops), 3) or end - start == len(stops)
    ]
    patterns = timetable.patterns(window)

    def calls(stretch: slice) -> int:
        own = stops[stretch]
        return len(own) * sum(
            len(t) for other, t in patterns.items() if first_call(own, other) is not None
        )

    return max(stretches, key=calls)


def partial_trips(timetable: Timetable, stops: Pattern, window: Window) -> tuple[int, float]:
    """Those that run over some of these links but not all: how many, and how many whole trips
    they amount to."""
    links, count, whole = set(pairwise(stops)), 0, 0.0
    for other, trips in timetable.patterns(window).items():
        shared = len(links & set(pairwise(other)))
        if shared and first_call(stops, other) is None:
            count, whole = count + len(trips), whole + len(trips) * shared / len(links)
    return count, whole


def aliases_of(records: Mapping[str, Record], stops: Pattern) -> dict[str, list[str]]:
    """What else a table may call these stops, by the column of stops.txt."""
    return {
        column: [records.get(stop, {}).get(column) or stop for stop in stops]
        for column in ("stop_code", "parent_station", "stop_name")
    }


def table_choices(
    choices: Choices, records: Mapping[str, Record], stops: Pattern, departures: list[Departure]
) -> Choices:
    """For reading a table along these stops, and for these trips."""
    return replace(
        choices,
        stops=stops,
        aliases=aliases_of(records, stops),
        trips=choices.trips or len(departures),
        feed_trips=frozenset(departure.trip_id for departure in departures),
    )
