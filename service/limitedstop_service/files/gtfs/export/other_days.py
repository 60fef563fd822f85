"""A day's blocks are planned for one date, and a feed may mix the calendars of many."""

from limitedstop_service.files.gtfs.calendar import Calendar, in_words
from limitedstop_service.files.gtfs.export.change import FeedChange
from limitedstop_service.files.gtfs.export.days import ServiceDays
from limitedstop_service.files.gtfs.feed import Feed
from limitedstop_service.files.text import Doubt, counted


def doubt_other_days(
    feed: Feed, change: FeedChange, days: ServiceDays, *, is_limited: bool
) -> None:
    """With `is_limited`, the user has chosen the days."""
    name = "+".join(r.get("route_short_name") or key for key, r in change.routes.items())
    if len(days.changed_days) < len(days.kept_days) and not is_limited:
        text = (
            f"route {name} is changed only on {in_words(days.changed_days)}, when all the "
            "trips of that day run; plan the other days with another --date, on the new feed"
        )
        feed.note(Doubt(text))
    known = [*change.removed, *(run.source for run in change.runs)]
    ids = {each.trip_id for each in known}
    blocks = {each.trip.get("block_id", "") for each in known} - {""}
    others = [
        trip
        for trip in feed.records("trips.txt")
        if trip["trip_id"] not in ids
        if trip["route_id"] in change.routes or trip.get("block_id") in blocks
    ]
    services = {trip["service_id"] for trip in others}
    calendar = Calendar(feed, services)
    running = {each for each in services if calendar.days(each) & days.changed_days}
    strays = [trip["trip_id"] for trip in others if trip["service_id"] in running]
    if strays:
        text = (
            f"{counted(len(strays), 'trip')} of route {name} or its old blocks, such as "
            f"{strays[0]!r}, run on some of the changed days but not on the planned one. They "
            "stay as they are, and may take further buses; --only-days leaves those days out"
        )
        feed.note(Doubt(text))
