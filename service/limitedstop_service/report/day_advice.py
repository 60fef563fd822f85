"""A whole day's recommendation in words, where they differ from one period's."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np

from limitedstop.v1 import recommendation_pb2 as kinds
from limitedstop.v1.planner_pb2 import DesignRequest, DesignResponse, SolveRequest
from limitedstop.v1.route_pb2 import DayPart, RouteLine, RouteTrip
from limitedstop.v1.schedule_pb2 import Schedule
from limitedstop_service.api.requests.direction import stops_of
from limitedstop_service.api.requests.schedule import routes_of_duties
from limitedstop_service.api.responses.gain import Response, recommendation_of
from limitedstop_service.files.clock import format_time, parse_time
from limitedstop_service.files.request_json import RouteRequest
from limitedstop_service.files.text import counted
from limitedstop_service.model.service_hours import LONGEST_WAIT_MINUTES
from limitedstop_service.report.advice import FEWEST_TRIPS_OF_A_LINE, OBSTACLES, Advice
from limitedstop_service.report.verdicts import Table

TOO_SELDOM = "Keep: buses come too seldom to be retimed"
_MOST_LINES = 3  # in the table of the day's parts
_TIMES = re.compile(r"[\d:\s-]*(to[\d:\s]+)?")  # a part's name that only repeats its hours
_FEWER_TRIPS = 0.95  # of today's, from which that is worth a word


def advice_of(request: SolveRequest | RouteRequest, response: Response) -> Advice | None:
    """None unless the answer is a route's recommendation."""
    if not isinstance(request, DesignRequest) or not isinstance(response, DesignResponse):
        return None
    if (recommendation := recommendation_of(response)) is None:
        return None
    return (DayAdvice if recommendation.HasField("day") else Advice)(request, response)


