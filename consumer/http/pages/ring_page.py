"""A ring's page and its exports: now, from the graph, or at any step, from the history."""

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

_STEPS, _NAMES, _LINKS = 20, 300, 60
_MOST_EXPORTED = 200_000


async def ring_page(_: Worker, queue: QueryQueue, request: web.Request) -> Answer:
    name, step = _asked(request)
    members, links = Pager(request, "members", _NAMES), Pager(request, "links", _LINKS)
    now = await _of_the_graph(queue, name, partial(_now, members))
    page: Answer = {"id": name, "is_live": bool(now), "facts": None, "picture": None, "step": None}
    page |= {
        "members": members.of_all([]),
        "timeline": Pager(request, "timeline", _STEPS).of_all([]),
    }
    page |= now
    try:
        past, page["missing"] = await queue.recall(
            partial(_past, request, name, step, bool(now), members)
        )
        page |= past
    except RefusalError as refusal:
        page["missing"] = str(refusal)
    if step and page["step"] != step:
        raise RefusalError(404, "the history does not have that step of the ring")
    return page | {"links": links.of_all(page["picture"].links if page["picture"] else [])}


async def exported(queue: QueryQueue, request: web.Request) -> Picture:
    """All that is known of the ring, and not only what a page draws."""
    name, step = _asked(request)

    def recalled(lookup: Lookup) -> Picture | None:
        facts = lookup.ring(name)
        chosen = step or (facts["peak_step"] if facts else 0)
        if not (facts and (record := lookup.change(name, chosen))):
            return None
        _require_small(record["size"])
        picture = Picture.of_record(record)
        return picture._replace(
            members=picture.members or lookup.members(name, chosen, 0, _MOST_EXPORTED).rows
        )

    now = {} if step else await _of_the_graph(queue, name, _whole)
    if picture := now.get("picture") or (await queue.recall(recalled))[0]:
        return picture
    raise RefusalError(404, "that ring is neither live nor in the history")


def _asked(request: web.Request) -> tuple[str, int | None]:
    name, step = request.query.get("id", ""), request.query.get("step")
    ring_id(name)
    return name, integer("step", step) if step else None


async def _of_the_graph(
    queue: QueryQueue, name: str, question: Callable[[int, GraphView], Answer]
) -> Answer:
    """Nothing unless the ring is live in a graph that this worker can show."""
    shard, number = ring_id(name)
    try:
        return await queue.ask(queue.unit_of_ring(shard), partial(question, number), None)
    except KeyError:
        return {}
    except RefusalError as refusal:
        if refusal.status == 413:
            raise
        return {}


def _now(members: Pager, number: int, view: GraphView) -> Answer:
    maintainer = view.maintainer
    part = maintainer.densest_part(number, MOST_DRAWN)
    if part.ring.size > MOST_DRAWN:
        part = maintainer.densest_part(number, MOST_DRAWN * 3 // 5)
    picture = Picture.of_page(part, maintainer, view.source_names)
    if picture.size <= members.size:
        shown = members.of_all(sorted(map(view.name, maintainer.ring(number).cores)))
    else:
        listed = list(maintainer.densest_part(number, members.end).cores)[members.start :]
        shown = members.shown(sorted(map(view.name, listed)), picture.size)
    return {"picture": picture, "members": shown, "graph": view.graph_of(part.ring.member)}


def _whole(number: int, view: GraphView) -> Answer:
    _require_small(view.maintainer.ring(number, limit=1).ring.edges)
    return {
        "picture": Picture.of_page(view.maintainer.ring(number), view.maintainer, view.source_names)
    }


def _require_small(count: int) -> None:
    if count > _MOST_EXPORTED:
        raise RefusalError(
            413, f"an export has at most {_MOST_EXPORTED:,} links or members; /v1/rings has more"
        )


def _past(
    request: web.Request, name: str, step: int | None, is_live: bool, members: Pager, lookup: Lookup
) -> Answer:
    """A ring that has ended is shown at its largest."""
    if not (facts := lookup.ring(name)):
        return {}
    step = step or (None if is_live else facts["peak_step"])
    around = min(step or facts["steps"], facts["steps"]) - 1
    timeline = Pager(request, "timeline", _STEPS, around - around % _STEPS)
    changes = lookup.changes(name, timeline.start, timeline.size)
    timeline.start = min(changes, default=timeline.start + 1) - 1  # earlier ones may be forgotten
    rows = [(number, orjson.loads(record)) for number, record in changes.items()]
    found = {
        "facts": facts,
        "graph": facts["graph"],
        "timeline": timeline.shown(rows, facts["steps"]),
    }
    if step and (record := lookup.change(name, step)):
        stayed = lookup.members(name, step, members.start, members.size)
        listed = members.shown(stayed.rows, stayed.total)
        if "members" in record:
            listed = members.of_all(record["members"])
        found |= {
            "step": step,
            "time": record["ts"],
            "picture": Picture.of_record(record),
            "members": listed,
        }
    return found
