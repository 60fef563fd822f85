"""The order of the stops, as far as a table shows it."""

import re
from collections import Counter
from collections.abc import Iterable
from graphlib import CycleError, TopologicalSorter
from itertools import accumulate, pairwise

from limitedstop_service.files.errors import FileError
from limitedstop_service.files.stop_ids import StopOrder, clean_id
from limitedstop_service.files.tables.choices import Choices
from limitedstop_service.files.tables.columns import header_key
from limitedstop_service.files.tables.sheets import Row
from limitedstop_service.files.tables.table import Table
from limitedstop_service.files.text import Note

# Card systems misplace a few riders. More than this share means another order or direction.
MOST_BACKWARD = 0.1
_SEQUENCE = re.compile(r"seq|order|sort|rank|position|ordin|ordre|folge|volg")
_STRAY = 0.1  # riders who stay aboard at a terminal, as a share of those who use it
_NO_CHANCE = 9  # stops whose ids or names do not fall into order by chance


def unknown_stop(row: Row, stop: str) -> FileError:
    return FileError(
        f"line {row.line}: stop {stop!r} is not on the route; leave it out with --drop-stop, or "
        "all such stops with --drop-other-stops"
    )


def given_order(choices: Choices, present: Iterable[str], note: Note) -> StopOrder:
    """A table may know a feed's stops by their codes or their stations."""
    stops, seen = choices.stops or (), set(present)
    orders = {"": StopOrder(stops)} | {
        k: StopOrder(stops, own) for k, own in choices.aliases.items()
    }
    kind = max(orders, key=lambda kind: sum(bool(orders[kind].positions(stop)) for stop in seen))
    if kind:
        note(f"the table's stops are matched to the feed's by {kind}")
    return orders[kind]


def doubt_row_order(table: Table, on: list[float], off: list[float]) -> None:
    for column in table.spare_columns:
        name, cells = table.header[column], [row.cells[column] for row in table.rows]
        if not all(cell.isdecimal() for cell in cells) or len(set(cells)) < len(cells):
            continue
        numbers = list(map(int, cells))
        is_even = len({b - a for a, b in pairwise(sorted(numbers))}) == 1 and len(numbers) > 3
        if numbers != sorted(numbers) and (is_even or _SEQUENCE.search(header_key(name))):
            raise FileError(
                f"column {name!r} looks like the order of the stops, and the rows are in another. "
                f"Use it with --column sequence={name}, or the rows' with --column sequence=",
                *("--column", f"sequence={name}"),
            )
    # On a whole route in its order, nobody alights at the first stop or boards at the last.
    has_ends = off[0] <= _STRAY * on[0] and on[-1] <= _STRAY * off[-1]
    is_possible = min(accumulate(a - b for a, b in zip(on, off, strict=True))) >= -0.15 * sum(on)
    for role in ("stop", "name"):
        if role in table.roles and _looks_sorted(
            [table.cell(row, role) for row in table.rows], has_ends and is_possible
        ):
            raise FileError(
                f"the rows are sorted by {table.name(role)!r}, which is unlikely to be the order "
                "of travel. Give that with --stops, --gtfs or --column sequence=NAME, or say that "
                "the rows are in it with --column sequence="
            )


def _looks_sorted(cells: list[str], fits_the_counts: bool) -> bool:
    folded = [cell.casefold() for cell in cells]
    by_text = len(set(cells)) > 3 and sorted(folded) in (folded, folded[::-1])
    by_text |= len(set(cells)) > 3 and cells == sorted(cells)
    numbered = [re.fullmatch(r"(\D*)(\d+)", clean_id(cell)) for cell in cells]
    if all(numbered) and len({match[1] for match in numbered if match}) == 1:
        numbers = [int(match[2]) for match in numbered if match]
        if sorted(numbers) not in (numbers, numbers[::-1]):
            return by_text  # as 1, 10, 11, 2
        steps = {abs(b - a) for a, b in pairwise(numbers)}
        if len(steps) == 1 or max(numbers) <= 2 * len(numbers):  # numbered along the route
            return False
        by_text = len(numbers) > 3
    elif all(len(cell) == 1 for cell in cells):
        return False
    return by_text and (len(cells) >= _NO_CHANCE or not fits_the_counts)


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
