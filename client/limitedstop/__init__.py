"""The client of the limitedstop service. Requests and responses are in `limitedstop.v1`."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from limitedstop.errors import (
    AuthenticationError,
    DeadlineExceededError,
    FailedPreconditionError,
    InvalidRequestError,
    LimitedStopError,
    ServerBusyError,
    UnavailableError,
    Violation,
)
from limitedstop.requests import build_request

if TYPE_CHECKING:
    from limitedstop.async_client import AsyncClient
    from limitedstop.client import Client
    from limitedstop.connection import Tls
    from limitedstop.retrying import DesignOutcome, Outcome

__all__ = [
    "AsyncClient",
    "AuthenticationError",
    "Client",
    "DeadlineExceededError",
    "DesignOutcome",
    "FailedPreconditionError",
    "InvalidRequestError",
    "LimitedStopError",
    "Outcome",
    "ServerBusyError",
    "Tls",
    "UnavailableError",
    "Violation",
    "build_request",
]

# Loaded on first use, so that a program that needs only the messages does not import gRPC.
_LAZY = {
    "AsyncClient": "async_client",
    "Client": "client",
    "Tls": "connection",
    "Outcome": "retrying",
    "DesignOutcome": "retrying",
}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_LAZY[name]}"), name)