@dataclass(frozen=True)
class DayAdvice(Advice):
    @property
    def headline(self) -> str:
        if self._is_left_alone:
            return "Keep today's service: its buses come too seldom to be retimed."
        return super().headline

    @property
    def in_short(self) -> str:
        """What to do, for a list of routes."""
        if self.is_a_change and self.must_change:
            fault = OBSTACLES.get(self.response.recommendation.alternatives[0].obstacle)
            return f"Today's service {fault}, so {self._action}"
        if self.is_a_change:
            return self._action[0].upper() + self._action[1:]
        return TOO_SELDOM if self._is_left_alone else "Keep: no change gains enough"

    @property
    def _is_left_alone(self) -> bool:
        recommendation = self.response.recommendation
        is_alone = len(recommendation.alternatives) == 1 and not self.is_own_plan
        return is_alone and not recommendation.day.frequent_trips

    @property
    def steps(self) -> list[str]:
        """One for each line, and what the day takes."""
        if not self.is_a_change:
            return []
        design, today = self.response.design, self.response.today
        steps = [self._day_step(line) for line in design.lines]
        running = {trip.line for trip in design.schedule.trips}
        if ended := [x for x in self._line_names(self.request.route.schedule) if x not in running]:
            steps.append(f"No longer run: {', '.join(ended)}.")
        steps.append(
            f"The day takes {design.bus_hours:,.1f} bus-hours, against {today.bus_hours:,.1f} "
            "today."
        )
        if (spare := self.response.recommendation.day.spare_buses) > max(
            today.buses - design.buses, 0
        ):
            buses = counted(spare, "bus", "buses")
            steps.append(f"Or, with riders no worse off than today, {buses} could be saved.")
        return steps

    @property
    def not_weighed(self) -> list[str]:
        frequent = self.response.recommendation.day.frequent_trips
        trips, said = len(self.request.route.schedule.trips), super().not_weighed
        if frequent:
            text = (
                f"The search could replace {frequent:,} of today's {trips:,} trips. The others "
                "keep their departures: the first and the last, and those of hours when buses come "
                "seldom or riders were not counted."
            )
            said.insert(0, text)
        if others := self.shared_with:
            most = _most_under_way(self.response.design.schedule)
            said.append(
                f"The buses include all that also work route {', '.join(others)}. At most {most} "
                "are on this route's trips at once."
            )
        return said

    @property
    def of_the_day(self) -> list[Table]:
        route, schedules = self.request.route, {"today": self.request.route.schedule}
        if self.is_a_change:
            schedules["plan"] = self.response.design.schedule
        names = dict.fromkeys(
            name for each in schedules.values() for name in self._line_names(each)
        )
        columns = [
            (line, when, schedule)
            for line in list(names)[:_MOST_LINES]
            for when, schedule in schedules.items()
            if line in self._line_names(schedule)
        ]
        rows = []
        for part in route.day_parts:
            hours = f"{self.clock(part.start_minutes)} to {self.clock(part.end_minutes)}"
            name = "" if _TIMES.fullmatch(part.name) else f"{part.name}, "
            rows.append([name + hours, *(_headway(own, line, part) for line, _, own in columns)])
        table = Table(
            name="day",
            heading="Through the day",
            caption="The mean minutes between each line's buses, and its trips both ways.",
            header=[
                "Minutes apart (trips)",
                *(f"{line} {when}".strip() for line, when, _ in columns),
            ],
            rows=rows,
            text_columns=(0,),
        )
        return [table]

    @property
    def shared_with(self) -> list[str]:
        """The other routes that its buses work."""
        return routes_of_duties(self.request.route.schedule)

    @property
    def has_a_fixed_line(self) -> bool:
        """Beside frequent trips, one that the search would replace if it kept to the street."""
        trips = Counter(trip.line for trip in self.request.route.schedule.trips)
        is_frequent = self.response.recommendation.day.frequent_trips > 0
        fixed = self._fixed_trips.items()
        return is_frequent and any(n >= max(FEWEST_TRIPS_OF_A_LINE, trips[x] / 2) for x, n in fixed)

    def name_of(self, alternative: kinds.Alternative) -> str:
        if alternative.change == kinds.CHANGE_EVEN_TIMES:
            return "Today's lines at other times"
        return super().name_of(alternative)

    def clock(self, minutes: float) -> str:
        """Of a time in the route's period."""
        return format_time(self.start + 60 * minutes)[:-3]

    @property
    def start(self) -> int:
        """Of the route's period, in seconds of the day."""
        return parse_time(self.request.route.directions[0].corridor.gtfs.window_start) or 0

    @property
    def _buses(self) -> str:
        buses, before = self.response.design.buses, self.baseline.buses
        text = f"{counted(buses, 'bus', 'buses')} at the peak"
        return f"the same {text}" if buses == before else f"{text}, not {before}"

    @property
    def _action(self) -> str:
        recommendation, actions = self.response.recommendation, list(self._action_on_stops())
        new = [line for line in self.response.design.lines if self._new_trips(line)]
        others = [line for line in new if self.skips_stops(line) or self.turns_short(line)]
        if recommendation.change == kinds.CHANGE_EVEN_TIMES and not others:
            trips, before = (
                len(r.schedule.trips) for r in (self.response.design, self.request.route)
            )
            fewer = f", with {before - trips} fewer" if trips < _FEWER_TRIPS * before else ""
            return f"keep today's lines and stops, and retime their trips{fewer}"
        today = {each.id: each for each in self._today_lines}
        for line in others:
            kind = "limited" if self.skips_stops(line) else "short turn"
            name = f"the {kind} {line.id}" if line.id in today else f"a {kind}"
            if line.id in today and self._stop_changes(today[line.id], line):
                name += " with other stops"
            actions.append(f"run {name} {_hours_of(self, self._new_trips(line))}")
        if new and not others and not (recommendation.closed_stops and len(self._today_lines) == 1):
            actions.append(
                f"run one evenly spaced line at {self._every_stop} in the frequent hours"
            )
        return " and ".join(actions) or "retime today's trips"

    def _trips_of(self, line: RouteLine) -> list[RouteTrip]:
        return [trip for trip in self.response.design.trips if trip.line == line.id]

    def _new_trips(self, line: RouteLine) -> list[RouteTrip]:
        known = {trip.id for trip in self.request.route.schedule.trips}
        return [trip for trip in self._trips_of(line) if trip.id not in known]

    def _line_names(self, schedule: Schedule) -> list[str]:
        """That with the most trips first."""
        return [name for name, _ in Counter(trip.line for trip in schedule.trips).most_common()]

    def _day_step(self, line: RouteLine) -> str:
        trips, name = self._trips_of(line), f"Line {line.id}" if line.id[:1].isdigit() else line.id
        text = f"{name}: {counted(len(trips), 'trip')} {_hours_of(self, trips)}"
        if self.turns_short(line):
            text += f", {self._between(line)}"
        if self.skips_stops(line) and line.outbound_stops and line.inbound_stops:
            text += f", at {len(line.outbound_stops)} stops out and {len(line.inbound_stops)} back"
        elif not (line.outbound_stops and line.inbound_stops):
            way = "inbound" if line.inbound_stops else "outbound"
            text += f", {way} only, at {len(stops_of(line, bool(line.inbound_stops)))} stops"
        else:
            text += f", at {self._every_stop}"
        before = next((each for each in self._today_lines if each.id == line.id), None)
        if before is not None and self.skips_stops(line) and self._new_trips(line):
            return f"{text}.{self._stop_changes(before, line)}"
        return f"{text}."


def _hours_of(advice: DayAdvice, trips: Sequence[RouteTrip]) -> str:
    """In which they leave."""
    spans = [
        f"from {advice.clock(first)} to {advice.clock(last)}"
        if last > first
        else f"at {advice.clock(first)}"
        for first, last in _runs(sorted(trip.departure_minutes for trip in trips))
    ]
    return " and ".join(spans) if len(spans) <= 3 else "at scattered times"


def _runs(times: Sequence[float]) -> Iterator[tuple[float, float]]:
    first = times[0]
    for time, following in pairwise([*times, float("inf")]):
        if following - time > LONGEST_WAIT_MINUTES:
            yield first, time
            first = following


def _headway(schedule: Schedule, line: str, part: DayPart) -> str:
    start, end = part.start_minutes, part.end_minutes
    trips = [t for t in schedule.trips if t.line == line and start <= t.departure_minutes < end]
    gaps = [
        gap
        for side in (0, 1)
        for gap in np.diff(sorted(t.departure_minutes for t in trips if t.inbound == side))
        if gap <= LONGEST_WAIT_MINUTES
    ]
    if not gaps:
        return f"({len(trips)})" if trips else "none"
    return f"{np.mean(gaps):.1f} ({len(trips)})"


def _most_under_way(schedule: Schedule) -> int:
    starts = [(trip.departure_minutes, 1) for trip in schedule.trips]
    ends = [(t.departure_minutes + max(t.stop_minutes, default=0), -1) for t in schedule.trips]
    return max(accumulate(change for _, change in sorted(starts + ends)))
