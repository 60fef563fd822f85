"""Proto JSON, read more strictly than protobuf reads it, and with field paths in the errors."""

import difflib
import json
import re
from collections import Counter
from functools import cache
from typing import Any, TypeVar

from google.protobuf import json_format
from google.protobuf.descriptor import FieldDescriptor
from google.protobuf.message import Message

from limitedstop_service.api.requests.findings import Findings, quoted
from limitedstop_service.api.requests.limits import MAX_LIST_ENTRIES

M = TypeVar("M", bound=Message)

_DURATION = re.compile(r"-?[0-9]{1,11}(\.[0-9]{1,9})?s")
_NUMBER = re.compile(r"-?[0-9]{1,40}(\.[0-9]+)?([eE][-+]?[0-9]+)?|NaN|-?Infinity")
_INT32 = range(-(2**31), 2**31)


class _RepeatedKeyError(ValueError):
    pass


def parse(text: str, message: M) -> M:
    """Fill `message` from JSON text, or raise InvalidRequestError."""
    findings = Findings()
    # Parsed, an empty object takes twenty times the memory of its text, so count them first.
    if text.count("{") + text.count("[") > MAX_LIST_ENTRIES or (
        text.count(",") > 4 * MAX_LIST_ENTRIES
    ):
        findings.error("TOO_LARGE", "", f"the JSON has more than {MAX_LIST_ENTRIES:,} entries")
        findings.raise_errors()
    try:
        _fill(message, json.loads(text, object_pairs_hook=_object), "", findings)
    except _RepeatedKeyError as error:
        findings.error("BAD_JSON", "", f"the field {error} stands twice in one object")
    except RecursionError:
        findings.error("BAD_JSON", "", "the JSON is nested too deeply")
    except json.JSONDecodeError as error:
        where = f"line {error.lineno}, column {error.colno}"
        fault = f"not valid JSON at {where}: {error.msg}" if text.strip() else "the JSON is empty"
        findings.error("BAD_JSON", "", fault)
    except ValueError:
        findings.error("BAD_JSON", "", "not valid JSON: a number has too many digits")
    findings.raise_errors()
    return message


def to_dict(message: Message) -> dict[str, Any]:
    return json_format.MessageToDict(message, always_print_fields_with_no_presence=True)


def dump(message: Message, indent: int | None = None) -> str:
    """JSON that shows zero values too."""
    return json.dumps(to_dict(message), indent=indent)


def is_repeated(field: Any) -> bool:
    """`label` is gone from protobuf 7, and `is_repeated` is missing before 6."""
    if hasattr(field, "is_repeated"):
        return bool(field.is_repeated)
    return bool(field.label == FieldDescriptor.LABEL_REPEATED)


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        raise _RepeatedKeyError(quoted(Counter(key for key, _ in pairs).most_common(1)[0][0]))
    return fields


@cache
def _fields(descriptor: Any) -> dict[str, Any]:
    return {name: field for field in descriptor.fields for name in (field.name, field.json_name)}


@cache
def _plain_fields(descriptor: Any) -> dict[str, tuple[str, type]]:
    types = {FieldDescriptor.TYPE_STRING: str, FieldDescriptor.TYPE_DOUBLE: float}
    return {
        field.json_name: (field.name, types[field.type])
        for field in descriptor.fields
        if field.type in types and not is_repeated(field)
    }


def _plain_values(item: Any, plain: dict[str, tuple[str, type]]) -> dict[str, Any] | None:
    """A short cut for the thousands of flows that hold only ASCII text and numbers."""
    if type(item) is not dict:
        return None
    values = {}
    for key, value in item.items():
        name, kind = plain.get(key, ("", None))
        if type(value) is int and abs(value) < 2**53:
            value = float(value)
        if (isinstance(value, str) and not value.isascii()) or type(value) is not kind:
            return None
        values[name] = value
    return values


