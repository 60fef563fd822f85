"""Why a file cannot be used."""


class FileError(Exception):
    """The message names the cause and, where there is one, the flag that settles it."""
