"""Writes the JSON Schema of --config from the settings: `python -m devtools.config_schema`."""

import json
from dataclasses import Field
from pathlib import Path
from typing import Any

import click

from consumer import settings
from consumer.cli.config_file import all_fields, is_switch, key_of
from consumer.values.setting_kinds import typed_limit

PATH = Path(__file__).parents[1] / "consumer/schemas/config.schema.json"


def schema() -> dict[str, Any]:
    source = _table(settings.Sources.own_fields())
    source["required"] = ["topic"]
    source["properties"]["topic"] = {"type": "string", "description": "The source's topic."}
    top = _table(all_fields())
    top["properties"]["source"] = {
        "type": "array",
        "items": source,
        "maxItems": settings.MAX_SOURCES,
    }
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": "corestream", **top}


def _table(fields: list[Field[Any]]) -> dict[str, Any]:
    properties = {key_of(f): {"description": f.metadata["help"], **_values(f)} for f in fields}
    return {"type": "object", "additionalProperties": False, "properties": properties}


def _values(field: Field[Any]) -> dict[str, Any]:
    one = _value(field)
    if not field.metadata.get("multiple"):
        return one
    tables = [{"type": "object"}] if field.name == "client_options" else []
    return {"anyOf": [one, {"type": "array", "items": one}, *tables]}


def _value(field: Field[Any]) -> dict[str, Any]:
    kind = field.metadata["type"]
    if is_switch(field):
        return {"type": "boolean"}
    if isinstance(kind, click.Choice):
        return {"enum": list(kind.choices)}
    if isinstance(kind, click.IntRange):
        bounds = {"minimum": kind.min, "maximum": kind.max}
        return {"type": "integer", **{name: n for name, n in bounds.items() if n is not None}}
    if kind in settings.DURATIONS:
        return {"type": "string", "pattern": r"^(\d+(\.\d+)?(ms|[smhd])|none)$"}
    return {"type": ["string", "integer"] if kind is typed_limit else "string"}


if __name__ == "__main__":
    PATH.write_text(json.dumps(schema(), indent=2) + "\n")
