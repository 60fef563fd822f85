"""A square origin-destination matrix, with origins down the side."""

from typing import NamedTuple

from limitedstop.v1.problem_pb2 import Problem
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.stop_ids import StopOrder, clean_id, loose_id
from limitedstop_service.files.tables.choices import Choices
from limitedstop_service.files.tables.flows import problem_of
from limitedstop_service.files.tables.numbers import Numbers, is_missing, is_number
from limitedstop_service.files.tables.ordering import unknown_stop
from limitedstop_service.files.tables.sheets import Row, Sheet
from limitedstop_service.files.tables.table import is_total, lines_of
from limitedstop_service.files.text import Note

SEARCHED_ROWS = 30


class Square(NamedTuple):
    labels: list[str]
    rows: list[Row]  # in the order of the labels
    columns: list[int]
    used: list[Row]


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
            if len(keys) == len(by_key) == len(rows) >= 2:
                labels = [clean_id(by_key[key].cells[side]) for key in keys]
                return Square(labels, [by_key[key] for key in keys], columns, [header, *rows])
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


def read_matrix(sheet: Sheet, square: Square, choices: Choices, note: Note) -> Problem:
    _account_for_other_rows(sheet, square, note)
    cells = [row.cells[column] for row in square.rows for column in square.columns]
    numbers = Numbers(cells, sheet.delimiter, choices.decimal)
    dropped = {loose_id(stop) for stop in choices.drop_stops}
    kept = [at for at, label in enumerate(square.labels) if loose_id(label) not in dropped]
    order = StopOrder(choices.stops or [square.labels[at] for at in kept])
    place = {}
    for at in kept:
        if not (positions := order.positions(square.labels[at])):
            raise unknown_stop(square.rows[at], square.labels[at])
        place[at] = positions[0]
    if len(kept) < len(square.labels):
        note(f"left out the riders of {len(square.labels) - len(kept)} stops: --drop-stop")

    sides: dict[str, dict[tuple[int, int], float]] = {"upper": {}, "lower": {}, "diagonal": {}}
    for origin in kept:
        row = square.rows[origin]
        for destination in kept:
            where = f"line {row.line}, column {square.labels[destination]!r}"
            if riders := numbers.read(row.cells[square.columns[destination]], where):
                start, end = place[origin], place[destination]
                side = "upper" if start < end else "lower" if start > end else "diagonal"
                sides[side][start, end] = riders
    side = choices.matrix_side or _only_side(sides, order_given=choices.stops is not None)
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
