"""Why an operation refuses a request."""

from collections.abc import Iterable

from limitedstop.v1 import result_pb2


class RefusedError(Exception):
    """The request is at fault, and each notice names one cause."""

    def __init__(self, notices: Iterable[result_pb2.Notice]) -> None:
        self.notices = tuple(notices)
        super().__init__(self.notices)

    def __str__(self) -> str:
        return "\n".join(
            f"{notice.field}: {notice.message}" if notice.field else notice.message
            for notice in self.notices
        )


class InvalidRequestError(RefusedError):
    """INVALID_ARGUMENT: a value is missing, out of range or contradicts another."""


class PreconditionError(RefusedError):
    """FAILED_PRECONDITION: today's buses are overloaded, or the MIP is too large to build."""
