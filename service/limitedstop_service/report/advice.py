"""A whole route's recommendation in words: what to do, and what it brings."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from limitedstop.v1 import recommendation_pb2 as kinds
from limitedstop.v1 import verdict_pb2
from limitedstop.v1.planner_pb2 import DesignRequest, DesignResponse, SolveRequest
from limitedstop.v1.route_pb2 import RouteDesign, RouteLine
from limitedstop_service.api.responses.gain import (
    Gain,
    Response,
    changes_nothing,
    compared,
    gain_of,
    recommendation_of,
)
from limitedstop_service.files.request_json import RouteRequest
from limitedstop_service.report import design_figures, verdicts

_VERDICTS = {
    verdict_pb2.VERDICT_GAINS: ("Gains", "in every plausible case"),
    verdict_pb2.VERDICT_DEPENDS: ("Depends", "on what is assumed"),
    verdict_pb2.VERDICT_NO_GAIN: ("No gain", "that is worth a change"),
}
_MOST_NAMED = 3  # of the stops that a line gains or loses


@dataclass(frozen=True)
class Advice:
    request: DesignRequest
    response: DesignResponse

    @staticmethod
    def of(request: SolveRequest | RouteRequest, response: Response) -> "Advice | None":
        """None unless the answer is a route's recommendation."""
        if not isinstance(request, DesignRequest) or not isinstance(response, DesignResponse):
            return None
        return None if recommendation_of(response) is None else Advice(request, response)

    @property
    def baseline(self) -> RouteDesign:
        return compared(self.response)[1]

    @property
    def baseline_name(self) -> str:
        return "today's service" if self.response.HasField("today") else "all-stop service"

    @property
    def is_a_change(self) -> bool:
        return not changes_nothing(self.response)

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
        if not self.is_a_change:
            reason = "no change that was tried is worth making"
            if self.response.cut_short:
                reason = "nothing better was found before the search was stopped"
            return f"Keep {self.baseline_name}: {reason}."
        text = self._action[0].upper() + self._action[1:]
        if (gain := self.gain) is None:
            return f"{text}, with {self._buses}. This is not simulated."
        return (
            f"{text}: riders {'gain' if gain.minutes >= 0 else 'lose'} "
            f"{minutes_each(abs(gain.minutes) / self.riders)} minutes each "
            f"({abs(gain.share):.1%}) on {self.baseline_name}, with {self._buses}."
        )

    @property
    def steps(self) -> list[str]:
        """One for each line that changes."""
        if not self.is_a_change:
            return []
        lines = self.response.design.lines
        names = {line.id for line in lines}
        ended = [line.id for line in self._today_lines if line.id not in names]
        steps = [self._step(line) for line in lines]
        return steps + [f"No longer run: {', '.join(ended)}."] * bool(ended)

    @property
    def verdict(self) -> list[str]:
        """It is on the best change, whether or not that is recommended."""
        sentences = verdicts.sentences(self.response.verdict)
        alternatives = self.response.recommendation.alternatives
        judged = next((a for a in alternatives if a.judged and not a.recommended), None)
        if judged is not None and self.response.verdict.summary:
            sentences[0] = f"The best change is {self.name_of(judged).lower()}. {sentences[0]}"
        return sentences

    @property
    def figures(self) -> list[tuple[str, str]]:
        """Each with what it means."""
        figures = []
        if (gain := self.gain) is not None:
            assert gain.simulated is not None
            interval = f"{gain.simulated.low:,.0f} to {gain.simulated.high:,.0f}"
            figures += [
                (f"{minutes_each(gain.minutes / self.riders)} min", "gained by each rider"),
                (f"{gain.minutes:,.0f} min", f"by all {self.riders:,.0f} riders ({interval})"),
            ]
        buses, before = self.response.design.buses, self.baseline.buses
        as_before = "as" if buses == before else f"against {before} in"
        figures.append((f"{buses} buses", f"{as_before} {self.baseline_name}"))
        if self.response.verdict.kind in _VERDICTS:
            figures.append(_VERDICTS[self.response.verdict.kind])
        return figures

    @property
    def certainty(self) -> str:
        runs = self.response.effects.simulated.runs
        tried = self.response.recommendation.services_tried
        text = f"The search simulated {tried:,} services"
        if self.response.cut_short:
            text += " before it was stopped"
        text += ", and proves nothing: better ones may exist."
        if runs:
            text += f" The figures are from {runs:,} runs that had no part in the choice."
        return text

    @property
    def not_weighed(self) -> list[str]:
        """What the request kept from the search, and a planner may have wanted."""
        said = []
        fixed = Counter(trip.line for trip in design_figures.fixed_trips(self.request.route))
        if fixed:
            lines = ", ".join(f"{n} of {line or 'the route'}" for line, n in fixed.most_common(3))
            said.append(
                f"{fixed.total()} trips stay as they are ({lines}), since they leave the street or "
                "are too few for a line. --replace-branches lets the search replace a line that "
                "leaves the street for a while."
            )
        fleet = sum(kind.buses for kind in self.request.route.fleet)
        if fleet < self.baseline.buses and self.request.route.HasField("schedule"):
            said.append(
                f"The search had {fleet} buses, but today's trips take {self.baseline.buses} if "
                f"no bus works another route; --buses {self.baseline.buses} gives it as many."
            )
        if not self.request.rules.may_close_stops:
            said.append("Closing stops was not weighed; --may-close-stops allows it.")
        return said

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
    def _buses(self) -> str:
        buses, before = self.response.design.buses, self.baseline.buses
        if buses < before and self.request.route.HasField("schedule"):
            return f"{buses} buses"  # none is saved, as today's trips around the period stay
        return f"the same {buses} buses" if buses == before else f"{buses} buses, not {before}"

    @property
    def _action(self) -> str:
        recommendation = self.response.recommendation
        if recommendation.change == kinds.CHANGE_EVEN_TIMES:
            return "keep today's lines and stops, and even out their times"
        actions = list(self._actions_on_lines())
        if closed := len(recommendation.closed_stops):
            total = sum(len(each.corridor.stops) for each in self.request.route.directions)
            actions.insert(0, f"close {closed} of the {total} stops")
        return " and ".join(actions)

    def _actions_on_lines(self) -> Iterator[str]:
        lines, known = self.response.design.lines, {line.id for line in self._today_lines}
        others = [line for line in lines if self.skips_stops(line) or self.turns_short(line)]
        if not others:
            yield f"run one line at every {'open ' * bool(self._closes_stops)}stop"
        for line in others:
            kind = "limited" if self.skips_stops(line) else "short turn"
            if line.id in known:
                yield f"revise the {kind} {line.id}" if line.id != kind else f"revise the {kind}"
            else:
                yield f"run a {kind} every {headway_of(line)} minutes"

    @property
    def _closes_stops(self) -> bool:
        return bool(self.response.recommendation.closed_stops)

    def _step(self, line: RouteLine) -> str:
        name = f"Line {line.id}" if line.id[:1].isdigit() else line.id
        text = f"{name}: {counted(line.buses, 'bus', 'buses')}, every {headway_of(line)} minutes"
        before = next((each for each in self._today_lines if each.id == line.id), None)
        if before is not None:
            text += f" (today {before.buses}, every {headway_of(before)})"
        side = 0 if line.outbound_stops else 1
        if self.turns_short(line):
            first, *_, last = (self.stop_name(side, stop) for stop in stops_of(line, side))
            text += f", between {first} and {last}"
        if not self.skips_stops(line):
            return f"{text}, at every {'open ' * self._closes_stops}stop."
        if line.outbound_stops and line.inbound_stops:
            text += f", at {len(line.outbound_stops)} stops out and {len(line.inbound_stops)} back."
        else:
            way = "inbound, and empty outbound" if side else "outbound, and empty inbound"
            text += f", at {len(stops_of(line, side))} stops {way}."
        return text + (self._stop_changes(before, line) if before is not None else "")

    def _stop_changes(self, before: RouteLine, after: RouteLine) -> str:
        parts = []
        for verb, one, other in (("adds", after, before), ("drops", before, after)):
            names = [
                self.stop_name(side, stop)
                for side in (0, 1)
                for stop in stops_of(one, side)
                if stop not in stops_of(other, side) and stop in self.open_stops(side)
            ]
            if len(set(names)) > _MOST_NAMED:
                parts.append(f"{verb} {len(names)} stops")
            elif names:
                parts.append(f"{verb} {', '.join(dict.fromkeys(names))}")
        return f" It {', and '.join(parts)}." if parts else ""


def stops_of(line: RouteLine, side: int) -> list[str]:
    return list(line.inbound_stops if side else line.outbound_stops)


def headway_of(line: RouteLine) -> str:
    return f"{line.headway_minutes:.1f}".removesuffix(".0")


def minutes_each(minutes: float, sign: str = "") -> str:
    """With a second decimal where the first would say little."""
    return f"{minutes:{sign}z.{1 if abs(minutes) >= 1 else 2}f}"


def counted(count: int, one: str, several: str | None = None) -> str:
    return f"1 {one}" if count == 1 else f"{count:,} {several or one + 's'}"
