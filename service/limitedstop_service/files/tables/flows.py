"""A list of flows, or one row for each rider."""

import math
import re
from collections import Counter, defaultdict
from functools import partial

from limitedstop.v1.problem_pb2 import Problem
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.stop_ids import StopOrder, clean_id
from limitedstop_service.files.tables import ordering, plausibility, repeats, weekday_mean
from limitedstop_service.files.tables.choices import Choices
from limitedstop_service.files.tables.columns import header_key, header_words
from limitedstop_service.files.tables.guessing import RIDERS
from limitedstop_service.files.tables.numbers import is_missing, is_number
from limitedstop_service.files.tables.selection import cut_to_window
from limitedstop_service.files.tables.sheets import Row
from limitedstop_service.files.tables.table import Table, grouped, lines_of

_ENDS = ("origin", "destination")
_ONLY_RIDERS = re.compile(
    r"(total|sum|n|num|number|no|nr|avg|average|daily|weekday|est|estimated|od)*(of)?"
    r"(trips|journeys|passengers|riders|ridership|pax|boardings|(trip|passenger|rider|pax)?count)"
    r"(total|count|sum)?"
)


def read_flows(table: Table, choices: Choices) -> Problem:
    """The stops in their order, and the riders between each pair."""
    table.refuse_errors(_ENDS, "a stop")
    table.leave_out(
        lambda row: any(is_missing(table.cell(row, end)) for end in _ENDS),
        "no origin or no destination",
    )
    _clean(table, choices)
    try:
        order = _order(table, choices)  # before the window, in which a stop may have no riders
    except FileError:
        repeats.ask_about_directions(table, "the rides fit no single order")
        raise
    days = {table.cell(row, "date") for row in table.rows}
    cut_to_window(table, choices, by_trip=False)
    if "passengers" in table.roles:
        amounts = table.amounts("passengers")
        if not choices.trust_counts:
            plausibility.refuse_wrapped(table, "passengers", amounts)
    else:
        table.note("each row is one rider; --column passengers=NAME names a column of riders")
        amounts = [1.0] * len(table.rows)
    if choices.weekday_mean:
        weights = weekday_mean.day_weights(table, by_trip=False, empty_days=days)
        amounts = [riders * weight for riders, weight in zip(amounts, weights, strict=True)]

    flows: dict[tuple[int, int], float] = {}
    backward, lost, elsewhere = [], 0.0, 0.0
    for row, riders in zip(table.rows, amounts, strict=True):
        starts, ends = (order.positions(table.stop(row, end)) for end in _ENDS)
        if (not starts or not ends) and choices.drop_other_stops:
            elsewhere += riders
            continue
        if not starts or not ends:
            raise ordering.unknown_stop(row, table.stop(row, _ENDS[bool(starts)]))
        # On a loop, the shortest ride between the two stops.
        if rides := [(end - start, start, end) for start in starts for end in ends if end > start]:
            flows[min(rides)[1:]] = flows.get(min(rides)[1:], 0) + riders
        elif riders:
            backward.append(row)
            lost += riders
    if elsewhere:
        table.note(f"left out {elsewhere:,.6g} riders who board or alight off the route")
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
        present = (table.stop(row, end) for row in table.rows for end in _ENDS)
        return ordering.given_order(choices, present, table.note)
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


def _clean(table: Table, choices: Choices) -> None:
    def pair(row: Row) -> tuple[str, ...]:
        return tuple(table.cell(row, role) for role in (*_ENDS, "time", "trip", "date"))

    if "passengers" not in table.roles:
        _refuse_unnamed_amounts(table, choices)
        repeats.ask_about_other_services(table, choices)
        # Riders can be alike, unless a column gives nearly each an id of their own.
        if any(len(table.values(c)) > max(len(table.rows) * 0.6, 3) for c in table.spare_columns):
            repeats.note_repeats(table)
        return
    repeats.ask_what_tells_apart(table, choices, pair, "origin and destination")
    repeats.note_repeats(table)
    totals = _sum_rows(table, StopOrder(choices.stops or ()))
    table.leave_out(lambda row: row.line in totals, "the sum of other rows")


def _sum_rows(table: Table, given: StopOrder) -> set[int]:
    """A "stop" that is only ever an origin, or a destination, and always has all the riders."""
    riders = {row.line: table.number(row, "passengers") or 0 for row in table.rows}
    totals = set()
    for own, other in (_ENDS, _ENDS[::-1]):
        sums: dict[str, float] = defaultdict(float)
        sizes: Counter[str] = Counter()
        for row in table.rows:
            sums[table.cell(row, other)] += riders[row.line]
            sizes[table.cell(row, other)] += 1
        for rows in grouped(table.rows, partial(table.cell, role=own)):
            places = [table.cell(row, other) for row in rows]
            doubled = all(
                math.isclose(2 * riders[r.line], sums[p], rel_tol=0.005)
                for r, p in zip(rows, places, strict=True)
            )
            label = table.cell(rows[0], own)
            # By chance, a real stop can have half of the riders at each of a few others.
            is_real = given.positions(clean_id(label))
            if (
                doubled
                and not is_real
                and len(rows) > 1
                and max(sizes[place] for place in places) > 2
            ):
                totals |= {row.line for row in rows}
    for row in (table.rows[0], table.rows[-1]):
        others = [each for each in table.rows if each is not row and each.line not in totals]
        known = {table.cell(each, end) for each in others for end in _ENDS}
        is_apart = not known & {table.cell(row, end) for end in _ENDS}
        if is_apart and repeats.is_sum_of(riders[row.line], [riders[each.line] for each in others]):
            totals.add(row.line)
    return totals


def _refuse_unnamed_amounts(table: Table, choices: Choices) -> None:
    """Rows are not riders if a spare column of numbers is named as riders and nothing else, or if
    there is one and no pair repeats. One that is only named like a count is a doubt."""
    if "passengers" in choices.columns:
        return
    pairs_repeat = len({table.stops_of(row) for row in table.rows}) < len(table.rows)
    numeric = [
        table.header[column]
        for column in table.spare_columns
        if not re.search(r"(id|no|number|label|code)$", header_key(table.header[column]))
        and all(map(is_number, values := table.values(column)))
        and (not pairs_repeat or list(map(clean_id, values)) != ["1"])
    ]
    sure = [name for name in numeric if _ONLY_RIDERS.fullmatch(header_key(name))]
    likely = [name for name in numeric if any(map(RIDERS.match, header_words(name)))]
    names = sure or likely or ([] if pairs_repeat else numeric)
    if not names:
        return
    message = (
        f"does column {names[0]!r} hold riders? Say so with --column passengers={names[0]}, "
        "or that each row is one rider with --column passengers="
    )
    if pairs_repeat and not sure:
        table.doubt(f"each row is taken for one rider, but {message}")
        return
    names = sure or [*dict.fromkeys([*likely, *numeric]), ""]
    raise FileError(message, options=[("--column", f"passengers={name}") for name in names])
