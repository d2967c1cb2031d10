from collections.abc import Callable
from pathlib import Path

import click

from benchmarks.pipeline import (
    features,
    formats,
    latency,
    many,
    operations,
    scale,
    streams,
    throughput,
)
from benchmarks.report import Report
from devtools.broker import real_broker

PARTS: dict[str, Callable[[Report, str, Path, str | None], None]] = {
    "throughput": throughput.measure,
    "formats": formats.measure,
    "wide": formats.wide_records,
    "forms": formats.forms,
    "features": features.measure,
    "beside": features.beside,
    "look_ups": features.look_ups,
    "sources": many.sources,
    "reload": many.reload,
    "explain": features.explain,
    "streams": streams.measure,
    "latency": latency.measure,
    "recovery": operations.recovery,
    "resources": operations.resources,
    "trickle": operations.trickle,
    "soak": latency.soak,
    "scale": scale.measure,
}


@click.command()
@click.argument("folder", type=click.Path(exists=True, path_type=Path))
@click.argument("parts", nargs=-1, type=click.Choice(list(PARTS)))
@click.option("--quix-python", help="A Python that has quixstreams; without one it is left out.")
@click.option("--out", default=Path("results"), type=Path, help="The folder for tables and plots.")
def main(folder: Path, parts: tuple[str, ...], quix_python: str | None, out: Path) -> None:
    """Measure the worker on a real broker, with Gowalla and AS-733 from FOLDER."""
    with real_broker() as address:
        for name in parts or PARTS:
            PARTS[name](Report(out, f"pipeline-{name}"), address, folder, quix_python)


if __name__ == "__main__":
    main()
