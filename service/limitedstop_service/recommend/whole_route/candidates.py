"""A service that the search may try: its lines with their buses, and the stops that it closes."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from limitedstop_service.model.arrays import Flags
from limitedstop_service.model.lines import RouteLine, RouteProblem
from limitedstop_service.model.recommendation import Change


@dataclass(frozen=True, eq=False)
class Candidate:
    """A line's `served` may hold closed stops, so that it is a local again if they reopen."""

    lines: tuple[RouteLine, ...]  # one that serves every stop comes first
    closed: tuple[Flags, Flags]
    # The lines have one headway. Their buses then follow from that, and only their sum is read.
    takes_turns: bool = False
    # When the lines after the first leave, as a share of a headway after it.
    phase: float = 0.5
    # Lines that take turns wait at the far end long enough to have that phase inbound too.
    turns_both_ways: bool = False
    # Each line keeps its buses even if the headways are nearly equal. Otherwise those take turns.
    is_split_fixed: bool = False

    @staticmethod
    def of(problem: RouteProblem, lines: tuple[RouteLine, ...]) -> "Candidate":
        """With every stop open."""
        out, back = (np.zeros(each.corridor.size, np.bool_) for each in problem.directions)
        in_order = sorted(lines, key=lambda line: not line.is_all_stop)
        return Candidate(tuple(in_order), closed=(out, back))

    @cached_property
    def key(self) -> tuple[object, ...]:
        """Equal for two candidates that run alike."""
        buses = self.buses if self.takes_turns else tuple(line.buses for line in self.lines)
        return self.stops_key, buses, tuple(line.bus_type for line in self.lines), self.timing

    @property
    def timing(self) -> tuple[object, ...]:
        """How its lines' departures lie among each other."""
        return self.takes_turns, self.phase, self.turns_both_ways

    @cached_property
    def stops_key(self) -> tuple[object, ...]:
        """Equal for two candidates whose lines make the same calls."""
        return tuple(
            (line.turns, *(self.calls(line, side).tobytes() for side in (0, 1)))
            for line in self.lines
        )

    @property
    def buses(self) -> int:
        return sum(line.buses for line in self.lines)

    @property
    def closes_stops(self) -> bool:
        return any(flags.any() for flags in self.closed)

    @property
    def has_twin_lines(self) -> bool:
        """Two lines that make the same calls are one line, badly timed."""
        return len(set(self.stops_key)) < len(self.lines)

    def has_own_types(self, problem: RouteProblem) -> bool:
        """Each line is bound to one of several types of bus, so no bus can move between them."""
        return len(problem.types_with_buses) > 1 and self.lines[0].bus_type < len(problem.fleet)

    def calls(self, line: RouteLine, side: int) -> Flags:
        return line.served[side] & ~self.closed[side]

    def with_buses(self, buses: list[int]) -> "Candidate":
        """And each at its own headway."""
        lines = (replace(line, buses=own) for line, own in zip(self.lines, buses, strict=True))
        return Candidate(tuple(lines), self.closed)

    def on_the_mixed_fleet(self, problem: RouteProblem) -> "Candidate":
        """With no line bound to one type of bus, if there are several."""
        if len(problem.types_with_buses) == 1:
            return self
        mixed = (replace(line, bus_type=len(problem.fleet)) for line in self.lines)
        return replace(self, lines=tuple(mixed), is_split_fixed=False)

    def with_line(self, number: int, line: RouteLine) -> "Candidate":
        return replace(self, lines=(*self.lines[:number], line, *self.lines[number + 1 :]))

    def with_a_local(self, problem: RouteProblem) -> "Candidate":
        """Its first line is made to serve every stop."""
        everywhere = problem.calling_everywhere()
        local = replace(self.lines[0], turns=everywhere.turns, served=everywhere.served)
        return self.with_line(0, local)

    def change(self, problem: RouteProblem, today: "Candidate | None") -> Change:
        """Its kind, if it is not today's service itself."""
        if self.closes_stops:
            return Change.CLOSE_STOPS
        if len(self.lines) == 1 and self.lines[0].is_all_stop:
            return Change.ALL_STOP
        if today is not None and set(self.stops_key) == set(today.stops_key):
            return Change.EVEN_TIMES
        if any(line.turns != (0, len(problem.turn_points) - 1) for line in self.lines):
            return Change.SHORT_TURN
        return Change.LIMITED
