"""Gathers the values for a ring's page and its exports.

A live ring comes from the graph. An ended ring, or an earlier step of any ring, comes from the
history. A step is one of the ring's changes, counted from 1.
"""

from collections.abc import Callable
from functools import partial

import orjson
from aiohttp import web

from consumer.http.api.answers import Answer, GraphView
from consumer.http.api.query_queue import QueryQueue
from consumer.http.api.refusal import RefusalError, integer, ring_id
from consumer.http.html.drawing import MOST_DRAWN
from consumer.http.html.picture import Picture
from consumer.http.pages.paging import Pager
from consumer.worker.history.lookup import Lookup
from consumer.worker.supervisor import Worker

_STEPS, _NAMES, _LINKS = 20, 300, 60  # how many of each a page lists
_DRAWN_OF_LARGE = MOST_DRAWN * 3 // 5  # the members drawn of a ring that is too large to draw whole
_MOST_EXPORTED = 200_000


async def ring_page(_: Worker, queue: QueryQueue, request: web.Request) -> Answer:
    """Return the values for a ring's page: its picture, members, links and timeline."""
    name, step = _ring_and_step(request)
    members, links = Pager(request, "members", _NAMES), Pager(request, "links", _LINKS)
    now = await _ask_if_live(queue, name, partial(_live_values, members))
    page: Answer = {"id": name, "is_live": bool(now), "facts": None, "picture": None, "step": None}
    timeline = Pager(request, "timeline", _STEPS)
    page |= {"members": members.of_all([]), "timeline": timeline.of_all([])} | now
    try:
        question = partial(_history_values, request, name, step, bool(now), members)
        past, page["missing"] = await queue.recall(question)
        page |= past
    except RefusalError as refusal:
        page["missing"] = str(refusal)
    if step and page["step"] != step:
        raise RefusalError(404, "the history does not have that step of the ring")
    return page | {"links": links.of_all(page["picture"].links if page["picture"] else [])}


async def exported(queue: QueryQueue, request: web.Request) -> Picture:
    """Return a ring for export, with all that is known of it and not only what a page draws."""
    name, step = _ring_and_step(request)

    def from_history(lookup: Lookup) -> Picture | None:
        facts = lookup.ring(name)
        chosen = step or (facts["peak_step"] if facts else 0)
        if not (facts and (record := lookup.change(name, chosen))):
            return None
        _require_small(record["size"])
        picture = Picture.of_record(record)
        members = picture.members or lookup.members(name, chosen, 0, _MOST_EXPORTED).rows
        return picture._replace(members=members)

    now = {} if step else await _ask_if_live(queue, name, _whole_picture)
    if picture := now.get("picture") or (await queue.recall(from_history))[0]:
        return picture
    raise RefusalError(404, "that ring is neither live nor in the history")


def _ring_and_step(request: web.Request) -> tuple[str, int | None]:
    """Return the ring's id that a request names, once checked, and its step or None."""
    name, step = request.query.get("id", ""), request.query.get("step")
    ring_id(name)
    return name, integer("step", step) if step else None


async def _ask_if_live(
    queue: QueryQueue, name: str, question: Callable[[int, GraphView], Answer]
) -> Answer:
    """Answer a question about a ring, or return {} unless it is live and can be read here."""
    shard, number = ring_id(name)
    try:
        return await queue.ask(queue.unit_of_ring(shard), partial(question, number), None)
    except KeyError:
        return {}
    except RefusalError as refusal:
        if refusal.status == 413:  # the ring is live, but too large to export
            raise
        return {}


def _live_values(members: Pager, number: int, view: GraphView) -> Answer:
    """Return a live ring's picture and some members. A large ring shows its densest part."""
    maintainer = view.maintainer
    part = maintainer.densest_part(number, MOST_DRAWN)
    if part.ring.size > MOST_DRAWN:
        part = maintainer.densest_part(number, _DRAWN_OF_LARGE)
    picture = Picture.of_page(part, maintainer, view.source_names)
    if picture.size <= members.size:
        shown = members.of_all(sorted(map(view.name, maintainer.ring(number).cores)))
    else:
        listed = list(maintainer.densest_part(number, members.end).cores)[members.start :]
        shown = members.shown(sorted(map(view.name, listed)), picture.size)
    return {"picture": picture, "members": shown, "graph": view.graph_of(part.ring.member)}


def _whole_picture(number: int, view: GraphView) -> Answer:
    """Return a picture of all of a live ring, unless it is too large to export."""
    _require_small(view.maintainer.ring(number, limit=1).ring.edges)
    page = view.maintainer.ring(number)
    return {"picture": Picture.of_page(page, view.maintainer, view.source_names)}


def _require_small(count: int) -> None:
    if count > _MOST_EXPORTED:
        raise RefusalError(
            413, f"an export has at most {_MOST_EXPORTED:,} links or members; /v1/rings has more"
        )


def _history_values(
    request: web.Request, name: str, step: int | None, is_live: bool, members: Pager, lookup: Lookup
) -> Answer:
    """Return a ring's timeline, and its picture and members at `step`, or {} if it is unknown.

    With no step, a ring that has ended is shown at its largest.
    """
    if not (facts := lookup.ring(name)):
        return {}
    step = step or (None if is_live else facts["peak_step"])
    around = min(step or facts["steps"], facts["steps"]) - 1
    timeline = Pager(request, "timeline", _STEPS, around - around % _STEPS)
    changes = lookup.changes(name, timeline.start, timeline.size)
    timeline.start = min(changes, default=timeline.start + 1) - 1  # earlier ones may be forgotten
    rows = [(number, orjson.loads(record)) for number, record in changes.items()]
    steps = timeline.shown(rows, facts["steps"])
    found = {"facts": facts, "graph": facts["graph"], "timeline": steps}
    if step and (record := lookup.change(name, step)):
        stayed = lookup.members(name, step, members.start, members.size)
        listed = members.shown(stayed.rows, stayed.total)
        if "members" in record:
            listed = members.of_all(record["members"])
        picture = Picture.of_record(record)
        found |= {"step": step, "time": record["ts"], "picture": picture, "members": listed}
    return found
