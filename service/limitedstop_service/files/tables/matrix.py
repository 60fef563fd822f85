"""A square origin-destination matrix, with origins down the side."""

import math
from itertools import product
from typing import NamedTuple

from limitedstop.v1.problem_pb2 import Problem
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.stop_ids import StopOrder, clean_id, loose_id
from limitedstop_service.files.tables import cell_errors, spans
from limitedstop_service.files.tables.choices import Choices
from limitedstop_service.files.tables.corner import Destinations, where_destinations_are
from limitedstop_service.files.tables.flows import problem_of
from limitedstop_service.files.tables.numbers import Numbers, is_missing, is_number
from limitedstop_service.files.tables.ordering import given_order, unknown_stop
from limitedstop_service.files.tables.selection import dropped_stops
from limitedstop_service.files.tables.sheets import Row, Sheet
from limitedstop_service.files.tables.table import is_total, lines_of
from limitedstop_service.files.text import Doubt, Note

SEARCHED_ROWS = 30
_SETTLE = "settle it with --transpose or --no-transpose"


class Square(NamedTuple):
    labels: list[str]
    rows: list[Row]  # in the order of the labels
    columns: list[int]
    used: list[Row]
    corner: str = ""
    over_the_top: str = ""  # the text above the labels of the columns


def find_square(sheet: Sheet) -> Square | None:
    """A header whose labels stand again, each once, down a column to their left."""
    for index, header in enumerate(sheet.rows[:SEARCHED_ROWS]):
        for side in range(min(3, len(header.cells))):
            columns = [
                column
                for column, cell in enumerate(header.cells)
                if column > side and cell and not is_total(cell)
            ]
            keys = [loose_id(header.cells[column]) for column in columns]
            wanted = set(keys)
            rows = [r for r in sheet.rows[index + 1 :] if loose_id(r.cells[side]) in wanted]
            by_key = {loose_id(row.cells[side]): row for row in rows}
            if len(keys) > len(by_key) > len(keys) / 2:
                columns = [
                    column
                    for column, key in zip(columns, keys, strict=True)
                    if key in by_key or not _holds_remarks(rows, column)
                ]
                keys = [loose_id(header.cells[column]) for column in columns]
                wanted = set(keys)
            if len(keys) == len(by_key) == len(rows) >= 2:
                labels = [clean_id(by_key[key].cells[side]) for key in keys]
                above = sheet.rows[index - 1].cells if index else []
                return Square(
                    labels=labels,
                    rows=[by_key[key] for key in keys],
                    columns=columns,
                    used=[header, *rows],
                    corner=header.cells[side] or " ".join(header.cells[:side]).strip(),
                    over_the_top=" ".join(above[side + 1 :]).strip(),
                )
            is_corner = not is_number(header.cells[side])
            if (
                is_corner
                and len(keys) >= 3
                and len(by_key) > len(keys) / 2
                and len(wanted) == len(keys)
            ):
                odd = [c for c in columns if loose_id(header.cells[c]) not in by_key]
                cause = (
                    f"column {header.cells[odd[0]]!r} has no row" if odd else "a stop has two rows"
                )
                raise FileError(
                    f"line {header.line} looks like the header of a matrix, but {cause}"
                )
    size = len(sheet.rows)
    if size == len(sheet.rows[0].cells) >= 2 and all(
        is_number(cell) or is_missing(cell) for row in sheet.rows for cell in row.cells
    ):
        return Square([str(n + 1) for n in range(size)], sheet.rows, list(range(size)), sheet.rows)
    return None


def _holds_remarks(rows: list[Row], column: int) -> bool:
    cells = [row.cells[column] for row in rows if not is_missing(row.cells[column])]
    return bool(cells) and not any(map(is_number, cells))


