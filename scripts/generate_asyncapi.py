"""Rewrites the messages and schemas of docs/asyncapi.yaml from the protos and asyncapi_rules.py.

With --check, only compares.
"""

import json
import re
import subprocess
import sys
from pathlib import Path
from typing import Any

import asyncapi_rules as rules
import yaml
from google.protobuf import descriptor_pb2
from google.protobuf.descriptor import Descriptor, FieldDescriptor

from chainplan.v1 import chain_pb2, events_pb2

ROOT = Path(__file__).parents[1]
DOCUMENT = ROOT / "docs" / "asyncapi.yaml"
MARK = "# Everything below is generated from the protos by `make protos`.\n"
ANNOUNCEMENT = "plans_published"

Schema = dict[str, Any]

_SCALARS: dict[int, Schema] = {
    FieldDescriptor.CPPTYPE_STRING: {"type": "string"},
    FieldDescriptor.CPPTYPE_BOOL: {"type": "boolean"},
    FieldDescriptor.CPPTYPE_DOUBLE: {"type": "number"},
    FieldDescriptor.CPPTYPE_INT32: {"type": "integer"},
    FieldDescriptor.CPPTYPE_UINT32: {"type": "integer"},
}


def read_comments() -> dict[str, str]:
    """By `Message` or `Message.field`. The generated Python code does not keep them."""
    build = [str(Path(sys.executable).with_name("buf")), "build", "--exclude-imports", "--output", "-"]
    compiled = descriptor_pb2.FileDescriptorSet.FromString(subprocess.check_output(build, cwd=ROOT))
    comments = {}
    for file in compiled.file:
        for location in file.source_code_info.location:
            text = " ".join(location.leading_comments.split())
            # A path alternates field numbers of descriptor.proto (4: a message, 2: its field) with indices.
            match list(location.path):
                case [4, message]:
                    comments[file.message_type[message].name] = text
                case [4, message, 2, field]:
                    comments[f"{file.message_type[message].name}.{file.message_type[message].field[field].name}"] = text
    return comments


class Schemas:
    """JSON Schemas for protobuf's JSON mapping, gathered as they are referred to."""

    def __init__(self, comments: dict[str, str]) -> None:
        self.comments = comments
        self.by_name: dict[str, Schema] = {}

    def reference(self, message: Descriptor, *, is_input: bool) -> Schema:
        """What the service reads is closed and has its rules. What it writes may gain fields."""
        if message.name not in self.by_name:
            schema = self.by_name[message.name] = {"type": "object", "description": self.comments[message.name]}
            schema["properties"] = {field.json_name: self._field(field, is_input) for field in message.fields}
            if is_input:
                required = [field.json_name for field in message.fields if rules.is_required(field)]
                checks = {"required": required, "allOf": rules.RELATIONS.get(message.name)}
                schema |= {"additionalProperties": False} | {key: value for key, value in checks.items() if value}
        return {"$ref": f"#/components/schemas/{message.name}"}

    def _field(self, field: FieldDescriptor, is_input: bool) -> Schema:
        schema = self._value(field, is_input) | (rules.value_rules(field) if is_input else {})
        schema = {"type": "array", "items": schema} if field.is_repeated else schema
        description = self.comments[field.full_name.removeprefix("chainplan.v1.")]
        return schema if "$ref" in schema else schema | {"description": description}

    def _value(self, field: FieldDescriptor, is_input: bool) -> Schema:
        if field.enum_type is not None:
            return {"type": "string", "enum": [value.name for value in field.enum_type.values]}
        if field.message_type is None:
            return _SCALARS[field.cpp_type]
        if field.message_type.name == "Timestamp":
            return {"type": "string", "format": "date-time"}
        return self.reference(field.message_type, is_input=is_input)


def cloud_event(name: str, data: Any, schemas: Schemas) -> Schema:
    kind = f"chainplan.{name.replace('_', '.')}.v1"
    payload = schemas.reference(data, is_input=name != ANNOUNCEMENT)
    own = {"type": "object", "properties": {"type": {"const": kind}, "data": payload}}
    envelope = {"$ref": "#/components/schemas/CloudEvent"}
    return {"name": kind, "summary": schemas.comments[data.name], "payload": {"allOf": [envelope, own]}}


def generated_part() -> str:
    schemas = Schemas(comments := read_comments())
    schemas.by_name["CloudEvent"] = {
        "type": "object",
        "description": "A CloudEvents 1.0 envelope in structured mode.",
        "required": ["specversion", "id", "source", "type", "data"],
        "properties": {
            "specversion": {"const": "1.0"},
            **{
                name: {"type": "string", **rules.NAME, "description": comments[f"Event.{name}"]}
                for name in ("id", "source")
            },
            "time": {"type": "string", "format": "date-time", **rules.TIMESTAMP, "description": comments["Event.time"]},
        },
        "not": {"required": ["data_base64"]},
    }
    kinds = {field.name: field.message_type for field in events_pb2.Event.DESCRIPTOR.oneofs_by_name["data"].fields}
    kinds[ANNOUNCEMENT] = chain_pb2.RevisionSummary.DESCRIPTOR
    messages = {_camel_case(name): cloud_event(name, data, schemas) for name, data in kinds.items()}
    # The copy through JSON keeps YAML from writing shared values as aliases.
    components = json.loads(json.dumps({"components": {"messages": messages, "schemas": schemas.by_name}}))
    return str(yaml.safe_dump(components, sort_keys=False, allow_unicode=True, width=110, default_flow_style=None))


def _camel_case(name: str) -> str:
    return re.sub("_(.)", lambda match: match[1].upper(), name)


def main() -> None:
    present = DOCUMENT.read_text(encoding="utf-8")
    fresh = present.partition(MARK)[0] + MARK + generated_part()
    if "--check" not in sys.argv:
        DOCUMENT.write_text(fresh, encoding="utf-8")
    elif fresh != present:
        sys.exit("docs/asyncapi.yaml is behind the protos; run `make protos`")


if __name__ == "__main__":
    main()
