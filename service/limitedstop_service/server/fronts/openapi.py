"""OpenAPI 3.1, made from the schema's descriptors and comments."""

from importlib.metadata import version
from importlib.resources import files
from typing import Any

from google.api import annotations_pb2
from google.protobuf.descriptor import FieldDescriptor
from google.protobuf.descriptor_pb2 import FileDescriptorSet
from google.protobuf.json_format import MessageToDict

from limitedstop_service.api import proto_json
from limitedstop_service.examples import hand_checked_request
from limitedstop_service.server.fronts.gateway import SERVICE
from limitedstop_service.server.fronts.rest_front import EVENTS, NDJSON

Json = dict[str, Any]

_SCALARS: dict[int, Json] = {
    FieldDescriptor.TYPE_STRING: {"type": "string"},
    FieldDescriptor.TYPE_BOOL: {"type": "boolean"},
    FieldDescriptor.TYPE_DOUBLE: {"type": "number", "format": "double"},
    FieldDescriptor.TYPE_INT32: {"type": "integer", "format": "int32"},
}
_STATUS: Json = {
    "type": "object",
    "description": "google.rpc.Status. Details are BadRequest, PreconditionFailure or RetryInfo.",
    "required": ["code", "message", "details"],
    "properties": {
        "code": {"type": "integer"},
        "message": {"type": "string"},
        "details": {"type": "array", "items": {"type": "object"}},
    },
}
_ERRORS = {
    "400": "Bad input, or a corridor that is overloaded today",
    "401": "The bearer token is missing or wrong",
    "429": "The queue is full; see Retry-After",
    "500": "A fault of the server's",
    "503": "The server is starting or stopping, or a worker died; try again",
}


def route_of(method: Any) -> str:
    return str(method.GetOptions().Extensions[annotations_pb2.http].post)


def document() -> Json:
    comments, schemas = _comments(), {"RpcStatus": _STATUS}
    paths = {
        route_of(method): {"post": _operation(method, comments, schemas)}
        for method in SERVICE.methods
    }
    return {
        "openapi": "3.1.0",
        "info": {
            "title": "limitedstop",
            "version": version("limitedstop"),
            "description": comments[SERVICE.full_name],
        },
        "paths": paths,
        "security": [{}, {"bearer": []}],
        "components": {
            "schemas": schemas,
            "securitySchemes": {"bearer": {"type": "http", "scheme": "bearer"}},
        },
    }


def _operation(method: Any, comments: dict[str, str], schemas: Json) -> Json:
    request = {"schema": _reference(method.input_type, comments, schemas)}
    response = {"schema": _reference(method.output_type, comments, schemas)}
    answer: Json = {"description": "The answer", "content": {"application/json": response}}
    if method.server_streaming:
        description = 'One message a line or event. A failure in mid-stream is {"error": Status}.'
        answer = {"description": description, "content": {NDJSON: response, EVENTS: {}}}
    error = {"application/json": {"schema": {"$ref": "#/components/schemas/RpcStatus"}}}
    return {
        "operationId": method.name,
        "summary": comments[method.full_name],
        "requestBody": {
            "required": True,
            "content": {"application/json": {**request, "example": _example(method.name)}},
        },
        "responses": {
            "200": answer,
            **{code: {"description": text, "content": error} for code, text in _ERRORS.items()},
        },
    }


def _reference(message: Any, comments: dict[str, str], schemas: Json) -> Json:
    if message.full_name == "google.protobuf.Duration":
        return {"type": "string", "pattern": r"^-?[0-9]+(\.[0-9]{1,9})?s$", "examples": ["60s"]}
    if message.name not in schemas:
        properties = {}
        for field in message.fields:
            if field.message_type:
                schema = _reference(field.message_type, comments, schemas)
            elif field.enum_type:
                schema = {"type": "string", "enum": list(field.enum_type.values_by_name.keys())}
            else:
                schema = _SCALARS[field.type]
            if proto_json.is_repeated(field):
                schema = {"type": "array", "items": schema}
            properties[field.json_name] = {**schema, "description": comments[field.full_name]}
        description = comments[message.full_name]
        schemas[message.name] = {
            "type": "object",
            "description": description,
            "properties": properties,
        }
    return {"$ref": f"#/components/schemas/{message.name}"}


def _comments() -> dict[str, str]:
    """By full name. A location's path is field numbers and indexes in descriptor.proto."""
    source = files("limitedstop.v1").joinpath("schema.binpb").read_bytes()
    comments = {}
    for file in FileDescriptorSet.FromString(source).file:
        texts = {tuple(at.path): at.leading_comments for at in file.source_code_info.location}
        parents: list[Any] = [(4, file.message_type, "field"), (6, file.service, "method")]
        for number, definitions, members in parents:
            for index, definition in enumerate(definitions):
                name = f"{file.package}.{definition.name}"
                comments[name] = texts[number, index]
                for inner, member in enumerate(getattr(definition, members)):
                    comments[f"{name}.{member.name}"] = texts[number, index, 2, inner]
    return {name: " ".join(text.split("buf:lint")[0].split()) for name, text in comments.items()}


def _example(method: str) -> Json:
    problem = MessageToDict(hand_checked_request().problem)
    if method == "EstimateDemand":
        counts = [
            {"stop": "A", "boardings": 100},
            {"stop": "B", "boardings": 4, "alightings": 10},
            {"stop": "C", "alightings": 94},
        ]
        return {"corridor": problem["corridor"], "stopCounts": {"counts": counts}}
    direction = {part: problem[part] for part in ("corridor", "demand")}
    if method == "SimulateSchedule":
        trips = [{"line": "local", "departureMinutes": time} for time in range(-20, 50, 10)]
        route: Json = {"directions": [direction], "schedule": {"trips": trips}}
        return {"route": route, "conditions": {"runs": 50}}
    if "Design" in method:
        route = {"directions": [direction, direction], "fleet": [{"buses": 4}]}
        line = {"buses": 4, "outboundStops": ["A", "B", "C"], "inboundStops": ["A", "B", "C"]}
        return {"route": route} | ({"lines": [line]} if method == "EvaluateDesign" else {})
    extras: dict[str, Json] = {
        "Evaluate": {"plan": {"limitedTrips": 1, "skippedStops": ["B"]}},
        "Simulate": {
            "plan": {"limitedTrips": 1, "skippedStops": ["B"]},
            "conditions": {"runs": 50},
        },
        "Sweep": {"parameter": "SWEEP_PARAMETER_DWELL_MINUTES", "values": [0.5, 1, 2]},
    }
    return {"problem": problem, **extras.get(method, {})}
