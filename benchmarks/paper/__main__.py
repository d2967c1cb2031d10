from pathlib import Path

import click

from benchmarks import graphs
from benchmarks.paper import comparison, scaling
from benchmarks.report import Report


@click.command()
@click.argument("file", type=click.Path(exists=True, path_type=Path))
@click.option("--budget", default=5.0, help="Seconds for a baseline's insertions. [5]")
@click.option("--out", default=Path("results"), type=Path, help="The folder for tables and plots.")
def main(file: Path, budget: float, out: Path) -> None:
    """Run the paper's experiments on an edge file, checking every result against igraph."""
    edges, report = graphs.load(file), Report(out, f"paper-{file.name.partition('.')[0]}")
    comparison.systems(report, edges, budget)
    comparison.heuristics(report, edges, budget)
    comparison.regions(report, edges, budget)
    scaling.scalability(report, edges)
    scaling.stability(report, edges)


if __name__ == "__main__":
    main()
