"""Markdown tables and plots, printed as they come and kept in a folder."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any


class Report:
    def __init__(self, folder: Path, name: str) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._path = folder / f"{name}.md"
        self._path.write_text("")

    def table(self, title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        self._write(f"\n## {title}\n")
        for row in (header, ["---"] * len(header)):
            self._write(f"| {' | '.join(row)} |")
        for cells in rows:
            self._write(f"| {' | '.join(map(text, cells))} |")

    @contextmanager
    def plot(self, name: str, x_label: str, y_label: str) -> Iterator[Any]:
        from matplotlib.figure import Figure

        figure = Figure((7.5, 3.8), layout="constrained")
        axes = figure.add_subplot(xlabel=x_label, ylabel=y_label)
        yield axes
        axes.legend(frameon=False)
        axes.spines[["top", "right"]].set_visible(False)
        path = self._path.with_name(f"{self._path.stem}-{name}.png")
        figure.savefig(path, dpi=100)
        self._write(f"\n![{name}]({path.name})")

    def _write(self, line: str) -> None:
        print(line, flush=True)
        with self._path.open("a") as file:
            print(line, file=file)


def text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
    return f"{value:,}" if isinstance(value, int) else str(value)
