"""Reads and writes the TOML file of --config, whose keys are the names of flags."""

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
    """The checked contents of a --config file."""

    top: dict[str, Any]
    """The settings above any [[source]], keyed by field name, as a flag would have given them."""
    sources: settings.Sources


def flag_of(field: Field[Any]) -> str:
    """Return a setting's flag, such as `--app-id`."""
    return str(field.metadata.get("flags", ["--" + field.name.replace("_", "-")])[0])


def key_of(field: Field[Any]) -> str:
    """Return a setting's key in the file, such as `app-id`."""
    return flag_of(field).lstrip("-")


def all_fields() -> list[Field[Any]]:
    """Return the field of every setting, from all the groups."""
    groups = [group for group in vars(settings.groups).values() if is_dataclass(group)]
    return [field for group in groups for field in fields(group) if field.metadata]


def is_switch(field: Field[Any]) -> bool:
    """Say whether a setting is on or off, so that its flag takes no value."""
    return field.metadata["type"] is bool or isinstance(field.default, bool)


def read_config(path: Path) -> Config:
    """Read and check a --config file. A fault raises SettingsError, with its line if it has one."""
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
    defaults = top.values(document, all_fields(), as_given=True)
    return Config(defaults, settings.Sources(tuple(sources)))


def starting_config(given: settings.WorkerSettings, sources: list[settings.Source]) -> str:
    """Return the text of a --config file with every setting that is not at its default.

    A setting that may hold a secret is replaced by a comment.
    """
    own = {field.name for field in settings.Sources.own_fields()} | {"input_topic"}
    registry = {
        name for name in own if name.startswith("schema_registry")
    }  # Avro output uses these too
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
    """Yield a `key = value` line for each of a group's settings that is not at its default."""
    for field in fields(group):
        value = getattr(group, field.name)
        if field.metadata and field.name not in left_out and value != field.default:
            if field.name in _SECRETS or (field.name == "schema_registry" and "@" in value):
                yield f"# {key_of(field)} is left out, as it may hold a secret"
            else:
                is_duration = field.metadata["type"] in settings.DURATIONS
                shown = settings.duration_text(value) if is_duration else value
                yield f"{key_of(field)} = {_toml(shown)}"


def _toml(value: Any) -> str:
    """Format a value as TOML, which writes strings, numbers and lists as JSON does."""
    return printable(json.dumps(value, default=str, ensure_ascii=False))


def _text_of(path: Path) -> str:
    """Read a file as UTF-8, or as UTF-16 if it starts with that byte order mark."""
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
    """One table of the file, which checks its values and finds the line for an error."""

    path: Path
    text: str
    number: int
    """Which [[source]] this is, counted from 1, or 0 for the top of the file."""

    def source(self, table: dict[str, Any]) -> dict[str, Any]:
        """Check a [[source]] table, and return its parsed settings and its topic."""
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
        """Check a table's settings against the `known` fields, and return them by field name.

        With `as_given` the values stay unparsed, for click to parse as it does a flag's.
        """
        by_key, values = {key_of(field): field for field in known}, {}
        for key, value in table.items():
            if key not in by_key:
                keys = [*by_key, "topic" if self.number else "source"]
                raise self.error(key, self._why_unknown(key, keys))
            try:
                given = _as_given(by_key[key], value)
                parsed = _parsed(by_key[key], given)
            except (ValueError, click.BadParameter) as error:
                raise self.error(key, f"{key}: {str(error).rstrip('.')}") from None
            values[by_key[key].name] = given if as_given else parsed
        return values

    def error(self, key: str, fault: str) -> SettingsError:
        """Return an error that names the file and the line of a key."""
        return SettingsError(f"{self.path}, line {self._line_of(key)}: {fault}.")

    def _why_unknown(self, key: str, keys: list[str]) -> str:
        if self.number and key in map(key_of, all_fields()):
            return f"{key} is not a source's own setting; put it above the first [[source]]"
        return f"there is no setting {excerpt(key)}; the nearest is {nearest(key, keys)!r}"

    def _line_of(self, key: str) -> int:
        """Find a key's line by searching the text, since tomllib keeps no positions."""
        headers = list(re.finditer(r"(?m)^[ \t]*\[\[\s*source\s*\]\]", self.text))
        start = headers[self.number - 1].start() if 0 < self.number <= len(headers) else 0
        # The key starts a line or a table's header, or follows "{" or "," in an inline table.
        pattern = rf"""(?m)(^[ \t\[]*|^[^#\n]*[{{,]\s*)["']?{re.escape(key)}["']?\s*[=.\]]"""
        found = re.compile(pattern).search(self.text, start)
        return self.text.count("\n", 0, found.end() if found else start) + 1


def _as_given(field: Field[Any], value: Any) -> Any:
    """Convert a TOML value to what its flag would give: a bool, a text, a list or None."""
    if is_switch(field):
        if not isinstance(value, bool):
            raise ValueError("it is true or false, without quotes")
        return value
    if field.name == "client_options" and isinstance(value, dict):
        value = list(_client_options(value))
    if field.metadata.get("multiple"):
        return [_text(item) for item in (value if isinstance(value, list) else [value])]
    # "none" unsets a setting. For --missing it is a word like any other.
    is_unset = value == "none" and field.default is None and field.name != "missing"
    return None if is_unset else _text(value)


def _client_options(table: dict[str, Any], prefix: str = "") -> Any:
    """Flatten a nested table into librdkafka settings of the form `a.b=value`."""
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _client_options(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}={str(value).lower() if isinstance(value, bool) else value}"


def _text(value: Any) -> str:
    """Return a single TOML value as text, and refuse any other kind."""
    if isinstance(value, bool | list | dict):
        raise ValueError(f"it takes one text or number, not {excerpt(value)}")
    return value.isoformat() if isinstance(value, date) else str(value)


def _parsed(field: Field[Any], given: Any) -> Any:
    """Convert a flag's text to its setting's type, as click would."""
    if given is None or is_switch(field):
        return given
    kind = click.types.convert_type(field.metadata["type"], field.default or None)
    return tuple(map(kind, given)) if isinstance(given, list) else kind(given)
