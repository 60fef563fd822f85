"""What the page sends, checked. A fault here is the page's own, and no planner's."""

from typing import Any, TypeVar

Json = dict[str, Any]
Value = TypeVar("Value")


class BadMessageError(Exception):
    """The page did not send what it should."""


def field(message: Json, name: str, kind: type[Value]) -> Value:
    if not isinstance(value := message.get(name), kind):
        raise BadMessageError(f"{name} must be a {kind.__name__}")
    return value


def optional(message: Json, name: str, kind: type[Value]) -> Value | None:
    return None if message.get(name) is None else field(message, name, kind)


def texts(message: Json, name: str) -> list[str]:
    values = optional(message, name, list) or []
    if not all(isinstance(each, str) for each in values):
        raise BadMessageError(f"{name} must list texts")
    return values
