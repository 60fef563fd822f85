"""Notes and progress, on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console

from limitedstop_service.files.text import printable


def console(stderr: bool = False) -> Console:
    """Markup is off, so that a stop called [red] is shown as [red]."""
    screen = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not screen.is_terminal:
        screen.width = max(screen.width, 100)
    return screen


def note(message: str) -> None:
    print("note:", printable(message), file=sys.stderr)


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
