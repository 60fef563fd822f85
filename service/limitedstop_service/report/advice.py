"""A whole route's recommendation in words: what to do, and what it brings."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

from limitedstop.v1 import recommendation_pb2 as kinds
from limitedstop.v1 import verdict_pb2
from limitedstop.v1.planner_pb2 import DesignRequest, DesignResponse
from limitedstop.v1.route_pb2 import RouteDesign, RouteLine
from limitedstop_service.api.requests.direction import stops_of
from limitedstop_service.api.requests.findings import given
from limitedstop_service.api.responses.gain import (
    Gain,
    changes_nothing,
    compared,
    gain_of,
    runs_of,
)
from limitedstop_service.files.text import counted
from limitedstop_service.report import design_figures, verdicts

VERDICTS = {
    verdict_pb2.VERDICT_GAINS: ("Gains", "in every plausible case"),
    verdict_pb2.VERDICT_DEPENDS: ("Depends", "on what is assumed"),
    verdict_pb2.VERDICT_NO_GAIN: ("No gain", "that is worth a change"),
}
OBSTACLES = {
    kinds.OBSTACLE_FLEET: "needs more buses",
    kinds.OBSTACLE_LINES: "has too many lines",
    kinds.OBSTACLE_STOPS: "breaks a rule on stops",
    kinds.OBSTACLE_HEADWAY: "breaks a headway rule",
    kinds.OBSTACLE_HOURS: "needs more hours",
}
_GRAVE_WARNINGS = ("RIDERS_STRANDED", "BUS_OVERLOADED", "NO_RIDERS")
_MORE_HOURS = 0.02  # the share by which running hours differ from today's, to be worth a word
_MORE_TRIPS = 0.1  # likewise for trips
FEWEST_TRIPS_OF_A_LINE = 6
_MOST_NAMED = 3  # of the stops that a line gains or loses, and of the lines with unchanged trips


@dataclass(frozen=True)
class Advice:
    request: DesignRequest
    response: DesignResponse

    @property
    def baseline(self) -> RouteDesign:
        return compared(self.response)[1]

    @property
    def baseline_name(self) -> str:
        return compared(self.response)[0]

    @property
    def is_a_change(self) -> bool:
        return not changes_nothing(self.response)

    @property
    def is_own_plan(self) -> bool:
        return self.response.recommendation.own_plan

    @property
    def must_change(self) -> bool:
        """The search could not keep the baseline."""
        return not self.baseline.feasible and not self.is_own_plan

    @property
    def riders(self) -> float:
        """Of the period; 0 if nothing was simulated."""
        return self.response.effects.simulated_service.riders

    @property
    def gain(self) -> Gain | None:
        """Of a change that was simulated."""
        gain = gain_of(self.response)
        return gain if self.is_a_change and gain and gain.simulated and self.riders else None

    @property
    def headline(self) -> str:
        if not self.is_a_change and self.is_own_plan:
            return f"This is {self.baseline_name}, unchanged."
        if not self.is_a_change:
            reason = "no change that was tried is worth making"
            if any(each.obstacle for each in self.response.recommendation.alternatives):
                reason = "no change that fits the buses and the rules is worth making"
            if self.response.cut_short:
                reason = "nothing better was found before the search was stopped"
            return f"Keep {self.baseline_name}: {reason}."
        action = self._action
        text = f"The plan is to {action}" if self.is_own_plan else action[0].upper() + action[1:]
        if self.must_change:
            obstacle = self.response.recommendation.alternatives[0].obstacle
            fault = OBSTACLES.get(obstacle, "breaks a rule")
            text = f"{self.baseline_name.capitalize()} {fault}, and cannot be kept. {text}"
        if (gain := self.gain) is None:
            return f"{text}, with {self._buses}. This is not simulated."
        return (
            f"{text}: riders {'gain' if gain.minutes >= 0 else 'lose'} "
            f"{minutes_each(abs(gain.minutes) / self.riders)} minutes each "
            f"({abs(gain.share):.1%}) on {self.baseline_name}, with {self._buses}."
        )

    @property
    def steps(self) -> list[str]:
        """One for each line, and what the change takes."""
        if not self.is_a_change:
            return []
        lines = self.response.design.lines
        steps = [self._step(line) for line in lines]
        names = {line.id for line in lines}
        if ended := [self._as_ended(line) for line in self._today_lines if line.id not in names]:
            steps.append(f"No longer run: {'; '.join(ended)}.")
        return [*steps, *self._running_hours()]

    @property
    def verdict(self) -> list[str]:
        """It is on the best change, whether or not that is recommended."""
        verdict, alternatives = self.response.verdict, self.response.recommendation.alternatives
        sentences = verdicts.sentences(verdict)
        judged = next((a for a in alternatives if a.judged and not a.recommended), None)
        if judged is not None and verdict.summary:
            sentences[0] = f"The best change is {self.name_of(judged).lower()}. {sentences[0]}"
        elif verdict.kind == verdict_pb2.VERDICT_NO_GAIN and self.must_change:
            sentences[0] = "It is the best that was found within the buses and the rules."
        grave = (each.message for each in self.response.warnings if each.code in _GRAVE_WARNINGS)
        own = next((a for a in alternatives if a.judged and self.is_own_plan), None)
        if own is not None and own.obstacle:
            sentences.insert(0, f"The plan {OBSTACLES[own.obstacle]}, so it cannot run as it is.")
        return [*sentences, *(f"Take care: {message}." for message in islice(grave, 1))]

    @property
    def figures(self) -> list[tuple[str, str]]:
        """Each with what it means."""
        figures = []
        if (gain := self.gain) is not None:
            assert gain.simulated is not None
            verb, sign = ("gained", 1) if gain.minutes >= 0 else ("lost", -1)
            low, high = sorted((sign * gain.simulated.low, sign * gain.simulated.high))
            interval = f"{low:,.0f} to {high:,.0f}"
            figures += [
                (f"{minutes_each(abs(gain.minutes) / self.riders)} min", f"{verb} by each rider"),
                (f"{abs(gain.minutes):,.0f} min", f"by all {self.riders:,.0f} riders ({interval})"),
            ]
        buses, before = self.response.design.buses, self.baseline.buses
        as_before = "as" if buses == before else f"against {before} in"
        figures.append((counted(buses, "bus", "buses"), f"{as_before} {self.baseline_name}"))
        kind = self.response.verdict.kind
        if kind == verdict_pb2.VERDICT_NO_GAIN and self.must_change:
            figures.append(("No gain", f"on {self.baseline_name}, which cannot be kept"))
        elif kind in VERDICTS and (self.is_a_change or not self.is_own_plan):
            figures.append(VERDICTS[kind])
        return figures

    @property
    def certainty(self) -> str:
        runs = runs_of(self.response)
        if self.is_own_plan:
            simulated = f", and its figures are from {counted(runs, 'run')}" if runs else ""
            return f"The plan is the request's own{simulated}. Nothing was searched."
        tried = self.response.recommendation.services_tried + 1  # with all-stop service
        text = f"The search simulated {counted(tried, 'service')}"
        if self.response.cut_short:
            text += " before it was stopped"
        text += ", and proves nothing: better ones may exist."
        if runs:
            text += f" The figures are from {runs:,} other runs than those that ranked them."
        return text

    @property
    def not_weighed(self) -> list[str]:
        """What the request kept from the search, and a planner may have wanted."""
        said, route = [], self.request.route
        for line, trips in self._fixed_trips.most_common(_MOST_NAMED):
            text = (
                f"Unchanged: {counted(trips, 'trip')} of line {line or route.id}, off the street "
                "for a while or too few for a line."
            )
            if trips >= FEWEST_TRIPS_OF_A_LINE and line not in {x.id for x in self._today_lines}:
                text += " --replace-branches lets the search replace a line that leaves the street."
            said.append(text)
        fleet, today = sum(kind.buses for kind in route.fleet), self.baseline.buses
        if fleet < today and route.HasField("schedule") and self.baseline.feasible:
            said.append(
                f"The search had {counted(fleet, 'bus', 'buses')}. Today's trips take {today} "
                f"unless buses are shared with other routes; --buses {today} gives it as many."
            )
        if not self.request.rules.may_close_stops and not self.is_own_plan:
            said.append("Closing stops was not weighed; --may-close-stops allows it.")
        return said

    @property
    def of_the_day(self) -> list[verdicts.Table]:
        """Tables that only a whole day has."""
        return []

    def name_of(self, alternative: kinds.Alternative) -> str:
        lines = alternative.design.lines
        return {
            kinds.CHANGE_NONE: "Today's service",
            kinds.CHANGE_EVEN_TIMES: "Evener times",
            kinds.CHANGE_ALL_STOP: "All-stop service",
            kinds.CHANGE_LIMITED: "A limited" if len(lines) < 3 else "Several limiteds",
            kinds.CHANGE_SHORT_TURN: "A short turn",
            kinds.CHANGE_CLOSE_STOPS: f"Closing {counted(alternative.closed_stops, 'stop')}",
        }.get(alternative.change, "Another change")

    def stop_name(self, side: int, stop_id: str) -> str:
        stops = self.request.route.directions[side].corridor.stops
        return next((stop.name or stop.id for stop in stops if stop.id == stop_id), stop_id)

    def open_stops(self, side: int) -> list[str]:
        closed = {s.id for s in self.response.recommendation.closed_stops if s.inbound == side}
        stops = self.request.route.directions[side].corridor.stops
        return [stop.id for stop in stops if stop.id not in closed]

    def skips_stops(self, line: RouteLine) -> bool:
        """Open ones between its ends, or all of one direction."""
        for side in (0, 1):
            served, stops = stops_of(line, side), self.open_stops(side)
            if not served or stops.index(served[-1]) - stops.index(served[0]) >= len(served):
                return True
        return False

    def turns_short(self, line: RouteLine) -> bool:
        side = 0 if line.outbound_stops else 1
        served, stops = stops_of(line, side), self.open_stops(side)
        return (served[0], served[-1]) != (stops[0], stops[-1])

    @property
    def _today_lines(self) -> list[RouteLine]:
        return list(self.response.today.lines)

    @property
    def _fixed_trips(self) -> Counter[str]:
        """By line."""
        return Counter(trip.line for trip in design_figures.fixed_trips(self.request.route))

    def _as_ended(self, line: RouteLine) -> str:
        if self.turns_short(line):
            return f"the short trips {self._between(line)}"
        staying = self._fixed_trips[line.id]
        return f"{line.id}, but for {counted(staying, 'unchanged trip')}" if staying else line.id

    def _between(self, line: RouteLine) -> str:
        side = 0 if line.outbound_stops else 1
        first, *_, last = (self.stop_name(side, stop) for stop in stops_of(line, side))
        return f"between {first} and {last}"

    def _running_hours(self) -> Iterator[str]:
        """The same buses can run for longer: where they rest less, or where today's service
        thins out within the period."""
        period = given(self.request.route.directions[0].corridor, "period_minutes", 120)
        before, after = self.request.route.schedule.trips, self.response.design.schedule.trips
        old, new = (
            sum(
                max(trip.stop_minutes, default=math.nan) / 60
                for trip in trips
                if 0 <= trip.departure_minutes < period
            )
            for trips in (before, after)
        )
        if old > 0 and abs(new / old - 1) >= _MORE_HOURS:
            yield (
                f"The period's trips run for {new:,.1f} hours, against {old:,.1f} today "
                f"({new / old - 1:+.0%})."
            )

    @property
    def _buses(self) -> str:
        buses, before = self.response.design.buses, self.baseline.buses
        text = counted(buses, "bus", "buses")
        if buses < before and self.request.route.HasField("schedule"):
            return text  # none is saved, as today's trips around the period stay
        return f"the same {text}" if buses == before else f"{text}, not {before}"

    @property
    def _action(self) -> str:
        if self._keeps_the_stops:
            lines, before = self.response.design.lines, self._today_lines
            old, new = ({x.id: self._buses_of(x) for x in own} for own in (before, lines))
            if old != new and len(lines) > 1:
                return "keep today's lines and stops, and share out their buses anew"
            if _frequency(lines) > (1 + _MORE_TRIPS) * _frequency(before):
                return "keep today's lines and stops, even out their times, and run them more often"
            return "keep today's lines and stops, and even out their times"
        return " and ".join([*self._action_on_stops(), *self._actions_on_lines()])

    def _action_on_stops(self) -> Iterator[str]:
        if closed := len(self.response.recommendation.closed_stops):
            total = sum(len(each.corridor.stops) for each in self.request.route.directions)
            yield f"close {closed} of the {total} stops"

    def _actions_on_lines(self) -> Iterator[str]:
        lines, known = self.response.design.lines, {line.id for line in self._today_lines}
        others = [line for line in lines if self.skips_stops(line) or self.turns_short(line)]
        if not others:
            yield f"run one line at {self._every_stop}"
        if len(others) > 1:
            yield f"run {len(others)} lines beside the local"
            return
        for line in others:
            kind = "short turn" if self.turns_short(line) else "limited"
            if self.turns_short(line) and self.skips_stops(line):
                kind = "limited short turn"
            if line.id in known:
                yield f"revise the {kind} {line.id}" if line.id != kind else f"revise the {kind}"
            else:
                yield f"run a {kind} every {headway_of(line)} minutes"

    @property
    def _keeps_the_stops(self) -> bool:
        """Each line is one of today's."""
        before, after = (
            sorted((stops_of(line, 0), stops_of(line, 1)) for line in lines)
            for lines in (self._today_lines, self.response.design.lines)
        )
        return before == after or self.response.recommendation.change == kinds.CHANGE_EVEN_TIMES

    @property
    def _every_stop(self) -> str:
        return "every open stop" if self.response.recommendation.closed_stops else "every stop"

    def _buses_of(self, line: RouteLine) -> str:
        text = counted(line.buses, "bus", "buses")
        if sum(kind.buses > 0 for kind in self.request.route.fleet) < 2:
            return text
        return f"{text} of type {line.bus_type}" if line.bus_type else f"{text} of mixed types"

    def _step(self, line: RouteLine) -> str:
        name = f"Line {line.id}" if line.id[:1].isdigit() else line.id
        text = f"{name}: {self._buses_of(line)}, every {headway_of(line)} minutes"
        before = next((each for each in self._today_lines if each.id == line.id), None)
        if before is not None:
            text += f" (today {self._buses_of(before)}, every {headway_of(before)})"
        side = 0 if line.outbound_stops else 1
        if self.turns_short(line):
            text += f", {self._between(line)}"
        if not self.skips_stops(line):
            return f"{text}, at {self._every_stop}."
        if line.outbound_stops and line.inbound_stops:
            text += f", at {len(line.outbound_stops)} stops out and {len(line.inbound_stops)} back."
        else:
            way = "inbound, and empty outbound" if side else "outbound, and empty inbound"
            text += f", at {len(stops_of(line, side))} stops {way}."
        return text + (self._stop_changes(before, line) if before is not None else "")

    def _stop_changes(self, before: RouteLine, after: RouteLine) -> str:
        parts, open_stops = [], [set(self.open_stops(side)) for side in (0, 1)]
        for verb, one, other in (("adds", after, before), ("drops", before, after)):
            names = []
            for side in (0, 1):
                lacking = open_stops[side].difference(stops_of(other, side))
                names += [self.stop_name(side, s) for s in stops_of(one, side) if s in lacking]
            if len(set(names)) > _MOST_NAMED:
                parts.append(f"{verb} {len(names)} stops")
            elif names:
                parts.append(f"{verb} {', '.join(dict.fromkeys(names))}")
        return f" It {', and '.join(parts)}." if parts else ""


def _frequency(lines: Iterable[RouteLine]) -> float:
    return sum(1 / line.headway_minutes for line in lines if line.headway_minutes > 0)


def headway_of(line: RouteLine) -> str:
    return f"{line.headway_minutes:.1f}".removesuffix(".0")


def minutes_each(minutes: float, sign: str = "") -> str:
    """With a second decimal where the first would say little."""
    return f"{minutes:{sign}z.{1 if abs(minutes) >= 0.995 else 2}f}"
