"""Notes and progress, on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar

from rich.console import Console

from limitedstop_service.files.text import Doubt, printable

_held_doubts: ContextVar[list[str] | None] = ContextVar("held_doubts", default=None)
_held_notes: ContextVar[list[str] | None] = ContextVar("held_notes", default=None)


class Wrote(str):
    """A note that names a file that was written."""


class Urgent(str):
    """A note that explains a wait, and so is never held."""


def console(stderr: bool = False) -> Console:
    """Markup is off, so that a stop called [red] is shown as [red]."""
    screen = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not screen.is_terminal:
        screen.width = max(screen.width, 100)
    return screen


def note(message: str) -> None:
    """Print a routine note at once, or at the end of `notes_last`. A `Doubt` stands out, and waits
    for `doubts_last` to end."""
    held, notes = _held_doubts.get(), _held_notes.get()
    if not isinstance(message, Doubt):
        if notes is None or isinstance(message, Urgent):
            print("note:", printable(message), file=sys.stderr)
        else:
            notes.append(message)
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


@contextmanager
def notes_last() -> Iterator[list[str]]:
    """Print routine notes after the answer. Yields those that are held, for the caller to thin."""
    held: list[str] = []
    token = _held_notes.set(held)
    try:
        yield held
    finally:
        _held_notes.reset(token)
        with suppress(OSError):
            sys.stdout.flush()
        for message in held:
            note(message)


@contextmanager
def collected_notes() -> Iterator[list[str]]:
    """Print neither notes nor doubts. The list has both once the block ends."""
    notes, doubts = list[str](), list[str]()
    tokens = _held_notes.set(notes), _held_doubts.set(doubts)
    try:
        yield notes
    finally:
        _held_notes.reset(tokens[0])
        _held_doubts.reset(tokens[1])
        notes[:0] = doubts


def forget_notes() -> None:
    """Those that are held, and the doubts, before a file is read again in another way."""
    for held in (_held_notes.get(), _held_doubts.get()):
        if held is not None:
            held.clear()


def notes_so_far() -> list[str]:
    """The doubts and the routine notes that are held, but for those on files that were written."""
    held = [*(_held_doubts.get() or ()), *(_held_notes.get() or ())]
    return [message for message in held if not isinstance(message, Wrote)]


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
