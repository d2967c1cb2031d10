"""Lists a graph's cores or edges under the user's ids, a page at a time to bound memory."""

from collections.abc import Iterator
from itertools import repeat
from typing import Any

from consumer.values import scope
from consumer.values.text import printable
from maintainer import CoreMaintainer, GraphImage, Page

_PAGE = 50_000


def core_rows(maintainer: CoreMaintainer, scoped: bool, min_core: int = 1) -> Iterator[list[Any]]:
    """Yield `[vertex, core]` for each vertex, with the graph's name first if `scoped`."""
    for page in _pages(maintainer, min_core):
        yield from ([*scope.split(held, scoped), core] for held, core in page.to_dict().items())


def core_lines(maintainer: CoreMaintainer, scoped: bool, min_core: int = 1) -> Iterator[bytes]:
    """Yield the rows of `core_rows` as tab-separated lines, many in each piece.

    Backslashes and control characters in ids are escaped.
    """
    for page in _pages(maintainer, min_core):
        names, text = page.ids.to_array().tolist(), page.ids.text.decode()
        if "\\" in text or not text.isprintable():
            parts = (scope.split(held, scoped) for held in names)
            names = ["\t".join(printable(p.replace("\\", "\\\\")) for p in both) for both in parts]
        # Format the whole page in one call, with names and cores in turn.
        cells = [None] * (2 * len(names))
        cells[0::2], cells[1::2] = names, page.cores.tolist()
        yield ("%s\t%d\n" * len(names) % tuple(cells)).encode()


def _pages(maintainer: CoreMaintainer, min_core: int) -> Iterator[Page]:
    """Yield the vertices whose core is at least `min_core`, a page at a time."""
    cursor: int | None = 0
    while cursor is not None:
        page = maintainer.members(min_core, cursor=cursor, limit=_PAGE)
        yield page
        cursor = page.cursor


def edge_rows(image: GraphImage, scoped: bool) -> Iterator[list[Any]]:
    """Yield `[u, v]` for each edge, with the graph first if `scoped` and any time last.

    A counted edge repeats, so that the rows rebuild the same graph.
    """
    names = [scope.split(held, scoped) for held in image.ids.to_array().tolist()]
    for start in range(0, len(image.edges), _PAGE):
        page = slice(start, start + _PAGE)
        edges = image.edges[page].tolist()
        times = [[]] * len(edges) if image.seen is None else image.seen[page, None].tolist()
        counts = [1] * len(edges) if image.counts is None else image.counts[page].tolist()
        for (u, v), time, count in zip(edges, times, counts, strict=True):
            yield from repeat([*names[u], names[v][-1], *time], count)
