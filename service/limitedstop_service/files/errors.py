"""Why a file cannot be used."""

from collections.abc import Sequence

Flags = tuple[str, ...]  # to add to a command, each one argument


class FileError(Exception):
    """The message names the cause and, where there is one, the flag that settles it.

    `flags` are for a remedy that is nearly sure. Where only the user can know which of several is
    right, they are the `options`: a guess would succeed on the wrong rows.
    """

    def __init__(self, message: str, *flags: str, options: Sequence[Flags] = ()) -> None:
        super().__init__(message)
        self.options = [flags] if flags else list(options)


class NotOneCorridorError(FileError):
    """One corridor is wanted, but there are several routes, directions or patterns."""


class OneWayError(FileError):
    """A whole route is wanted, but its trips run in one direction."""


class NoRowsError(FileError):
    """A table has no rows for what was picked."""
