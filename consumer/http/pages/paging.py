"""Splits the long lists on a page into parts, with links from each part to the next."""

from collections.abc import Sequence
from typing import Any, NamedTuple
from urllib.parse import urlencode

from aiohttp import web

from consumer.http.api.refusal import integer


class Shown(NamedTuple):
    """The part of a list that a page shows: the rows from `start` to `end`, out of `total`."""

    rows: Sequence[Any]
    start: int
    end: int
    total: int
    before: str | None
    after: str | None
    """The URLs of the previous and the next part of the list, where there is one."""


class Pager:
    """The position in one of a page's lists, which the query parameter `name` gives.

    Each list has its own parameter, so moving through one leaves the others where they are.
    """

    def __init__(self, request: web.Request, name: str, size: int, start: int = 0) -> None:
        self._query, self._name, self.size = dict(request.query), name, size
        self.start = integer(name, request.query.get(name, str(start)))
        self.end = self.start + size

    def of_all(self, rows: Sequence[Any]) -> Shown:
        """Return the part to show, given the whole list."""
        return self.shown(rows[self.start : self.end], len(rows))

    def shown(self, rows: Sequence[Any], total: int) -> Shown:
        """Return the part to show, given just its rows and the length of the whole list."""
        end = self.start + len(rows)
        before = self._address(max(min(self.start, total) - self.size, 0)) if self.start else None
        after = self._address(end) if end < total else None
        return Shown(rows, self.start, end, total, before, after)

    def sorted_by(self, column: str, is_rising: bool) -> str:
        """Return the URL of the page with its lists sorted, and back at their starts."""
        kept = {name: text for name, text in self._query.items() if name not in ("live", "ended")}
        order = {"sort": column, "order": "asc" if is_rising else "desc"}
        return f"?{urlencode(kept | order)}#{self._name}"

    def _address(self, start: int) -> str:
        return f"?{urlencode(self._query | {self._name: str(start)})}#{self._name}"
