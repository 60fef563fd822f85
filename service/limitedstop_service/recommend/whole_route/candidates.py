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
    # If the lines keep step: each one's trips in their common cycle. Its buses then follow from
    # that, and only their sum is read.
    step: tuple[int, ...] = ()
    # When the lines after the first leave, as a share of a headway after it.
    phase: float = 0.5
    # Lines in step wait at the far end for as long as it takes to have that phase inbound too.
    steps_both_ways: bool = False

    @staticmethod
    def of(problem: RouteProblem, lines: tuple[RouteLine, ...]) -> "Candidate":
        """With every stop open."""
        out, back = (np.zeros(each.corridor.size, np.bool_) for each in problem.directions)
        in_order = sorted(lines, key=lambda line: not line.is_all_stop)
        return Candidate(tuple(in_order), closed=(out, back))

    @cached_property
    def key(self) -> tuple[object, ...]:
        """Equal for two candidates that run alike."""
        buses = self.buses if self.step else tuple(line.buses for line in self.lines)
        return self.stops_key, buses, self.timing

    @property
    def timing(self) -> tuple[object, ...]:
        """How its lines' departures lie among each other."""
        return self.step, self.phase, self.steps_both_ways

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

    def calls(self, line: RouteLine, side: int) -> Flags:
        return line.served[side] & ~self.closed[side]

    def with_buses(self, buses: list[int]) -> "Candidate":
        """And keeping no step."""
        lines = (replace(line, buses=own) for line, own in zip(self.lines, buses, strict=True))
        return Candidate(tuple(lines), self.closed)

    def with_line(self, number: int, line: RouteLine) -> "Candidate":
        return replace(self, lines=(*self.lines[:number], line, *self.lines[number + 1 :]))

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
