"""Settings from a TOML file, under their flags' names."""

import json
import re
import tomllib
from collections.abc import Iterator
from dataclasses import Field, dataclass, fields, is_dataclass
from datetime import date
from pathlib import Path
from typing import Any

import click

from consumer import settings
from consumer.values.errors import SettingsError
from consumer.values.text import excerpt, nearest, printable

_MAX_BYTES = 4 << 20
_SECRETS = (
    "client_options",
    "schema_registry_auth",
    "schema_registry_token",
    "schema_registry_header",
)


@dataclass(frozen=True)
class Config:
    top: dict[str, Any]
    """By the names of fields, as a flag would have given them."""
    sources: settings.Sources


def flag_of(field: Field[Any]) -> str:
    return str(field.metadata.get("flags", ["--" + field.name.replace("_", "-")])[0])


def key_of(field: Field[Any]) -> str:
    return flag_of(field).lstrip("-")


def all_fields() -> list[Field[Any]]:
    groups = [group for group in vars(settings.groups).values() if is_dataclass(group)]
    return [field for group in groups for field in fields(group) if field.metadata]


def is_switch(field: Field[Any]) -> bool:
    return field.metadata["type"] is bool or isinstance(field.default, bool)


def read_config(path: Path) -> Config:
    text = _text_of(path)
    try:
        document = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise SettingsError(f"{path} is not valid TOML: {error}.") from None
    tables = document.pop("source", [])
    top = _Table(path, text, 0)
    if not (isinstance(tables, list) and all(isinstance(table, dict) for table in tables)):
        raise top.error("source", "each source is a table of its own, under [[source]]")
    if len(tables) > settings.MAX_SOURCES:
        raise top.error("source", f"the limit is {settings.MAX_SOURCES} sources")
    sources = [_Table(path, text, n).source(table) for n, table in enumerate(tables, 1)]
    for number, source in enumerate(sources):
        if source["topic"] in (earlier["topic"] for earlier in sources[:number]):
            raise _Table(path, text, number + 1).error("topic", "two sources have this topic")
    return Config(
        top.values(document, all_fields(), as_given=True), settings.Sources(tuple(sources))
    )


def starting_config(given: settings.WorkerSettings, sources: list[settings.Source]) -> str:
    """A file with all that is not a default, but for what may hold a secret."""
    own = {field.name for field in settings.Sources.own_fields()} | {"input_topic"}
    registry = {name for name in own if name.startswith("schema_registry")}  # the output's too
    groups: list[Any] = [given.connection, given.topics, given.semantics, given.records]
    groups += [given.output, given.runtime, given.rings, given.pruning]
    lines = [line for group in groups for line in _assignments(group, own - registry)]
    for source in sources:
        lines += ["", "[[source]]", f"topic = {_toml(source.topic)}"]
        inherited = {n for n in registry if getattr(source.records, n) == getattr(given.records, n)}
        left_out = {field.name for field in all_fields()} - own | inherited
        start = settings.Runtime(start_from=source.start_from)
        for group in (source.records, source.semantics, start):
            lines += _assignments(group, left_out)
        if source.semantics.refuses_a_window:
            lines.append('window = "none"')
    return "\n".join(lines).lstrip() + "\n"


def _assignments(group: Any, left_out: set[str]) -> Iterator[str]:
    for field in fields(group):
        value = getattr(group, field.name)
        if field.metadata and field.name not in left_out and value != field.default:
            if field.name in _SECRETS or (field.name == "schema_registry" and "@" in value):
                yield f"# {key_of(field)} is left out, as it may hold a secret"
            else:
                is_duration = field.metadata["type"] is settings.seconds
                shown = settings.duration_text(value) if is_duration else value
                yield f"{key_of(field)} = {_toml(shown)}"


def _toml(value: Any) -> str:
    """TOML's strings, numbers and lists are written as JSON's are."""
    return printable(json.dumps(value, default=str, ensure_ascii=False))


def _text_of(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(_MAX_BYTES + 1)
        if len(data) > _MAX_BYTES:
            raise SettingsError(f"{path} is over the limit of {_MAX_BYTES >> 20} MiB.")
        return data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except OSError as error:
        raise SettingsError(f"--config: cannot read {path}: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise SettingsError(f"{path} is not UTF-8; save it as that.") from None


@dataclass(frozen=True)
class _Table:
    path: Path
    text: str
    number: int
    """Of a source, from 1; or 0 for the top."""

    def source(self, table: dict[str, Any]) -> dict[str, Any]:
        topic = table.pop("topic", None)
        values = self.values(table, settings.Sources.own_fields(), as_given=False)
        if not isinstance(topic, str):
            raise self.error("source", 'a source needs a topic, as in topic = "payments"')
        try:
            return values | {"topic": settings.kafka_name(topic)}
        except ValueError as error:
            raise self.error("topic", str(error)) from None

    def values(
        self, table: dict[str, Any], known: list[Field[Any]], as_given: bool
    ) -> dict[str, Any]:
        by_key, values = {key_of(field): field for field in known}, {}
        for key, value in table.items():
            if key not in by_key:
                raise self.error(
                    key, self._why_unknown(key, [*by_key, "topic" if self.number else "source"])
                )
            try:
                given = _as_given(by_key[key], value)
                parsed = _parsed(by_key[key], given)
            except (ValueError, click.BadParameter) as error:
                raise self.error(key, f"{key}: {str(error).rstrip('.')}") from None
            values[by_key[key].name] = given if as_given else parsed
        return values

    def error(self, key: str, fault: str) -> SettingsError:
        return SettingsError(f"{self.path}, line {self._line_of(key)}: {fault}.")

    def _why_unknown(self, key: str, keys: list[str]) -> str:
        if self.number and key in map(key_of, all_fields()):
            return f"{key} is not a source's own setting; put it above the first [[source]]"
        return f"there is no setting {excerpt(key)}; the nearest is {nearest(key, keys)!r}"

    def _line_of(self, key: str) -> int:
        """tomllib keeps no places, so it is looked for in the text, from its table's start."""
        headers = [
            match.start() for match in re.finditer(r"(?m)^[ \t]*\[\[\s*source\s*\]\]", self.text)
        ]
        start = headers[self.number - 1] if 0 < self.number <= len(headers) else 0
        pattern = rf"""(?m)(^[ \t\[]*|^[^#\n]*[{{,]\s*)["']?{re.escape(key)}["']?\s*[=.\]]"""
        found = re.compile(pattern).search(self.text, start)
        return self.text.count("\n", 0, found.end() if found else start) + 1


def _as_given(field: Field[Any], value: Any) -> Any:
    if is_switch(field):
        if not isinstance(value, bool):
            raise ValueError("it is true or false, without quotes")
        return value
    if field.name == "client_options" and isinstance(value, dict):
        value = list(_client_options(value))
    if field.metadata.get("multiple"):
        return [_text(item) for item in (value if isinstance(value, list) else [value])]
    return (
        None
        if value == "none" and field.default is None and field.name != "missing"
        else _text(value)
    )


def _client_options(table: dict[str, Any], prefix: str = "") -> Any:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _client_options(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}={str(value).lower() if isinstance(value, bool) else value}"


def _text(value: Any) -> str:
    if isinstance(value, bool | list | dict):
        raise ValueError(f"it takes one text or number, not {excerpt(value)}")
    return value.isoformat() if isinstance(value, date) else str(value)


def _parsed(field: Field[Any], given: Any) -> Any:
    if given is None or is_switch(field):
        return given
    kind = click.types.convert_type(field.metadata["type"], field.default or None)
    return tuple(map(kind, given)) if isinstance(given, list) else kind(given)
