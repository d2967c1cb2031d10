"""Reads and checks the parts of a request. A part that is not valid raises RefusalError."""

import base64
import hmac
import re
from contextlib import suppress
from typing import Any

import orjson
from aiohttp import web

from consumer.values.citations import Place
from consumer.values.fields import GRAPH_SEPARATOR, MAX_ID_BYTES
from maintainer import RING_ORDERS

DEFAULT_LIMIT, MAX_LIMIT = 1000, 10_000
MAX_BODY_BYTES = 12 << 20  # enough for MAX_LIMIT of the longest ids
RINGS_ARE_OFF = "rings are off; start the worker with --ring-core"
NO_LIVE_RING = "no live ring has that id"


class RefusalError(Exception):
    """A request cannot be answered. The client gets the `status`, the reason and `details`."""

    def __init__(self, status: int, reason: str, **details: object) -> None:
        super().__init__(reason)
        self.status, self.details = status, details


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


def vertex_ids(given: Any) -> list[str]:
    """Return the `ids` of a request's body as text, if they are a list of strings and integers."""
    if not isinstance(given, list) or not set(map(type, given)) <= {str, int}:
        raise RefusalError(400, 'send {"ids": [...]}, with a string or an integer for each vertex')
    if len(given) > MAX_LIMIT:
        raise RefusalError(413, f"a request takes at most {MAX_LIMIT:,} ids")
    # No character has over four bytes, and the parser has already refused what is not UTF-8.
    return [
        name if 0 < len(name) <= MAX_ID_BYTES // 4 else vertex_id(name) for name in map(str, given)
    ]


async def json_body(request: web.Request) -> dict[str, Any]:
    """Return the JSON object that a request's body holds."""
    try:
        body = orjson.loads(await request.read())
    except web.HTTPRequestEntityTooLarge:
        raise RefusalError(413, f"a request's body has at most {MAX_BODY_BYTES:,} bytes") from None
    except orjson.JSONDecodeError as error:
        raise RefusalError(400, f"the body is not JSON: {error}") from None
    if not isinstance(body, dict):
        raise RefusalError(400, 'the body must be an object, as in {"ids": [...]}')
    return body


def place_of(text: str) -> Place:
    """Parse the parameter `after`."""
    if not (place := Place.parse(text)):
        raise RefusalError(400, "after is an input record's TOPIC/PARTITION/OFFSET")
    return place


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


def ring_order(request: web.Request, usual: str) -> tuple[str, bool]:
    """Return what a request wants rings sorted by, and whether that is in rising order."""
    by, order = request.query.get("sort", usual), request.query.get("order", "desc")
    if by not in RING_ORDERS or order not in ("desc", "asc"):
        raise RefusalError(400, f"sort is one of {', '.join(RING_ORDERS)}; order is desc or asc")
    return by, order == "asc"


def paging(request: web.Request) -> tuple[int, int]:
    """Return a request's `cursor` and `limit`, or their defaults."""
    return integer("cursor", request.query.get("cursor", "0"), digits=16), limit_of(request)


def limit_of(request: web.Request) -> int:
    """Return the most items that a request wants in its answer."""
    limit = integer("limit", request.query.get("limit", str(DEFAULT_LIMIT)))
    if not 1 <= limit <= MAX_LIMIT:
        raise RefusalError(400, f"limit must be from 1 to {MAX_LIMIT}")
    return limit
