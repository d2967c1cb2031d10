"""Prints the table in docs/configuration.md: `python -m devtools.settings_table`."""

from dataclasses import Field, fields, is_dataclass
from typing import Any

from consumer import settings
from consumer.cli.options import default_text, flag_of


def table() -> str:
    """One for each class of settings."""
    tables = []
    for name, group in vars(settings.groups).items():
        if rows := is_dataclass(group) and [
            _row(field) for field in fields(group) if field.metadata
        ]:
            header = [f"| {name.lower()} | default | meaning |", "| --- | --- | --- |"]
            tables.append("\n".join(header + rows))
    return "\n\n".join(tables)


def _row(field: Field[Any]) -> str:
    default, choices = default_text(field), getattr(field.metadata["type"], "choices", ())
    meaning = field.metadata["help"] + (f" One of {', '.join(choices)}." if choices else "")
    return f"| `{flag_of(field)}` | {default and f'`{default}`'} | {meaning} |"


if __name__ == "__main__":
    print(table())
