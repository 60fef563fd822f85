"""Whether a table knows the stops as the feed does."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from limitedstop_service.files.errors import FileError
from limitedstop_service.files.gtfs.feed import Record
from limitedstop_service.files.gtfs.patterns import aliases_of
from limitedstop_service.files.gtfs.timetable import Pattern
from limitedstop_service.files.stop_ids import StopOrder, clean_id
from limitedstop_service.files.tables.table import Table


def unknown_stops(table: Table, records: Mapping[str, Record], stops: Pattern) -> list[str]:
    """The table's stops that are none of these, by any name that the feed has for them."""
    return _unknown(_ids_in(table), records, stops)


def require_feed_ids(
    table: Table, records: Mapping[str, Record], stops: Pattern, path: Path
) -> None:
    """Raises if no stop of the table is one of these, with the column that has them if one does."""
    ids = _ids_in(table)
    if not ids or len(_unknown(ids, records, stops)) < len(ids):
        return
    message = (
        f"{path}: none of the {len(ids)} ids in {table.name(table.stop_roles[0])!r}, such as "
        f"{ids[0]!r}, is a stop of the route in the feed, such as {stops[0]!r}"
    )
    for column in table.spare_columns if table.stop_roles == ["stop"] else ():
        values = [clean_id(value) for value in table.values(column)]
        if len(values) > len(ids) / 2 > len(_unknown(values, records, stops)):
            flag = f"stop={table.header[column]}"
            raise FileError(f"{message}. --column {flag} has the feed's ids", "--column", flag)
    raise FileError(f"{message}. Name the column that has the feed's ids with --column")


def _ids_in(table: Table) -> list[str]:
    return list(dict.fromkeys(stop for row in table.rows for stop in table.stops_of(row) if stop))


def _unknown(ids: Sequence[str], records: Mapping[str, Record], stops: Pattern) -> list[str]:
    orders = [StopOrder(stops, names) for names in (None, *aliases_of(records, stops).values())]
    return min(([stop for stop in ids if not order.positions(stop)] for order in orders), key=len)
