"""Reading a request's parts, and saying why one will not do."""

import base64
import hmac
import re
from contextlib import suppress

from aiohttp import web

from consumer.values.fields import GRAPH_SEPARATOR, MAX_ID_BYTES

DEFAULT_LIMIT, MAX_LIMIT = 1000, 10_000
RINGS_ARE_OFF = "rings are off; start the worker with --ring-core"


class RefusalError(Exception):
    def __init__(self, status: int, reason: str) -> None:
        super().__init__(reason)
        self.status = status


def authorize(request: web.Request, token: str | None, *, basic: bool = False) -> None:
    """With `basic`, the token may also be a password, which is what a browser can ask for."""
    scheme, _, given = request.headers.get("Authorization", "").partition(" ")
    offered = given.encode(errors="surrogateescape") if scheme.lower() == "bearer" else b""
    if basic and scheme.lower() == "basic":
        with suppress(ValueError):
            offered = base64.b64decode(given).partition(b":")[2]
    if token and not hmac.compare_digest(offered, token.encode(errors="surrogateescape")):
        way = ", or as the password, with any user name" if basic else ""
        raise RefusalError(401, f"send the token as Authorization: Bearer TOKEN{way}")


def graph_of(request: web.Request, scoped: bool, *, optional: bool = False) -> str | None:
    graph = request.query.get("graph")
    if (graph is None) == scoped and not (optional and scoped):
        raise RefusalError(400, "pass ?graph=NAME if, and only if, the worker has --graph-field")
    if graph is not None and GRAPH_SEPARATOR in vertex_id(graph):
        raise RefusalError(400, "no graph has that name")
    return graph


def vertex_id(text: str) -> str:
    encoded = text.encode(errors="replace")
    if not 0 < len(encoded) <= MAX_ID_BYTES or encoded.decode() != text:
        raise RefusalError(400, f"an id is 1 to {MAX_ID_BYTES} bytes of UTF-8")
    return text


def ring_id(text: str) -> tuple[int | None, int]:
    """Its shard, and its number there."""
    if not (match := re.fullmatch("(?:(0|[1-9][0-9]{0,8})-)?([1-9][0-9]{0,17})", text)):
        raise RefusalError(404, "no live ring has that id")
    return int(match[1]) if match[1] else None, int(match[2])


def integer(name: str, text: str, digits: int = 10) -> int:
    if not re.fullmatch(f"[0-9]{{1,{digits}}}", text):
        raise RefusalError(400, f"{name} must be a whole number of at most {digits} digits")
    return int(text)


def paging(request: web.Request) -> tuple[int, int]:
    """The cursor and the limit."""
    return integer("cursor", request.query.get("cursor", "0"), digits=16), limit_of(request)


def limit_of(request: web.Request) -> int:
    limit = integer("limit", request.query.get("limit", str(DEFAULT_LIMIT)))
    if not 1 <= limit <= MAX_LIMIT:
        raise RefusalError(400, f"limit must be from 1 to {MAX_LIMIT}")
    return limit
