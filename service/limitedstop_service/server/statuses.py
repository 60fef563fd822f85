"""Failures as google.rpc.Status, which both fronts send."""

import traceback
from typing import Any

from google.rpc import code_pb2, error_details_pb2, status_pb2

from limitedstop.errors import OVER_MEMORY_CAP, WORKER_DIED
from limitedstop_service.api.errors import PreconditionError, RefusedError


class CallError(Exception):
    def __init__(self, status: Any) -> None:
        super().__init__(status.message)
        self.status = status

    def let_go_of_request(self) -> None:
        """Its traceback holds the call's bytes in a cycle, until the next full collection."""
        traceback.clear_frames(self.__traceback__)

    @property
    def code(self) -> str:
        return str(code_pb2.Code.Name(self.status.code))

    @property
    def reason(self) -> str:
        """Set where the call cost a worker."""
        cause = error_details_pb2.ErrorInfo()
        for detail in self.status.details:
            detail.Unpack(cause)
        return str(cause.reason)


def failure(code: str, message: str, retry_seconds: float | None = None) -> CallError:
    status = status_pb2.Status(code=code_pb2.Code.Value(code), message=message)
    if retry_seconds is not None:
        retry = error_details_pb2.RetryInfo()
        retry.retry_delay.FromNanoseconds(int(retry_seconds * 1e9))
        status.details.add().Pack(retry)
    return CallError(status)


def stopping() -> CallError:
    return failure("UNAVAILABLE", "the server is shutting down; the call can be retried", 0.1)


def worker_died(message: str) -> CallError:
    """The request may be the cause, so only one layer may retry it."""
    return _with_reason(failure("UNAVAILABLE", message, 0.2), WORKER_DIED)


def over_memory_cap(message: str) -> CallError:
    """The request would kill every worker that it was tried on, so nothing may retry it."""
    return _with_reason(failure("UNAVAILABLE", message), OVER_MEMORY_CAP)


def _with_reason(error: CallError, reason: str) -> CallError:
    cause = error_details_pb2.ErrorInfo(reason=reason, domain="limitedstop")
    error.status.details.add().Pack(cause)
    return error


def refusal(error: RefusedError) -> CallError:
    if isinstance(error, PreconditionError):
        code, detail = "FAILED_PRECONDITION", error_details_pb2.PreconditionFailure()
        for notice in error.notices:
            detail.violations.add(
                type=notice.code, subject=notice.field, description=notice.message
            )
    else:
        code, detail = "INVALID_ARGUMENT", error_details_pb2.BadRequest()
        for notice in error.notices:
            detail.field_violations.add(field=notice.field, description=notice.message)
    first, *others = str(error).splitlines()
    refused = failure(code, first[:300] + (" (more in the details)" if others else ""))
    refused.status.details.add().Pack(detail)
    return refused
