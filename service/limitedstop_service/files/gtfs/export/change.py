"""What an export does to the trips of a feed."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from limitedstop_service.files.gtfs.export.runs import Run
from limitedstop_service.files.gtfs.feed import Record
from limitedstop_service.files.gtfs.timetable import Departure
from limitedstop_service.model.losses import Loss, StopCalls, losses


@dataclass(frozen=True)
class FeedChange:
    routes: Mapping[str, Record]  # of the trips, by their ids
    stops: Mapping[str, Record]
    runs: Sequence[Run] = ()  # today's trips that live on, each as it will run
    removed: Sequence[Departure] = ()
    added: Sequence[Run] = ()  # each modelled on a trip of today
    by_headway: bool = False  # the feed publishes the changed trips by their headways
    is_whole_day: bool = False  # which may add the column block_id, and remove stops
    account: tuple[str, ...] = ()  # what it does for riders and buses, in sentences

    @property
    def touched_trips(self) -> set[str]:
        """The feed's ids of those that it changes or removes."""
        changed = (run.source for run in self.runs if run.is_changed)
        return {departure.trip_id for departure in (*changed, *self.removed)}


@dataclass(frozen=True)
class DirectionChange:
    """One direction's trips, for what its stops lose."""

    name: str  # to put after a stop's; empty if there is one direction
    kept: Iterable[Departure]
    removed: Iterable[Departure]
    added: Iterable[Run]


def losses_at_stops(
    directions: Iterable[DirectionChange], stops: Mapping[str, Record]
) -> Iterator[Loss]:
    """By the feed's own stops, which a line of another route may have beside the street's."""
    found: dict[object, StopCalls] = {}
    for direction in directions:
        times: dict[str, tuple[list[float], ...]] = defaultdict(lambda: ([], [], []))
        groups = (
            map(Run.unchanged, direction.kept),
            map(Run.unchanged, direction.removed),
            direction.added,
        )
        for kind, runs in enumerate(groups):
            for run in runs:
                calls = run.served.nonzero()[0].tolist()
                for call in calls:
                    seconds = run.arrivals[call] if call == calls[-1] else run.departures[call]
                    times[run.source.pattern[call]][kind].append(float(seconds) / 60)
        for stop, (kept, removed, added) in times.items():
            name = stops.get(stop, {}).get("stop_name") or stop
            name += f" ({direction.name})" if direction.name else ""
            found[direction.name, stop] = StopCalls(name, kept=kept, removed=removed, added=added)
    return losses(found)
