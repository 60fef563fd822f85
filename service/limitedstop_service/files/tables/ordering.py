"""The order of the stops, as far as a table shows it."""

import re
from collections import Counter
from collections.abc import Iterable
from graphlib import CycleError, TopologicalSorter

from limitedstop_service.files.errors import FileError
from limitedstop_service.files.tables.sheets import Row
from limitedstop_service.files.tables.table import Table

# Card systems misplace a few riders. More than this share means another order or direction.
MOST_BACKWARD = 0.1


def unknown_stop(row: Row, stop: str) -> FileError:
    return FileError(
        f"line {row.line}: stop {stop!r} is not on the route; leave it out with --drop-stop"
    )


def by_sequence(
    table: Table, cells: Iterable[tuple[Row, str, str]]
) -> tuple[list[str], dict[float | None, int]]:
    """The stops, and each number's position, from rows with a stop's and its sequence's roles."""
    at: dict[float, tuple[str, Row]] = {}
    for row, stop_role, sequence_role in cells:
        stop, number = table.stop(row, stop_role), table.number(row, sequence_role, signed=True)
        if number is None:
            raise FileError(
                f"line {row.line}: stop {stop!r} has no sequence number. Give the order of the "
                f"stops with --stops, or leave this one out with --drop-stop {stop}"
            )
        other, earlier = at.setdefault(number, (stop, row))
        if other.casefold() != stop.casefold():
            raise FileError(
                f"the table holds two stop orders: number {number:g} is {other!r} on line "
                f"{earlier.line} but {stop!r} on line {row.line}. Pick one with --where "
                "COLUMN=VALUE, give the order with --stops, or leave a stop out with --drop-stop"
            )
    numbers = sorted(at)
    return [at[n][0] for n in numbers], {number: place for place, number in enumerate(numbers)}


def from_rides(rides: Counter[tuple[str, str]], table: Table) -> list[str]:
    """The only order in which all rides go forward or, failing that, the order of the ids."""
    if (order := _only_forward_order(rides)) is not None:
        return order
    stops = list(dict.fromkeys(stop for ride in rides for stop in ride))
    numbered = [re.fullmatch(r"(\D*)(\d+)", stop) for stop in stops]
    if all(numbered) and len({match[1] for match in numbered if match}) == 1:
        number = {match[0]: int(match[2]) for match in numbered if match}
        backward = sum(count for (a, b), count in rides.items() if number[a] > number[b])
        # Widely spaced numbers are an agency's stop codes, which say nothing of the order.
        is_dense = max(number.values()) - min(number.values()) < 2 * len(stops)
        if is_dense and backward <= MOST_BACKWARD * rides.total():
            table.note("the stops are put in the order of their numbers; --stops gives another")
            return sorted(stops, key=number.__getitem__)
    raise FileError(
        f"the rides go both ways, or do not show the order of the {len(stops)} stops "
        f"({', '.join(repr(stop[:30]) for stop in stops[:12])}). Give the order with "
        "--stops or --gtfs, or pick one direction with --where COLUMN=VALUE"
    )


def _only_forward_order(rides: Counter[tuple[str, str]]) -> list[str] | None:
    sorter = TopologicalSorter[str]()
    for origin, destination in rides:
        sorter.add(destination, *{origin} - {destination})
    try:
        sorter.prepare()
    except CycleError:
        return None
    order: list[str] = []
    while len(ready := sorter.get_ready()) == 1:
        order += ready
        sorter.done(*ready)
    return None if ready else order
