"""A page's lists, each with a place of its own in the query."""

from collections.abc import Sequence
from typing import Any, NamedTuple
from urllib.parse import urlencode

from aiohttp import web

from consumer.http.api.refusal import integer


class Shown(NamedTuple):
    rows: Sequence[Any]
    start: int
    end: int
    total: int
    before: str | None
    after: str | None
    """The addresses of the pages around it."""


class Pager:
    def __init__(self, request: web.Request, name: str, size: int, start: int = 0) -> None:
        self._query, self._name, self.size = dict(request.query), name, size
        self.start = integer(name, request.query.get(name, str(start)))
        self.end = self.start + size

    def of_all(self, rows: Sequence[Any]) -> Shown:
        return self.shown(rows[self.start : self.end], len(rows))

    def shown(self, rows: Sequence[Any], total: int) -> Shown:
        """`rows` are those from `start` on."""
        end = self.start + len(rows)
        before = self._address(max(min(self.start, total) - self.size, 0)) if self.start else None
        return Shown(
            rows, self.start, end, total, before, self._address(end) if end < total else None
        )

    def _address(self, start: int) -> str:
        return f"?{urlencode(self._query | {self._name: str(start)})}#{self._name}"
