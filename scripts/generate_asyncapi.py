"""Rewrites the messages and schemas of docs/asyncapi.yaml from the protos. With --check, only compares."""

import re
import sys
import tempfile
from importlib.resources import files
from pathlib import Path
from typing import Any

import yaml
from google.protobuf import descriptor_pb2
from google.protobuf.descriptor import Descriptor, FieldDescriptor
from grpc_tools import protoc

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
    with tempfile.TemporaryDirectory() as folder:
        target = Path(folder) / "descriptors"
        includes = [f"-I{ROOT / 'protos'}", f"-I{files('grpc_tools') / '_proto'}"]
        sources = map(str, (ROOT / "protos" / "chainplan" / "v1").glob("*.proto"))
        if protoc.main(["protoc", *includes, "--include_source_info", f"--descriptor_set_out={target}", *sources]):
            sys.exit("the protos do not compile")
        compiled = descriptor_pb2.FileDescriptorSet.FromString(target.read_bytes())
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

    def reference(self, message: Descriptor) -> Schema:
        if message.name not in self.by_name:
            schema = self.by_name[message.name] = {"type": "object", "description": self.comments[message.name]}
            schema["properties"] = {field.json_name: self._field(message, field) for field in message.fields}
        return {"$ref": f"#/components/schemas/{message.name}"}

    def _field(self, message: Descriptor, field: FieldDescriptor) -> Schema:
        schema = {"type": "array", "items": self._value(field)} if field.is_repeated else self._value(field)
        return schema if "$ref" in schema else schema | {"description": self.comments[f"{message.name}.{field.name}"]}

    def _value(self, field: FieldDescriptor) -> Schema:
        if field.enum_type is not None:
            return {"type": "string", "enum": [value.name for value in field.enum_type.values]}
        if field.message_type is None:
            return dict(_SCALARS[field.cpp_type])
        if field.message_type.name == "Timestamp":
            return {"type": "string", "format": "date-time"}
        return self.reference(field.message_type)


def cloud_event(name: str, data: Any, schemas: Schemas) -> Schema:
    kind = f"chainplan.{name.replace('_', '.')}.v1"
    own = {"type": "object", "properties": {"type": {"const": kind}, "data": schemas.reference(data)}}
    envelope = {"$ref": "#/components/schemas/CloudEvent"}
    return {"name": kind, "summary": schemas.comments[data.name], "payload": {"allOf": [envelope, own]}}


def generated_part() -> str:
    schemas = Schemas(read_comments())
    schemas.by_name["CloudEvent"] = {
        "type": "object",
        "description": "A CloudEvents 1.0 envelope in structured mode.",
        "required": ["specversion", "id", "source", "type", "data"],
        "properties": {
            "specversion": {"const": "1.0"},
            **{name: {"type": "string", "description": schemas.comments[f"Event.{name}"]} for name in ("id", "source")},
            "time": {"type": "string", "format": "date-time", "description": schemas.comments["Event.time"]},
        },
    }
    kinds = {field.name: field.message_type for field in events_pb2.Event.DESCRIPTOR.oneofs_by_name["data"].fields}
    kinds[ANNOUNCEMENT] = chain_pb2.RevisionSummary.DESCRIPTOR
    messages = {_camel_case(name): cloud_event(name, data, schemas) for name, data in kinds.items()}
    components = {"components": {"messages": messages, "schemas": schemas.by_name}}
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
