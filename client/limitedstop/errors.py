"""What a call can raise."""

from typing import Any, NamedTuple

# The `reason` of an error whose call cost the server a worker.
WORKER_DIED, OVER_MEMORY_CAP = "WORKER_DIED", "OVER_MEMORY_CAP"


class Violation(NamedTuple):
    field: str  # such as problem.corridor.stops[3].dwell_minutes; may be empty
    message: str

    def __str__(self) -> str:
        return f"{self.field}: {self.message}" if self.field else self.message


class LimitedStopError(Exception):
    """The base of all errors, and itself the one for a fault of the server's."""

    code = "UNKNOWN"  # the name of the gRPC status code
    request_id = ""  # as in the server's log
    reason = ""  # of the status's google.rpc.ErrorInfo, where it has one
    violations: tuple[Violation, ...] = ()
    retry_delay: float | None = None  # seconds, where the server suggests one


class InvalidRequestError(LimitedStopError):
    """The request is at fault; `violations` says where."""


class FailedPreconditionError(LimitedStopError):
    """The corridor is overloaded today, or too large for the MIP."""


class AuthenticationError(LimitedStopError):
    """The token is missing or wrong."""


class DeadlineExceededError(LimitedStopError):
    """Not even a best-so-far answer arrived in time."""


class ServerBusyError(LimitedStopError):
    """The queue was full on every try."""


class UnavailableError(LimitedStopError):
    """No server could be reached, or each try was cut off."""


_BY_CODE: dict[str, type[LimitedStopError]] = {
    "INVALID_ARGUMENT": InvalidRequestError,
    "FAILED_PRECONDITION": FailedPreconditionError,
    "UNAUTHENTICATED": AuthenticationError,
    "PERMISSION_DENIED": AuthenticationError,
    "DEADLINE_EXCEEDED": DeadlineExceededError,
    "RESOURCE_EXHAUSTED": ServerBusyError,
    "UNAVAILABLE": UnavailableError,
    "CANCELLED": UnavailableError,  # a stopping server, to a call it never began (grpc 41785)
}


def from_rpc_error(failure: Any) -> LimitedStopError:
    from google.rpc import status_pb2

    trailers = dict(tuple(failure.trailing_metadata() or ()))
    status = status_pb2.Status.FromString(trailers.get("grpc-status-details-bin", b""))
    status.code, status.message = failure.code().value[0], failure.details() or ""
    error = from_status(status)
    error.request_id = trailers.get("x-request-id", "")
    return error


def from_status(status: Any) -> LimitedStopError:
    """The one place where a google.rpc.Status becomes an exception."""
    from google.rpc import code_pb2, error_details_pb2

    bad, unmet = error_details_pb2.BadRequest(), error_details_pb2.PreconditionFailure()
    retry, cause = error_details_pb2.RetryInfo(), error_details_pb2.ErrorInfo()
    for detail in status.details:
        for kind in (bad, unmet, retry, cause):
            detail.Unpack(kind)
    violations = [Violation(each.field, each.description) for each in bad.field_violations]
    violations += [Violation(each.subject, each.description) for each in unmet.violations]

    code = code_pb2.Code.Name(status.code)
    message = "\n".join(map(str, violations)) or status.message
    too_large = code == "RESOURCE_EXHAUSTED" and "larger than max" in message
    error = (InvalidRequestError if too_large else _BY_CODE.get(code, LimitedStopError))(message)
    error.code, error.reason, error.violations = code, cause.reason, tuple(violations)
    if retry.HasField("retry_delay"):
        error.retry_delay = retry.retry_delay.ToNanoseconds() / 1e9
    return error
