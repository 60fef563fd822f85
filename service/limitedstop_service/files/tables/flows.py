"""A list of flows, or one row for each rider."""

from collections import Counter

from limitedstop.v1.problem_pb2 import Problem
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.stop_ids import StopOrder
from limitedstop_service.files.tables import ordering
from limitedstop_service.files.tables.choices import Choices
from limitedstop_service.files.tables.numbers import is_missing, is_number
from limitedstop_service.files.tables.table import Table, lines_of

_ENDS = ("origin", "destination")


def read_flows(table: Table, choices: Choices) -> Problem:
    table.leave_out(
        lambda row: any(is_missing(table.cell(row, end)) for end in _ENDS),
        "no origin or no destination",
    )
    order = _order(table, choices)  # before the window, in which a stop may have no riders
    table.cut_to_window(choices, by_trip=False)
    if "passengers" in table.roles:
        amounts = table.amounts("passengers")
    else:
        _refuse_unnamed_amounts(table, choices)
        table.note("each row is one rider; --column passengers=NAME names a column of riders")
        amounts = [1.0] * len(table.rows)

    flows: dict[tuple[int, int], float] = {}
    backward, lost = [], 0.0
    for row, riders in zip(table.rows, amounts, strict=True):
        starts, ends = (order.positions(table.stop(row, end)) for end in _ENDS)
        if not starts or not ends:
            raise ordering.unknown_stop(row, table.stop(row, _ENDS[bool(starts)]))
        # On a loop, the shortest ride between the two stops.
        if rides := [(end - start, start, end) for start in starts for end in ends if end > start]:
            flows[min(rides)[1:]] = flows.get(min(rides)[1:], 0) + riders
        elif riders:
            backward.append(row)
            lost += riders
    if backward:
        what = f"{lines_of(backward)} with {lost:,.6g} riders who alight at or before their origin"
        if choices.stops is None and lost > ordering.MOST_BACKWARD * sum(amounts):
            raise FileError(
                f"{what}: pick a direction with --where, or give the order with --stops"
            )
        table.note(f"left out {what}")
    return problem_of(order.ids, flows)


def problem_of(stops: list[str], flows: dict[tuple[int, int], float]) -> Problem:
    problem = Problem()
    for stop in stops:
        problem.corridor.stops.add(id=stop)
    matrix = problem.demand.od_matrix
    matrix.SetInParent()
    for (origin, destination), riders in sorted(flows.items()):
        if riders:
            matrix.flows.add(
                origin=stops[origin], destination=stops[destination], passengers=riders
            )
    return problem


def _order(table: Table, choices: Choices) -> StopOrder:
    if choices.stops is not None:
        return StopOrder(choices.stops)
    if all(f"{end}_sequence" in table.roles for end in _ENDS):
        cells = ((row, end, f"{end}_sequence") for row in table.rows for end in _ENDS)
        return StopOrder(ordering.by_sequence(table, cells)[0])
    spelling: dict[str, str] = {}
    rides: Counter[tuple[str, str]] = Counter()
    for row in table.rows:
        ids = (table.stop(row, end) for end in _ENDS)
        origin, destination = (spelling.setdefault(stop.casefold(), stop) for stop in ids)
        if table.number(row, "passengers") == 0:  # an empty pair shows its stops, but no order
            rides.update({(origin, origin): 0, (destination, destination): 0})
        else:
            rides[origin, destination] += 1
    return StopOrder(ordering.from_rides(rides, table))


def _refuse_unnamed_amounts(table: Table, choices: Choices) -> None:
    """Where no pair repeats and a spare column holds numbers, rows are probably not riders."""
    pairs = {tuple(table.cell(row, end) for end in _ENDS) for row in table.rows}
    if "passengers" in choices.columns or len(pairs) < len(table.rows):
        return
    for column, name in enumerate(table.header):
        is_spare = column not in table.roles.values() and not name.lower().endswith("id")
        if is_spare and all(is_number(row.cells[column]) for row in table.rows):
            raise FileError(
                f"does column {name!r} hold riders? Say so with --column passengers={name}, "
                "or that each row is one rider with --column passengers="
            )
