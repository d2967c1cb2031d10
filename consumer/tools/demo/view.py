"""Rebuilds the cores and rings from the demo's output, and draws them in the terminal."""

import math
from collections import Counter, deque
from typing import Any

import orjson
from rich.console import Group, RenderableType
from rich.text import Text

from consumer.values.text import printable

_HISTOGRAM_ROWS, _BAR_WIDTH = 10, 40


class View:
    """What a reader of the output topics knows so far. Only the thread that draws updates it."""

    def __init__(self) -> None:
        self.cores: dict[tuple[str | None, str], int] = {}
        self.deltas = 0
        self.broken_links = 0
        """How many deltas had an `old` that was not the vertex's last published core."""
        self.peak = 0
        self._shells: Counter[int] = Counter()
        self._recent: deque[dict[str, Any]] = deque(maxlen=6)
        self.rings: dict[str, set[tuple[str | None, str]]] = {}
        self.ring_changes = 0

    def add_rings(self, values: list[bytes]) -> list[str]:
        """Apply ring records to the known rings, and return a line for each change of members."""
        lines = []
        for change in map(orjson.loads, values):
            members, graph = self.rings.setdefault(change["ring"], set()), change.get("graph")
            members |= {(graph, vertex) for vertex in change["joined"]}
            members -= {(graph, vertex) for vertex in change["left"]}
            if not members:
                del self.rings[change["ring"]]
            if not (moved := change["joined"] or change["left"]):  # only its links changed
                continue
            names = ", ".join(moved[:3])
            if len(moved) > 3:
                names += f" and {len(moved) - 3} more"
            how = "joined" if change["joined"] else "left"
            heading = f"ring {change['ring']} {change['event']:9} size {change['size']:<3}"
            lines.append(printable(f"{heading} {names} {how}"))
        self.ring_changes += len(lines)
        return lines

    def add(self, values: list[bytes]) -> None:
        """Apply deltas to the known cores."""
        for delta in map(orjson.loads, values):
            vertex = (delta.get("graph"), delta["vertex"])
            if self.cores.pop(vertex, 0) != delta["old"]:
                self.broken_links += 1
            if delta["core"]:
                self.cores[vertex] = delta["core"]
            self._shells[delta["old"]] -= 1
            self._shells[delta["core"]] += 1
            self.peak = max(self.peak, delta["core"])
            self._recent.append(delta)
        self.deltas += len(values)

    def max_core(self) -> int:
        return max((core for core, size in self._shells.items() if size > 0), default=0)

    def draw(self, summary: str) -> RenderableType:
        """Return a frame: the summary, a histogram of the cores, and the latest deltas."""
        return Group(Text(summary, "bold"), "", *self._histogram(), "", *self._latest())

    def _histogram(self) -> list[Text]:
        """Return a bar for each core number, or for each range of them if there are many."""
        step = math.ceil(max(self.max_core(), 1) / _HISTOGRAM_ROWS)
        starts = range(1, self.max_core() + 1, step)
        sizes = [sum(self._shells[core] for core in range(start, start + step)) for start in starts]
        lines = []
        for start, size in zip(starts, sizes, strict=True):
            label = f"{start}-{start + step - 1}" if step > 1 else str(start)
            bar = "#" * math.ceil(_BAR_WIDTH * size / max(sizes))
            lines.append(Text.assemble(f"core {label:>7} {size:9,} ", (bar, "cyan")))
        return lines

    def _latest(self) -> list[Text]:
        template = "seq {seq:<7} {vertex:<14} {old} -> {core}   {op} {u} {v}"
        return [Text(printable(template.format(**delta)), no_wrap=True) for delta in self._recent]
