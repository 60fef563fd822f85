"""A caller's own plan for a whole route: its reading, its warnings, and its message."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from limitedstop.v1 import recommendation_pb2
from limitedstop_service.api.design_job import DesignJob
from limitedstop_service.api.requests.findings import given, quoted
from limitedstop_service.api.requests.limits import MAX_GIVEN_LINES
from limitedstop_service.api.requests.lines import read_lines
from limitedstop_service.api.requests.route import require_distances
from limitedstop_service.api.requests.rules import positions
from limitedstop_service.design.naming import names_of
from limitedstop_service.model.arrays import Flags
from limitedstop_service.model.lines import RouteLine, RouteProblem
from limitedstop_service.model.route import INBOUND, OUTBOUND
from limitedstop_service.recommend.whole_day.today import trip_ends
from limitedstop_service.recommend.whole_route.candidates import Candidate
from limitedstop_service.recommend.whole_route.flips import CLOSING, MOST_CLOSED_IN_A_ROW, Flips
from limitedstop_service.recommend.whole_route.stop_changes import StopChange
from limitedstop_service.simulation.journeys import FURTHEST_WALK

_CLOSED_FIELDS = ("closed_outbound_stops", "closed_inbound_stops")


def read_plan(message: recommendation_pb2.RoutePlan, job: DesignJob) -> Candidate:
    """Raises InvalidRequestError."""
    problem, found = job.given_problem, job.found
    lines = read_lines(message.lines, problem, "plan.lines", MAX_GIVEN_LINES, found)
    out, back = (_closed(message, side, job) for side in (OUTBOUND, INBOUND))
    phase = found.number(given(message, "phase", Candidate.phase), "plan.phase", 0, 1)
    if (out.any() or back.any()) and not message.lines:
        found.error("MISSING", "plan.lines", "a plan that closes stops needs its lines")
    found.raise_errors()
    typed = (
        line if source.bus_type else replace(line, bus_type=problem.usual_bus_type)
        for line, source in zip(lines, message.lines, strict=True)
    )
    lines = [_as_if_all_were_open(problem, line, (out, back)) for line in typed]
    names = names_of(problem, lines)
    named = tuple(replace(line, id=name) for line, name in zip(lines, names, strict=True))
    plan = replace(
        Candidate.of(problem, named),
        closed=(out, back),
        takes_turns=message.takes_turns and len(lines) > 1,
        turns_both_ways=message.turns_both_ways,
        phase=phase,
        is_split_fixed=True,
    )
    _check(plan, job)
    found.raise_errors()
    _warn_about_rules(plan, job)
    return plan


def warn_about_what_runs(asked: Candidate, running: Candidate, job: DesignJob) -> None:
    """Where the service had to depart from the plan."""
    buses = {line.id: line.buses for line in running.lines}
    if job.route.day_parts:
        for line in asked.lines[1:]:
            if line.id not in buses:
                text = f"line {quoted(line.id)} does not run: no hours have buses for every line"
                job.found.warn("PLAN_CHANGED", "plan.lines", text)
        return
    has_other_split = any(buses.get(line.id) != line.buses for line in asked.lines)
    if asked.lines and (running.buses != asked.buses if asked.takes_turns else has_other_split):
        own = " and ".join(f"{quoted(name)} has {count}" for name, count in buses.items())
        text = f"to fit among today's trips, the lines have other buses than the plan's: {own}"
        job.found.warn("PLAN_CHANGED", "plan.lines", text)


def plan_message(problem: RouteProblem, plan: Candidate) -> recommendation_pb2.RoutePlan:
    """Its lines list the closed stops that they would serve."""
    out, back = (direction.corridor.stop_ids for direction in problem.directions)
    message = recommendation_pb2.RoutePlan(
        closed_outbound_stops=compress(out, plan.closed[OUTBOUND]),
        closed_inbound_stops=compress(back, plan.closed[INBOUND]),
        takes_turns=plan.takes_turns,
        turns_both_ways=plan.turns_both_ways,
        phase=plan.phase,
    )
    for line in plan.lines:
        message.lines.add(
            id=line.id,
            buses=line.buses,
            outbound_stops=compress(out, line.served[OUTBOUND]),
            inbound_stops=compress(back, line.served[INBOUND]),
            bus_type=problem.fleet[line.bus_type].id if line.bus_type < len(problem.fleet) else "",
        )
    return message


def stop_change_messages(
    problem: RouteProblem, plan: Candidate, changes: Sequence[StopChange]
) -> list[recommendation_pb2.StopChange]:
    messages = []
    for flip, gain in changes:
        ids = {side: problem.directions[side].corridor.stop_ids[stop] for side, stop in flip.stops}
        messages.append(
            recommendation_pb2.StopChange(
                outbound_stop=ids.get(OUTBOUND, ""),
                inbound_stop=ids.get(INBOUND, ""),
                line="" if flip.line == CLOSING else plan.lines[flip.line].id,
                adds_calls=flip.adds_calls,
                gain_minutes=gain,
            )
        )
    return messages


def _closed(message: recommendation_pb2.RoutePlan, side: int, job: DesignJob) -> Flags:
    name, ids = _CLOSED_FIELDS[side], job.given_problem.directions[side].corridor.stop_ids
    numbers = {stop: number for number, stop in enumerate(ids)}
    closed = positions(getattr(message, name), numbers, f"plan.{name}", job.found)
    return np.isin(np.arange(len(ids)), list(closed))


def _as_if_all_were_open(
    problem: RouteProblem, line: RouteLine, closed: tuple[Flags, Flags]
) -> RouteLine:
    """A line that serves every open stop on its way is a local, and gets the closed ones too."""
    everywhere = problem.calling_everywhere(line.turns).served
    skips = (everywhere[side] & ~line.served[side] & ~closed[side] for side in (OUTBOUND, INBOUND))
    return line if any(each.any() for each in skips) else replace(line, served=everywhere)


def _check(plan: Candidate, job: DesignJob) -> None:
    problem, found = job.given_problem, job.found
    if job.route.day_parts and plan.lines and not plan.lines[0].is_all_stop:
        found.error("MISSING", "plan.lines", "over a whole day, one must serve every open stop")
    if not job.route.day_parts:
        _check_buses(plan, job)
    if plan.takes_turns and plan.has_own_types(problem):
        text = "lines with their own types of bus cannot share them out to take turns"
        found.error("CONTRADICTORY_LINE", "plan.takes_turns", text)
    if plan.lines and (riders := _riders_without_a_way(problem, plan)) > 0:
        text = f"{riders:,.1f} riders have no way on these, even with a transfer; serve or close"
        found.error("CONTRADICTORY_LINE", "plan.lines", f"{text} their stops")
    if not plan.closes_stops:
        return
    require_distances(job.route, "plan", found)
    for side, closed in enumerate(plan.closed):
        field, names = f"plan.{_CLOSED_FIELDS[side]}", problem.directions[side].corridor.stop_ids
        ends = {0, len(closed) - 1}
        ends |= {end for line in plan.lines for end in problem.span(line.turns, side)}
        if job.route.day_parts and job.schedule is not None:
            ends |= trip_ends(job.route, job.schedule)[side]
        if stops := sorted(stop for stop in ends if closed[stop]):
            text = f"trips start or end at {quoted(names[stops[0]])}, so it cannot be closed"
            found.error("CONTRADICTORY_LINE", field, text)
        elif np.diff(np.flatnonzero(~closed)).max() - 1 > MOST_CLOSED_IN_A_ROW:
            text = f"at most {MOST_CLOSED_IN_A_ROW} stops in a row can be closed"
            found.error("OUT_OF_RANGE", field, f"{text}, as simulated riders walk no further")


def _riders_without_a_way(problem: RouteProblem, plan: Candidate) -> float:
    """A simulation would charge them only their wait until its end, and could call that a gain."""
    reach, riders = FURTHEST_WALK if problem.walk_minutes is not None else 0, 0.0
    for side, direction in enumerate(problem.directions):
        size, is_open = direction.corridor.size, ~plan.closed[side]
        others = [other.served for other in problem.other_routes if other.direction == side]
        direct = np.zeros((size, size))
        for served in (*(line.served[side] for line in plan.lines), *others):
            nearby = np.convolve(served, np.ones(2 * reach + 1))[reach : reach + size] > 0
            direct += np.triu(np.outer(nearby, nearby))
        has_no_way = (direct @ direct == 0) & np.outer(is_open, is_open)
        riders += float(direction.riders[has_no_way].sum())
    return riders


def _check_buses(plan: Candidate, job: DesignJob) -> None:
    fleet = job.given_problem.fleet
    if plan.buses > (most := sum(kind.buses for kind in fleet)):
        text = f"they take {plan.buses:,} buses, and the fleet has {most:,}"
        job.found.error("OUT_OF_RANGE", "plan.lines", text)
        return
    types = {line.bus_type for line in plan.lines}
    if len(fleet) in types and len(types) > 1:
        text = "either every line names its type of bus, or none does"
        job.found.error("CONTRADICTORY_LINE", "plan.lines", text)
    for number, kind in enumerate(fleet):
        if (used := sum(x.buses for x in plan.lines if x.bus_type == number)) > kind.buses:
            text = f"they take {used:,} buses of type {quoted(kind.id)}, which has {kind.buses:,}"
            job.found.error("OUT_OF_RANGE", "plan.lines", text)


def _warn_about_rules(plan: Candidate, job: DesignJob) -> None:
    problem, rules = job.given_problem, job.given_problem.rules

    def warn(text: str) -> None:
        job.found.warn("RULE_BROKEN", "plan", text)

    if not plan.lines:
        return
    if rules.is_max_lines_given and len(plan.lines) > rules.max_lines:
        warn(f"the plan has {len(plan.lines)} lines, and the rules allow {rules.max_lines}")
    if rules.all_stop_line and not plan.lines[0].is_all_stop:
        warn("no line serves every open stop")
    for line in plan.lines:
        if not problem.allows(line):
            warn(f"line {quoted(line.id)} breaks a rule on the stops that it serves")
    street = [direction.street_alone(direction.street) for direction in job.route.directions]
    for side, direction in enumerate(job.route.directions):
        kept = rules.must_serve[side] | rules.must_stay_open[side] | street[side].timepoints
        for stop in sorted(kept):
            if plan.closed[side][stop]:
                warn(f"{direction.names[direction.street_stops[stop]]} is closed, but must stay")
    flips = Flips(replace(job.route, directions=tuple(street)), problem, both_ways=False)
    if flips.leaves_a_long_gap(plan):
        warn(f"closing stops leaves a gap of over {rules.max_stop_gap:,.0f} m between open ones")