def read_matrix(sheet: Sheet, square: Square, choices: Choices, note: Note) -> Problem:
    _account_for_other_rows(sheet, square, note)
    titles = [row for row in sheet.rows if row.line < square.used[0].line]
    spans.compare_titles([*(" ".join(row.cells) for row in titles), square.corner], choices, note)
    dropped = dropped_stops(choices, set(square.labels), note)
    kept = [at for at, label in enumerate(square.labels) if loose_id(label) not in dropped]
    values = _values(sheet, square, kept, choices)
    is_transposed = _is_transposed(square, values, choices, note)
    if is_transposed:
        values = [list(column) for column in zip(*values, strict=True)]
    if len(kept) < len(square.labels):
        note(f"left out the riders of {len(square.labels) - len(kept)} stops: --drop-stop")
    for edge in (0, len(values) - 1):
        if edge in kept and _holds_the_sums(values, edge):
            note(f"left out {square.labels[edge]!r}: its row and column are the sums of the others")
            kept.remove(edge)
    labels = [square.labels[at] for at in kept]
    order = StopOrder(labels) if choices.stops is None else given_order(choices, labels, note)
    place = {
        at: order.positions(square.labels[at])[0]
        for at in kept
        if order.positions(square.labels[at])
    }
    if elsewhere := [at for at in kept if at not in place]:
        if not choices.drop_other_stops:
            raise unknown_stop(square.rows[elsewhere[0]], square.labels[elsewhere[0]])
        lost = sum(values[a][b] for a in kept for b in kept if not (a in place and b in place))
        note(f"left out {lost:,.6g} riders who board or alight off the route")

    sides: dict[str, dict[tuple[int, int], float]] = {"upper": {}, "lower": {}, "diagonal": {}}
    cells: dict[str, dict[tuple[int, int], str]] = {part: {} for part in sides}
    for (origin, start), (destination, end) in product(place.items(), repeat=2):
        part = "upper" if start < end else "lower" if start > end else "diagonal"
        if riders := values[origin][destination]:
            sides[part][start, end] = riders
        row, column = (destination, origin) if is_transposed else (origin, destination)
        cells[part][square.rows[row].line, square.columns[column]] = square.labels[column]
    side = choices.matrix_side or _only_side(sides, order_given=choices.stops is not None)
    used = cells[side] if sides[side] else cells["upper"] | cells["lower"]
    cell_errors.refuse_used(sheet.errors, used, "a number", note)
    for other, flows in sides.items():
        if other != side and flows:
            note(f"left out {sum(flows.values()):,.6g} riders in the matrix's {other} part")
    if side == "upper":
        return problem_of(order.ids, sides[side])
    note("the riders are below the diagonal, so the route runs from the last stop to the first")
    last = len(order.ids) - 1
    return problem_of(
        order.ids[::-1], {(last - a, last - b): n for (a, b), n in sides[side].items()}
    )


def _values(sheet: Sheet, square: Square, kept: list[int], choices: Choices) -> list[list[float]]:
    """As they stand in the sheet, with 0 for the stops that are not kept."""
    cells = [row.cells[column] for row in square.rows for column in square.columns]
    numbers = Numbers(cells, sheet.delimiter, choices.decimal)
    values = [[0.0] * len(square.labels) for _ in square.labels]
    for down, across in product(kept, repeat=2):
        row = square.rows[down]
        place = f"line {row.line}, column {square.labels[across]!r}"
        values[down][across] = numbers.read(row.cells[square.columns[across]], place) or 0.0
    return values


def _is_transposed(square: Square, values: list[list[float]], choices: Choices, note: Note) -> bool:
    """By the flag, or else by the labels, as far as the riders bear them out."""
    if choices.transpose is not None:
        return choices.transpose
    said = where_destinations_are(square.corner, square.over_the_top)
    if said is Destinations.ALONG_THE_TOP:
        return False
    order = StopOrder(choices.stops or square.labels)
    places = [(order.positions(label) or [at])[0] for at, label in enumerate(square.labels)]
    rides = [
        places[column] - places[row]
        for row, column in product(range(len(values)), repeat=2)
        if values[row][column]
    ]
    has_forward, has_backward = any(n > 0 for n in rides), any(n < 0 for n in rides)
    if choices.matrix_side == "lower":
        has_forward, has_backward = has_backward, has_forward
    if has_backward:
        is_transposed = said is not Destinations.PERHAPS_DOWN_THE_SIDE or not has_forward
    else:  # transposed, all would ride from the last stop to the first, or none would be left
        is_free = choices.stops is None and choices.matrix_side is None
        is_transposed = said is Destinations.DOWN_THE_SIDE and is_free
    label = f"the corner {square.corner!r}" if square.corner else repr(square.over_the_top)
    if not is_transposed:
        note(Doubt(f"rows are read as origins, but by {label} they may be destinations; {_SETTLE}"))
        return False
    message = f"by {label}, destinations are down the side; {_SETTLE}"
    note(message if said is Destinations.DOWN_THE_SIDE and has_backward else Doubt(message))
    return True


def _holds_the_sums(values: list[list[float]], edge: int) -> bool:
    others = [at for at in range(len(values)) if at != edge]
    totals = [values[edge][at] for at in others] + [values[at][edge] for at in others]
    sums = [sum(values[each][at] for each in others) for at in others]
    sums += [sum(values[at][each] for each in others) for at in others]
    return any(sums) and all(
        math.isclose(*pair, rel_tol=0.005) for pair in zip(totals, sums, strict=True)
    )


def _only_side(sides: dict[str, dict[tuple[int, int], float]], order_given: bool) -> str:
    if sides["upper"] and sides["lower"] and not order_given:
        raise FileError(
            "the matrix is filled on both sides of its diagonal, so it holds both directions; "
            "pick one with --matrix-side upper or --matrix-side lower"
        )
    return "lower" if sides["lower"] and not order_given else "upper"


def _account_for_other_rows(sheet: Sheet, square: Square, note: Note) -> None:
    used = {row.line for row in square.used}
    others = [row for row in sheet.rows if row.line not in used]
    for row in others:
        is_data = sum(map(is_number, row.cells)) > 1 and row.line > square.used[0].line
        if is_data and not any(map(is_total, row.cells)):
            raise FileError(f"line {row.line} has riders, but its stop has no column in the matrix")
    if others:
        note(f"left out {lines_of(others)}: titles, totals or remarks")
