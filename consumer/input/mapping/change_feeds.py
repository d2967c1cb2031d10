"""Recognises the records of Maxwell, Canal and AWS DMS, and works out what names their rows.

Their Kafka keys often do not. Maxwell's is random for a table without a primary key, Canal's is
null, and that of DMS may be the table's name.
"""

import shlex
from typing import Any

_CHANGE_WORDS = ("insert", "update", "delete", "load", "bootstrap-insert")
_TABLE_PATHS = {
    "type": ("database", "table"),
    "metadata.operation": ("metadata.schema-name", "metadata.table-name"),
}

Values = dict[str, Any]
"""One record's values, by their dotted paths."""


def op_field_among(values: Values) -> str | None:
    """Return the path of the op field, if the record is one of these tools' changes, or None."""
    if any(path.startswith("data.") for path in values):
        for path in _TABLE_PATHS:
            if str(values.get(path)).lower() in _CHANGE_WORDS:
                return path
    return None


def row_id_for(values: Values) -> str | None:
    """Return a --row-id for records like this one, or None if it does not show its table's key.

    Only Canal names the key's columns. For the others, a column called `id` is taken.
    """
    named = [f"data.{name}" for name in values.get("pkNames") or ()]
    columns = named or [path for path in values if path.lower() == "data.id"]
    return ",".join([*_table_paths(values), *columns]) if columns else None


def doubt_about_keys(changes: list[tuple[bytes | None, Values]]) -> str | None:
    """Say why these records' keys cannot be naming their rows, or return None if they can be."""
    tables = {_table_of(values) for _, values in changes}
    inserted = [(key, values) for key, values in changes if _is_an_insert(values)]
    rows = {repr([*values.items()]) for _, values in inserted}
    for key, values in changes:
        name = (key or b"").decode(errors="replace")
        if not key:
            return "they have no keys"
        if '"_uuid"' in name:
            return "Maxwell gives random keys to a table without a primary key"
        if _table_of(values) and name.strip('"') in (
            ".".join(_table_of(values)),
            _table_of(values)[-1],
        ):
            return "their key is the name of the table"
        if len(tables) > 1 and _table_of(values) and _table_of(values)[-1] not in name:
            return "they are from several tables, and their keys do not say which"
    if len(rows) >= 10 and 2 * len({key for key, _ in inserted}) < len(rows):
        return "many different inserts have the same key"
    return None


def advice_on_rows(values: Values) -> str:
    """Return the flag that names the rows of records like this one, to end a warning with."""
    row_id = row_id_for(values) or ",".join([*_table_paths(values), "data.COLUMN"])
    return (
        f"Name each row by its table and its unique columns, as in --row-id {shlex.quote(row_id)}"
    )


def _table_paths(values: Values) -> list[str]:
    return [path for path in _TABLE_PATHS[op_field_among(values) or "type"] if path in values]


def _table_of(values: Values) -> tuple[str, ...]:
    return tuple(str(values[path]) for path in _table_paths(values))


def _is_an_insert(values: Values) -> bool:
    return str(values[op_field_among(values) or "type"]).lower() in ("insert", "load")