def _fill(message: Any, value: Any, path: str, findings: Findings) -> None:
    if message.DESCRIPTOR.full_name == "google.protobuf.Duration":
        if isinstance(value, str) and _DURATION.fullmatch(value):
            message.FromJsonString(value)
        else:
            _wrong(value, 'a number of seconds such as "60s"', path, findings)
        return
    if not isinstance(value, dict):
        _wrong(value, "an object", path, findings)
        return
    message.SetInParent()
    fields, taken = _fields(message.DESCRIPTOR), dict[str, str]()
    for key, item in value.items():
        if (field := fields.get(key)) is None:
            _unknown(key, fields, path, findings)
        elif item is not None:
            inner = f"{path}.{field.name}" if path else field.name
            slot = (field.containing_oneof or field).name
            if taken.setdefault(slot, key) != key:
                findings.error("BAD_JSON", inner, f"cannot be given together with {taken[slot]}")
            _set(message, field, item, inner, findings)


def _set(message: Any, field: Any, value: Any, path: str, findings: Findings) -> None:
    if not is_repeated(field):
        if field.message_type:
            _fill(getattr(message, field.name), value, path, findings)
        elif (scalar := _scalar(field, value, path, findings)) is not None:
            setattr(message, field.name, scalar)
    elif not isinstance(value, list):
        _wrong(value, "a list", path, findings)
    else:
        entries = getattr(message, field.name)
        plain = _plain_fields(field.message_type) if field.message_type else None
        for index, item in enumerate(value):
            if plain and (values := _plain_values(item, plain)):
                entries.add(**values)
            elif field.message_type:
                _fill(entries.add(), item, f"{path}[{index}]", findings)
            elif (scalar := _scalar(field, item, f"{path}[{index}]", findings)) is not None:
                entries.append(scalar)
            if findings.error_count > 1000:
                return


def _scalar(field: Any, value: Any, path: str, findings: Findings) -> Any:
    if field.type == FieldDescriptor.TYPE_STRING:
        if isinstance(value, str) and not re.search("[\ud800-\udfff]", value):
            return value
        expected = "text in quotes"
    elif field.type == FieldDescriptor.TYPE_BOOL:
        if isinstance(value, bool):
            return value
        expected = "true or false"
    elif field.enum_type:
        names = field.enum_type.values_by_name
        if isinstance(value, str) and value in names:
            return names[value].number
        if type(value) is int and value in field.enum_type.values_by_number:
            return value
        expected = "one of " + ", ".join(names.keys())
    elif field.type == FieldDescriptor.TYPE_DOUBLE:
        if (number := _number(value)) is not None:
            return number
        expected = "a number"
    else:
        if (number := _number(value)) is not None and number.is_integer() and int(number) in _INT32:
            return int(number)
        expected = "a whole number of at most 9 digits"
    _wrong(value, expected, path, findings)
    return None


def _number(value: Any) -> float | None:
    """NaN and infinity pass, so that validation can name the stop they belong to."""
    if type(value) is float:
        return value
    if type(value) is int or (isinstance(value, str) and _NUMBER.fullmatch(value)):
        return float(str(value))
    return None


def _wrong(value: Any, expected: str, path: str, findings: Findings) -> None:
    if isinstance(value, dict | list):
        found = "an object" if isinstance(value, dict) else "a list"
    else:
        found = quoted(value) if isinstance(value, str) else json.dumps(value)[:40]
    subject = "must" if path else "the request must"
    findings.error("WRONG_TYPE", path, f"{subject} be {expected}, but is {found}")


def _unknown(key: str, fields: dict[str, Any], path: str, findings: Findings) -> None:
    names = sorted({field.json_name for field in fields.values()})
    close = difflib.get_close_matches(key[:60], names, n=1) if findings.error_count < 50 else []
    hint = f'did you mean "{close[0]}"?' if close else "the fields are " + ", ".join(names)
    findings.error("UNKNOWN_FIELD", path, f"there is no field {quoted(key)}; {hint}")
