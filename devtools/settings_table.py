"""Prints the table in docs/configuration.md: `python -m devtools.settings_table`."""

from dataclasses import Field, fields, is_dataclass
from typing import Any

from consumer import settings
from consumer.cli.options import default_text, flag_of


def table() -> str:
    groups = (group for group in vars(settings).values() if is_dataclass(group))
    rows = [_row(field) for group in groups for field in fields(group) if field.metadata]
    return "\n".join(["| flag | default | meaning |", "| --- | --- | --- |", *rows])


def _row(field: Field[Any]) -> str:
    default, choices = default_text(field), getattr(field.metadata["type"], "choices", ())
    meaning = field.metadata["help"] + (f" One of {', '.join(choices)}." if choices else "")
    return f"| `{flag_of(field)}` | {default and f'`{default}`'} | {meaning} |"


if __name__ == "__main__":
    print(table())
