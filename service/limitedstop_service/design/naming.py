"""What a design's lines are called."""

from collections.abc import Iterable
from itertools import count

from limitedstop_service.model.lines import Design, RouteLine, RouteProblem


def line_names(problem: RouteProblem, design: Design) -> list[str]:
    return names_of(problem, (each.line for each in design.services))


def names_of(problem: RouteProblem, lines: Iterable[RouteLine]) -> list[str]:
    """Each line's id, or else its kind, with a number where that is taken."""
    return unique_names(line.id or _kind(problem, line) for line in lines)


def unique_names(wanted: Iterable[str]) -> list[str]:
    names: list[str] = []
    for name in wanted:
        candidates = (f"{name} {number}" if number > 1 else name for number in count(1))
        names.append(next(candidate for candidate in candidates if candidate not in names))
    return names


def _kind(problem: RouteProblem, line: RouteLine) -> str:
    if line.is_all_stop:
        return "local"
    everywhere = problem.calling_everywhere(line.turns).served
    shares = [
        own.sum() / every.sum()
        for own, every in zip(line.served, everywhere, strict=True)
        if own.any()
    ]
    words = []
    if line.turns != (0, len(problem.turn_points) - 1):
        words.append("short")
    if len(shares) == 1:
        words.append("one-way")
    if min(shares) == 1:
        words.append("local")
    else:
        words.append("limited" if max(shares) > 1 / 3 else "express")
    return " ".join(words)
