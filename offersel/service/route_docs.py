"""The OpenAPI schema, arranged for people to read at /docs."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

Schema = Mapping[str, Any]


@dataclass(frozen=True)
class Member:
    """An option, a column or a key."""

    name: str
    holds: str
    shape: str | None
    """The shape that describes it further, if any."""
    default: str
    meaning: str


@dataclass(frozen=True)
class RouteDoc:
    method: str
    path: str
    anchor: str
    description: str
    example: str
    options: list[Member]
    body: Member | None
    replies: list[Member]
    """Each is named by its status."""


def routes(schema: Schema, address: str) -> list[RouteDoc]:
    found = []
    for path, methods in schema["paths"].items():
        for method, route in methods.items():
            options = [
                _member(option["name"], {**option, **option["schema"]}, option["required"])
                for option in route.get("parameters", ())
            ]
            needed = [one["name"] for one in route.get("parameters", ()) if one["required"] and one["in"] == "query"]
            query = "".join(f"?{name}={name.upper()}" for name in needed)
            body = route.get("requestBody")
            how = " -F files=@desk.xlsx" if body else "" if method == "get" else f" -X {method.upper()}"
            found.append(
                RouteDoc(
                    method=method.upper(),
                    path=path,
                    anchor=route["operationId"],
                    description=route.get("description", ""),
                    example=f"curl '{address}{path}{query}'{how}",
                    options=options,
                    body=body and _content("Body", body),
                    replies=[_content(status, reply) for status, reply in sorted(route["responses"].items())],
                )
            )
    return found


def shapes(schema: Schema) -> dict[str, tuple[str, list[Member]]]:
    """Each named object's description and members."""
    return {
        name: (
            shape.get("description", ""),
            [_member(key, each, key in shape.get("required", ())) for key, each in shape.get("properties", {}).items()],
        )
        for name, shape in sorted(schema["components"]["schemas"].items())
    }


def _content(name: str, holder: Schema) -> Member:
    """A body or a reply, by the first of its media types."""
    media_type, content = next(iter(holder.get("content", {"": {}}).items()))
    holds, shape = _holds(content["schema"]) if content.get("schema") else (media_type, None)
    return Member(name=name, holds=holds, shape=shape, default="", meaning=holder.get("description", ""))


def _member(name: str, schema: Schema, required: bool) -> Member:
    holds, shape = _holds(schema)
    default = "" if schema.get("default") in (None, []) else json.dumps(schema["default"])
    meaning = schema.get("description", "")
    return Member(name=name, holds=holds, shape=shape, default="required" if required else default, meaning=meaning)


def _holds(schema: Schema) -> tuple[str, str | None]:
    if "$ref" in schema:
        shape = schema["$ref"].rpartition("/")[2]
        return shape, shape
    if "anyOf" in schema:
        kinds = [_holds(each) for each in schema["anyOf"] if each.get("type") != "null"]
        return " or ".join(words for words, _ in kinds), kinds[0][1]
    if "enum" in schema:
        return ", ".join(schema["enum"]), None
    if "items" in schema:
        words, shape = _holds(schema["items"])
        return f"list of {words}", shape
    return schema.get("format", schema.get("type", "anything")), None
