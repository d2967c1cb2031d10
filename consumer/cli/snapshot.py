"""Defines `corestream snapshot`, which inspects, verifies or exports snapshot files."""

import csv
import io
import logging
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from itertools import chain
from pathlib import Path
from typing import Any

import click
import orjson

from consumer.state.checkpoint import Checkpoint
from consumer.state.state_dir import StateDir
from consumer.state.upgrade import with_format_3_fields
from consumer.tools.listing import core_rows, edge_rows
from consumer.values.errors import DamagedSnapshotError, NewerStateError, SettingsError
from consumer.values.text import printable, spreadsheet_text
from maintainer import CoreMaintainer, DamagedFileError, InvariantError, NewerFormatError

log = logging.getLogger(__name__)

_path = click.argument("path", type=click.Path(exists=True, path_type=Path))


@click.group()
def snapshot() -> None:
    """Describe, check or export a snapshot.

    PATH is a snapshot, or a state directory, which stands for the newest snapshot of each unit.

    \b
    Example:
      corestream snapshot inspect state
    """


@snapshot.command()
@_path
def inspect(path: Path) -> None:
    """Describe a snapshot, as JSON.

    \b
    Example:
      corestream snapshot inspect state
    """
    for file in _files(path):
        with _reading(file) as (maintainer, checkpoint):
            facts = {
                "path": str(file).encode(errors="replace").decode(),
                "bytes": file.stat().st_size,
                "vertices": maintainer.vertex_count,
                "edges": maintainer.edge_count,
                "live_edges": maintainer.live_edge_count,
                "hubs": maintainer.hub_count,
                "rows": maintainer.row_count,
                "rings": maintainer.ring_count,
                "max_core": maintainer.max_core,
                **(with_format_3_fields(asdict(checkpoint)) if checkpoint else {}),
            }
        text = orjson.dumps(facts, option=orjson.OPT_INDENT_2 | orjson.OPT_NON_STR_KEYS).decode()
        click.echo("\n".join(map(printable, text.split("\n"))))


@snapshot.command()
@_path
def verify(path: Path) -> None:
    """Check a snapshot's checksum, load it, and check every invariant.

    \b
    Example:
      corestream snapshot verify state/unit-0-0000000000000042.snapshot
    """
    for file in _files(path):
        with _reading(file) as (maintainer, _):
            maintainer.check()
        sizes = f"{len(maintainer)} vertices, {maintainer.edge_count} edges"
        click.echo(printable(f"{file}: ok, {sizes}"))


@snapshot.command()
@_path
@click.option("--what", type=click.Choice(["cores", "edges"]), default="cores", show_default=True)
@click.option(
    "--format", "form", type=click.Choice(["csv", "jsonl"]), default="csv", show_default=True
)
@click.option(
    "--raw", is_flag=True, help="CSV for programs: do not guard ids against spreadsheets."
)
@click.option("--source", metavar="TOPIC", help="With several sources, only this one's edges.")
def export(path: Path, what: str, form: str, raw: bool, source: str | None) -> None:
    """Write cores or edges to stdout. Edges as JSON Lines are what `corestream seed` reads.

    \b
    Example:
      corestream snapshot export state --what edges --format jsonl > edges.jsonl
    """
    out = io.TextIOWrapper(sys.stdout.buffer, "utf-8", newline="")
    for index, file in enumerate(_files(path)):
        with _reading(file) as (maintainer, checkpoint):
            number = _chosen_source(maintainer, checkpoint, source) if what == "edges" else None
            graph_field = checkpoint.sources[number or 0].graph_field if checkpoint else None
            if what == "cores":
                names = ["vertex", "core"]
                rows = core_rows(maintainer, bool(graph_field))
            else:
                image = maintainer.image()
                image = image if number is None else image.of_source(number)
                names = ["u", "v"] if image.seen is None else ["u", "v", "ts"]
                rows = edge_rows(image, bool(graph_field))
        names = [graph_field, *names] if graph_field else names
        if form == "jsonl":
            lines = (orjson.dumps(dict(zip(names, row, strict=True))).decode() for row in rows)
            out.writelines(printable(line) + "\n" for line in lines)
        else:
            table: Iterable[list[Any]] = rows if index else chain([names], rows)
            csv.writer(out).writerows(
                table if raw else ([*map(spreadsheet_text, row)] for row in table)
            )
    out.detach()


def _chosen_source(
    maintainer: CoreMaintainer, checkpoint: Checkpoint | None, topic: str | None
) -> int | None:
    """Return the number of the source whose edges to export, or None for those of all together.

    All together have no times and no counts, so that is refused if any source has those.
    """
    kinds = {number: kind for number, kind in enumerate(maintainer.rules.sources) if kind}
    numbers = {checkpoint.sources[n].topic if checkpoint else str(n): n for n in kinds}
    listed = ", ".join(numbers)
    if topic is not None and topic not in numbers:
        raise SettingsError(f"--source is {topic!r}, but the snapshot's sources are {listed}.")
    if topic is not None or len(kinds) == 1:
        number = min(kinds) if topic is None else numbers[topic]
        if kinds[number].rows:
            log.warning(
                "These are the rows' edges without their keys, so `seed` cannot restore rows"
            )
        if kinds[number].earns_edges:
            log.warning(
                "These are the edges that have been earned, without their records or times, so "
                "`seed` cannot restore them under --min-count or --together"
            )
        return number
    advice = f"Export each of {listed} with --source, and give `seed` the files as TOPIC=FILE"
    if any(kind.timed or kind.counted for kind in kinds.values()):
        raise SettingsError(
            f"One file cannot hold the times and counts of several sources. {advice}."
        )
    log.warning("This does not say which source gave each edge. %s", advice)
    return None


def _files(path: Path) -> list[Path]:
    """Return the file at a path, or the newest snapshot of each unit in a state directory."""
    files = StateDir(path).newest_snapshots() if path.is_dir() else [path]
    if not files:
        raise DamagedSnapshotError(f"{path} holds no snapshot.")
    return files


@contextmanager
def _reading(path: Path) -> Iterator[tuple[CoreMaintainer, Checkpoint | None]]:
    """Load a snapshot, and provide its graph and its checkpoint, if it has one.

    Damage that is found while loading, or inside the block, becomes DamagedSnapshotError.
    """
    try:
        loader = CoreMaintainer.loader()
        with path.open("rb") as file:
            while data := file.read(1 << 20):
                loader.feed(data)
        yield loader.finish(), Checkpoint.decode(loader.note) if loader.note else None
    except NewerFormatError as error:
        raise NewerStateError(path, error) from None
    except (DamagedFileError, InvariantError, OSError) as error:
        raise DamagedSnapshotError(f"{path} is not a usable snapshot: {error}") from None
