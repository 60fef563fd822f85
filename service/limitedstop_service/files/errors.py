"""Why a file cannot be used."""


class FileError(Exception):
    """The message names the cause and, where there is one, the flag that settles it."""

    def __init__(self, message: str, *flags: str) -> None:
        super().__init__(message)
        self.flags = flags  # the likeliest ones to add to the command, each one argument
