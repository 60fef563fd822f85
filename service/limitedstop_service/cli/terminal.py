"""Notes and progress, on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar

from rich.console import Console

from limitedstop_service.files.text import Doubt, printable

_held_doubts: ContextVar[list[str] | None] = ContextVar("held_doubts", default=None)


def console(stderr: bool = False) -> Console:
    """Markup is off, so that a stop called [red] is shown as [red]."""
    screen = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not screen.is_terminal:
        screen.width = max(screen.width, 100)
    return screen


def note(message: str) -> None:
    """Print a routine note at once. A `Doubt` stands out, and waits for `doubts_last` to end."""
    held = _held_doubts.get()
    if not isinstance(message, Doubt):
        print("note:", printable(message), file=sys.stderr)
    elif held is None:
        _print_doubts([message])
    elif message not in held:
        held.append(message)


@contextmanager
def doubts_last() -> Iterator[None]:
    """Print doubts after all other notes and results, where they cannot scroll out of sight."""
    held: list[str] = []
    token = _held_doubts.set(held)
    try:
        yield
    finally:
        _held_doubts.reset(token)
        if held:
            with suppress(OSError):
                sys.stdout.flush()  # for a log that holds both streams
            _print_doubts(held)


def _print_doubts(doubts: list[str]) -> None:
    screen = console(stderr=True)
    screen.print()
    for doubt in doubts:
        screen.print(f"WARNING: {printable(doubt)}", style="bold yellow", soft_wrap=True)


@contextmanager
def progress_bar() -> Iterator[Callable[[int, int, str], None]]:
    """Yields a function of done, total and a caption. Only a terminal shows the bar."""
    screen = console(stderr=True)
    if not screen.is_terminal:
        yield lambda done, total, caption: None
        return
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

    caption = TextColumn("{task.description}", markup=False)
    columns = (BarColumn(), MofNCompleteColumn(), TimeElapsedColumn(), caption)
    # The solver points descriptor 1 elsewhere at times, so standard output is left alone.
    with Progress(*columns, console=screen, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("", total=None)
        yield lambda done, total, text: bar.update(
            task, completed=done, total=total, description=text
        )
