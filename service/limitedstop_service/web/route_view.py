"""A route as the page draws it, before any answer."""

from collections import defaultdict
from collections.abc import Iterator

from limitedstop.v1 import route_pb2
from limitedstop.v1.planner_pb2 import DesignRequest
from limitedstop_service.api.design_job import DesignJob
from limitedstop_service.files.gtfs.feed import Feed
from limitedstop_service.files.gtfs.surroundings import ways_of_routes
from limitedstop_service.files.importer.source import quietly
from limitedstop_service.files.text import Doubt
from limitedstop_service.model.lines import RouteProblem
from limitedstop_service.model.route import INBOUND, OUTBOUND
from limitedstop_service.recommend.whole_day.today import trip_ends
from limitedstop_service.report import design_figures
from limitedstop_service.report.advice import FEWEST_TRIPS_OF_A_LINE
from limitedstop_service.web import settings
from limitedstop_service.web.messages import Json
from limitedstop_service.web.questions import plain
from limitedstop_service.web.steps import step_of
from limitedstop_service.web.workspace import OpenRoute

Pair = tuple[int | None, int | None]  # an outbound and an inbound stop, by their numbers
_DIGITS = 5  # of a degree, which is about a metre


def _checked(request: DesignRequest) -> DesignJob:
    """Raises InvalidRequestError."""
    job = DesignJob.of(request, request.options.conditions, "options.conditions")
    job.found.raise_errors()
    return job


def route_view(route: OpenRoute) -> Json:
    """Raises InvalidRequestError."""
    request, job = route.request, _checked(route.request)
    message, problem = request.route, job.given_problem
    day = message.directions[0].corridor.gtfs.service_date
    stops = [[stop.id for stop in side.corridor.stops] for side in message.directions]
    return {
        "title": design_figures.title(message),
        "facts": design_figures.facts(request) + (f", on {day}" if day else ""),
        "isDay": bool(message.day_parts),
        "hasFeed": route.feed is not None and bool(message.schedule.gtfs_route_ids),
        "mayClose": all(side.link_meters is not None for side in job.route.directions),
        "stops": stops,
        "fixedLines": fixed_lines(message),
        "places": list(_places(request, job)),
        "turns": [
            [stops[OUTBOUND][out], stops[INBOUND][back]] for out, back in problem.turn_points
        ],
        "shapes": [[[p.latitude, p.longitude] for p in side.shape] for side in message.directions],
        "settings": list(settings.described(request)),
        "step": step_of(request, job),
        "doubts": [plain(text) for text in route.notes if isinstance(text, Doubt)],
        "notes": [plain(text) for text in route.notes if not isinstance(text, Doubt)],
    }


def fixed_lines(route: route_pb2.Route) -> list[Json]:
    """Those whose trips no plan changes, if they are enough for a line. Each has its stops on the
    street."""
    by_line = defaultdict(list)
    for trip in design_figures.fixed_trips(route):
        by_line[trip.line].append(trip)
    lines = []
    for name, trips in by_line.items():
        if len(trips) >= FEWEST_TRIPS_OF_A_LINE:
            called = {(trip.inbound, stop) for trip in trips for stop in trip.stops}
            out, back = (
                [stop.id for stop in direction.corridor.stops if (side, stop.id) in called]
                for side, direction in enumerate(route.directions)
            )
            stops = {"outboundStops": out, "inboundStops": back}
            lines.append({"id": name or route.id, "trips": len(trips), **stops})
    return lines


def other_ways(route: OpenRoute) -> list[list[list[float]]]:
    """Of the feed's routes, for the map's background. Raises FileError."""
    if route.feed is None:
        return []
    with Feed(route.feed.path, quietly, route.encoding) as feed:
        ways = ways_of_routes(feed)
    return [[[round(part, _DIGITS) for part in place] for place in way] for way in ways]


def _places(request: DesignRequest, job: DesignJob) -> Iterator[Json]:
    """Stops across the street from each other are one place, as they are for the search."""
    directions = job.route.directions
    riders = [
        (side.problem.riders.sum(axis=0) + side.problem.riders.sum(axis=1))[side.street_stops]
        for side in directions
    ]
    ends: list[frozenset[int]] = [frozenset(), frozenset()]
    if job.route.day_parts and job.schedule is not None:
        ends = trip_ends(job.route, job.schedule)
    for pair in _in_outbound_order(job.given_problem):
        own = [(side, stop) for side, stop in enumerate(pair) if stop is not None]
        stops = {side: request.route.directions[side].corridor.stops[stop] for side, stop in own}
        first = next(iter(stops.values()))
        has_position = first.HasField("latitude") and first.HasField("longitude")
        yield {
            "name": first.name or first.id,
            "ids": [stops[side].id if side in stops else None for side in (OUTBOUND, INBOUND)],
            "position": [first.latitude, first.longitude] if has_position else None,
            "riders": sum(float(riders[side][stop]) for side, stop in own),
            "otherRoutes": sorted({name for stop in stops.values() for name in stop.other_routes}),
            "endsTrips": any(stop in ends[side] for side, stop in own),
        }


def _in_outbound_order(problem: RouteProblem) -> Iterator[Pair]:
    """An inbound stop without an opposite one comes just ahead of the next that has."""
    outbound, inbound = (side.corridor.size for side in problem.directions)
    opposite = problem.opposite or (-1,) * outbound
    alone = sorted(set(range(inbound)) - set(opposite))
    for out, back in enumerate(opposite):
        is_last = out == outbound - 1
        while alone and (is_last or back >= 0) and alone[-1] > max(back, 0):
            yield None, alone.pop()
        yield out, back if back >= 0 else None
    yield from ((None, stop) for stop in reversed(alone))
