"""Reads and checks the parts of a request. A part that is not valid raises RefusalError."""

import base64
import hmac
import re
from contextlib import suppress

from aiohttp import web

from consumer.values.fields import GRAPH_SEPARATOR, MAX_ID_BYTES

DEFAULT_LIMIT, MAX_LIMIT = 1000, 10_000
RINGS_ARE_OFF = "rings are off; start the worker with --ring-core"
NO_LIVE_RING = "no live ring has that id"


class RefusalError(Exception):
    """A request cannot be answered. The client is sent the HTTP `status` and the reason."""

    def __init__(self, status: int, reason: str) -> None:
        super().__init__(reason)
        self.status = status


def authorize(request: web.Request, token: str | None, *, basic: bool = False) -> None:
    """Refuse a request that lacks the bearer token, if there is a token.

    With `basic`, the token may also come as a password, which is what a browser can ask for.
    """
    scheme, _, given = request.headers.get("Authorization", "").partition(" ")
    offered = given.encode(errors="surrogateescape") if scheme.lower() == "bearer" else b""
    if basic and scheme.lower() == "basic":
        with suppress(ValueError):
            offered = base64.b64decode(given).partition(b":")[2]
    if token and not hmac.compare_digest(offered, token.encode(errors="surrogateescape")):
        other_way = ", or as the password, with any user name" if basic else ""
        raise RefusalError(401, f"send the token as Authorization: Bearer TOKEN{other_way}")


def graph_of(request: web.Request, scoped: bool, *, optional: bool = False) -> str | None:
    """Return the graph that `?graph=` names, or None.

    A `scoped` worker, one with --graph-field, needs it unless it is `optional`. Any other worker
    refuses it.
    """
    graph = request.query.get("graph")
    is_missing = graph is None and scoped and not optional
    if is_missing or (graph is not None and not scoped):
        raise RefusalError(400, "pass ?graph=NAME if, and only if, the worker has --graph-field")
    if graph is not None and GRAPH_SEPARATOR in vertex_id(graph):
        raise RefusalError(400, "no graph has that name")
    return graph


def vertex_id(text: str) -> str:
    """Return the text unchanged, if it is valid UTF-8 of a length that an id can have."""
    encoded = text.encode(errors="replace")
    if not 0 < len(encoded) <= MAX_ID_BYTES or encoded.decode() != text:
        raise RefusalError(400, f"an id is 1 to {MAX_ID_BYTES} bytes of UTF-8")
    return text


def ring_id(text: str) -> tuple[int | None, int]:
    """Split a ring's id, such as `3-17` or `17`, into its shard or None, and its number."""
    if not (match := re.fullmatch("(?:(0|[1-9][0-9]{0,8})-)?([1-9][0-9]{0,17})", text)):
        raise RefusalError(404, NO_LIVE_RING)
    return int(match[1]) if match[1] else None, int(match[2])


def integer(name: str, text: str, digits: int = 10) -> int:
    """Parse the parameter `name` as a whole number of at most `digits` digits."""
    if not re.fullmatch(f"[0-9]{{1,{digits}}}", text):
        raise RefusalError(400, f"{name} must be a whole number of at most {digits} digits")
    return int(text)


def paging(request: web.Request) -> tuple[int, int]:
    """Return a request's `cursor` and `limit`, or their defaults."""
    return integer("cursor", request.query.get("cursor", "0"), digits=16), limit_of(request)


def limit_of(request: web.Request) -> int:
    """Return the most items that a request wants in its answer."""
    limit = integer("limit", request.query.get("limit", str(DEFAULT_LIMIT)))
    if not 1 <= limit <= MAX_LIMIT:
        raise RefusalError(400, f"limit must be from 1 to {MAX_LIMIT}")
    return limit
