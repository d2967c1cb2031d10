"""Rewrites the tables of settings in docs/configuration.md. `make settings` runs it."""

from dataclasses import Field, fields, is_dataclass
from pathlib import Path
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


def main() -> None:
    """Replace the tables in the manual, which run from the first group's to the next heading."""
    page = Path(__file__).parents[1] / "docs/configuration.md"
    text, tables = page.read_text(), table()
    start = text.index(tables.splitlines()[0])
    page.write_text(text[:start] + tables + text[text.index("\n\n## ", start) :])


if __name__ == "__main__":
    main()
