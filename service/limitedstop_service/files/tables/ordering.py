"""The order of the stops, as far as a table shows it."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import accumulate, combinations, pairwise

from limitedstop_service.files.errors import FileError
from limitedstop_service.files.stop_ids import StopOrder, clean_id, number_calls
from limitedstop_service.files.tables.choices import Choices
from limitedstop_service.files.tables.columns import header_key
from limitedstop_service.files.tables.sheets import Row
from limitedstop_service.files.tables.table import Table, listed
from limitedstop_service.files.text import Doubt, Note

# Card systems misplace a few riders. More than this share means another order or direction.
MOST_BACKWARD = 0.1
_SEQUENCE = re.compile(r"seq|order|sort|rank|position|ordin|ordre|folge|volg")
_ONLY_SEQUENCE = re.compile(
    r"(stop|station|halte|route|travel)?"
    r"(seq|sequence|pos|position|order|ordinal|ordre|reihenfolge|volgorde|volg)"
    r"(no|nr|num|number|nummer)?"
)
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


def has_both_ends(on: Sequence[float], off: Sequence[float]) -> bool:
    """On a whole route in its order, nobody alights at the first stop or boards at the last."""
    return off[0] <= _STRAY * on[0] and on[-1] <= _STRAY * off[-1]


def doubt_row_order(table: Table, on: list[float], off: list[float], aboard: float) -> None:
    """Doubt rows that seem to be in another order, and refuse them if their loads show it.

    `aboard` is the load before the first row.
    """
    is_possible = _are_loads_possible(on, off, aboard)
    _doubt_by_other_columns(table, on, off, is_possible)
    for role in [role for role in ("stop", "name") if role in table.roles]:
        cells = [table.cell(row, role) for row in table.rows]
        if not _looks_sorted(cells, has_both_ends(on, off) and is_possible):
            continue
        found = f"the rows are sorted by {table.name(role)!r}"
        remedy = (
            "Give that with --stops, --gtfs or --column sequence=NAME, or say that the rows are "
            "in it with --column sequence="
        )
        if not is_possible:
            raise FileError(
                f"{found}, and more riders alight than are aboard, so this is not the order of "
                f"travel. {remedy}"
            )
        if _counts_as_text(cells):
            raise FileError(f"{found} as 1, 10, 2, which is not the order of travel. {remedy}")
        table.doubt(f"{found}, which may not be the order of travel. {remedy}")
        return


def _are_loads_possible(on: Sequence[float], off: Sequence[float], aboard: float) -> bool:
    """Counters miss some riders, so the alightings are first brought down to the boardings.

    Those who alight at the first stop came with the bus, unless the termini are plainly elsewhere.
    """
    starts_later = any(off[at] == 0 < on[at] == max(on) for at in range(1, len(on)))
    ends_sooner = any(on[at] == 0 < off[at] == max(off) for at in range(len(on) - 1))
    if not (starts_later and ends_sooner):
        aboard = max(aboard, off[0])
    boarded, alighted = aboard - off[0] + sum(on[:-1]), sum(off[1:])
    factor = min(boarded / alighted, 1.0) if alighted else 1.0
    changes = (a - factor * b for a, b in zip(on[1:], off[1:], strict=True))
    loads = accumulate(changes, initial=aboard + on[0] - off[0])
    return min(loads) >= -_STRAY * (aboard + sum(on))


def _doubt_by_other_columns(
    table: Table, on: list[float], off: list[float], is_possible: bool
) -> None:
    for column in table.spare_columns:
        name, cells = table.header[column], [row.cells[column] for row in table.rows]
        if not all(cell.isdecimal() for cell in cells) or len(set(cells)) < len(cells):
            continue
        numbers = list(map(int, cells))
        is_even = len({b - a for a, b in pairwise(sorted(numbers))}) == 1 and len(numbers) > 3
        if numbers == sorted(numbers) or not (is_even or _SEQUENCE.search(header_key(name))):
            continue
        order = sorted(range(len(numbers)), key=numbers.__getitem__)
        if not _are_loads_possible([on[at] for at in order], [off[at] for at in order], aboard=0):
            if is_possible and has_both_ends(on, off):
                continue
        elif not is_possible or _ONLY_SEQUENCE.fullmatch(header_key(name)):
            raise FileError(_other_order(name), "--column", f"sequence={name}")
        table.doubt(_other_order(name))


def _other_order(name: str) -> str:
    return (
        f"column {name!r} looks like the order of the stops, and the rows are in another. "
        f"Use it with --column sequence={name}, or the rows' with --column sequence="
    )


def _counts_as_text(cells: list[str]) -> bool:
    """Stops that are numbered along the route, but sorted as 1, 10, 11, 2."""
    numbers = [int(found[0]) for cell in cells if (found := re.search(r"\d+$", clean_id(cell)))]
    if len(numbers) < len(cells) or sorted(numbers) in (numbers, numbers[::-1]):
        return False
    return min(numbers) <= 1 and 10 <= max(numbers) <= 2 * len(numbers)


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


def by_runs(table: Table, runs: list[list[Row]]) -> tuple[list[str], dict[int, int]]:
    """The stops that most runs serve, in their usual order, and each row's position by its line.

    A run is one trip on one day, with its rows in order. Runs skip stops and take branches, so
    their own numbers do not agree. A row of a rarer stop goes to the nearest usual one.
    """
    stop_of = {row.line: table.stop(row, "stop") for run in runs for row in run}
    patterns = [tuple(number_calls(stop_of[row.line] for row in run)) for run in runs]
    served = Counter(call for pattern in patterns for call in pattern)
    usual = [call for call in served if served[call] > len(runs) / 2]
    before: Counter[tuple[str, str]] = Counter()
    for pattern, count in Counter(patterns).items():
        for pair in combinations([call for call in pattern if served[call] > len(runs) / 2], 2):
            before[pair] += count
    order = sorted(usual, key=lambda b: sum(before[a, b] > before[b, a] for a in usual))
    backward = sum(before[b, a] for a, b in combinations(order, 2))
    place = {call: position for position, call in enumerate(order)}
    positions, stops, moved = {}, {}, []
    for run, pattern in zip(runs, patterns, strict=True):
        own = _places([place.get(call) for call in pattern], len(order))
        for row, call, position in zip(run, pattern, own, strict=True):
            positions[row.line] = position
            if call in place:
                stops[call] = stop_of[row.line]
            else:
                moved.append(row)
    if len(order) < 2 or backward > MOST_BACKWARD * before.total() or len(moved) > len(stop_of) / 3:
        raise FileError(
            "the trips do not share one order of stops. Pick one route and direction with --where "
            "COLUMN=VALUE, or give the order with --stops or --gtfs"
        )
    table.note("the stops are those of most trips, in their usual order; --stops gives another")
    if moved:
        rare = list(dict.fromkeys(stop_of[row.line] for row in moved))
        share = sum(map(table.riders, moved)) / (sum(map(table.riders, table.rows)) or 1)
        message = (
            f"{len(rare)} stops are served by half the trips or fewer ({listed(rare)}); their "
            f"{share:.1%} of the boardings are counted at the trip's nearest usual stop"
        )
        table.note(Doubt(message) if share > _STRAY else message)
    return [stops[call] for call in order], positions


def _places(known: list[int | None], size: int) -> list[int]:
    """A run's rare stop stands for a usual one that it lacks there, or else joins the last."""
    places: list[int] = []
    before = -1
    for at, place in enumerate(known):
        if place is None:
            after = next((later for later in known[at:] if later is not None), size)
            place = max(after - 1, 0) if before < 0 else max(min(before + 1, after - 1), before)
        else:
            before = place
        places.append(place)
    return places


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
