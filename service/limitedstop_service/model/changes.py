"""A planned schedule against today's: the buses that it takes, and what stops lose by it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from limitedstop_service.model.blocks import Block, Deadheads, buses_in_use, joined
from limitedstop_service.model.losses import Loss, StopCalls, losses
from limitedstop_service.model.route import DIRECTION_NAMES, Route
from limitedstop_service.model.schedule import Schedule, Trip

_MORE_BUS_HOURS = 1.1  # times today's, from which they are worth a warning
_FAIR_GAP_MINUTES = 20.0


def near_the_period(route: Route, today: Schedule) -> tuple[float, float]:
    """The time in which a change to the period's trips can need other buses: from a trip's length
    before it until a round trip's after it, when its last buses are back."""
    longest = max((trip.run_minutes for trip in today.leaving_in(route.period)), default=0.0)
    reach = 2 * longest * (1 + route.layover_share)
    return -reach / 2, route.period + reach


def is_within(block: Block, span: tuple[float, float]) -> bool:
    return any(trip.arrival > span[0] and trip.departure < span[1] for trip in block)


def buses_needed(
    route: Route, blocks: Sequence[Block], span: tuple[float, float], deadheads: Deadheads
) -> int:
    """For these blocks' trips within the span, where a bus may work one block after another."""
    start, end = span
    pieces = ([t for t in block if t.departure < end and t.arrival > start] for block in blocks)
    return len(joined(route, [piece for piece in pieces if piece], deadheads))


def losses_over_a_day(route: Route, today: Schedule, planned: Schedule) -> Iterator[Loss]:
    """Its headways are meant to change, so only a long gap is a loss."""
    return losses(_calls_by_stop(route, today, planned), fair_gap=_FAIR_GAP_MINUTES)


def cautions(route: Route, today: Schedule, planned: Schedule) -> Iterator[Loss]:
    """All that a planner must hear before the planned trips take the place of today's."""
    yield from losses(_calls_by_stop(route, today, planned))
    span, deadheads = near_the_period(route, today), Deadheads(route)
    before, after = (buses_needed(route, each.blocks, span, deadheads) for each in (today, planned))
    if after > before:
        yield Loss(
            "MORE_BUSES",
            f"with the trips before and after it and those that stay, the period needs {after} "
            f"buses at its peak, where today's trips need {before}",
        )
    hours_before, hours_after = (
        buses_in_use(route, each, with_fixed=True).mean() * route.period / 60
        for each in (today, planned)
    )
    if hours_after > _MORE_BUS_HOURS * hours_before:
        yield Loss(
            "MORE_BUS_HOURS",
            f"the period takes {hours_after:.1f} bus-hours, where today's trips take "
            f"{hours_before:.1f}",
        )


def _calls_by_stop(route: Route, today: Schedule, planned: Schedule) -> dict[object, StopCalls]:
    def identity(trip: Trip) -> tuple[object, ...]:
        pattern = trip.pattern
        return pattern.direction, pattern.stops, trip.departure, trip.stop_minutes.tobytes()

    unchanged = set(map(identity, today.trips)) & set(map(identity, planned.trips))
    times: dict[tuple[int, int], tuple[list[float], ...]] = defaultdict(lambda: ([], [], []))
    for kind, trips in (
        (0, [trip for trip in today.trips if identity(trip) in unchanged]),
        (1, [trip for trip in today.trips if identity(trip) not in unchanged]),
        (2, [trip for trip in planned.trips if identity(trip) not in unchanged]),
    ):
        for trip in trips:
            calls = zip(
                trip.pattern.stops, (trip.departure + trip.stop_minutes).tolist(), strict=True
            )
            for stop, time in calls:
                times[trip.pattern.direction, stop][kind].append(time)
    return {
        (side, stop): StopCalls(
            f"{route.directions[side].names[stop]} ({DIRECTION_NAMES[side]})", *own
        )
        for (side, stop), own in sorted(times.items())
        # A plan that closes a stop says so itself.
        if not (planned.closed_stops and stop in planned.closed_stops[side])
    }
