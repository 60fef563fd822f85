"""A schedule as a message, and what a planner must hear about a change of one."""

from limitedstop.v1 import schedule_pb2
from limitedstop_service.api.requests.findings import Findings
from limitedstop_service.model import changes
from limitedstop_service.model.route import Route
from limitedstop_service.model.schedule import Schedule


def schedule_message(route: Route, schedule: Schedule) -> schedule_pb2.Schedule:
    message = schedule_pb2.Schedule()
    for trip in schedule.trips:
        stop_ids = route.directions[trip.pattern.direction].corridor.stop_ids
        message.trips.add(
            id=trip.id,
            line=trip.pattern.line,
            inbound=bool(trip.pattern.direction),
            stops=[stop_ids[stop] for stop in trip.pattern.stops],
            departure_minutes=trip.departure,
            stop_minutes=trip.stop_minutes.tolist(),
            block=trip.block,
            bus_type=trip.bus_type,
            fixed=trip.is_fixed,
        )
    for duty in schedule.duties:
        message.duties.add(
            id=duty.id,
            block=duty.block,
            start_minutes=duty.start,
            end_minutes=duty.end,
            routes=duty.routes,
        )
    lists = message.closed_outbound_stops, message.closed_inbound_stops
    for ids, direction, closed in zip(lists, route.directions, schedule.closed_stops, strict=False):
        ids.extend(direction.corridor.stop_ids[stop] for stop in sorted(closed))
    return message


def warn_about_change(route: Route, today: Schedule, planned: Schedule, found: Findings) -> None:
    for caution in changes.cautions(route, today, planned):
        found.warn(caution.code, "", caution.message)
