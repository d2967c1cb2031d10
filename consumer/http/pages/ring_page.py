"""Gathers the values for a ring's page and its exports.

A live ring comes from the graph. An ended ring, or an earlier step of any ring, comes from the
history. A step is one of the ring's records, counted from 1.
"""

import shlex
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from urllib.parse import urlsplit

import orjson
from aiohttp import web

from consumer.http.api.answers import Answer, GraphView
from consumer.http.api.query_queue import QueryQueue
from consumer.http.api.refusal import RefusalError, integer, ring_id
from consumer.http.html.picture import Picture
from consumer.http.pages.paging import Pager
from consumer.settings import WorkerSettings
from consumer.values.ring_state import evidence_in, types_of
from consumer.worker.history.lookup import Lookup
from consumer.worker.supervisor import Worker
from maintainer import RingChoice

_STEPS, _NAMES, _LINKS = 12, 300, 60  # how many of each a page lists
_MOST_SORTED = 20_000  # links of a live ring. A larger one is listed in the graph's own order.
_DRAWN_FROM = 300  # the members of such a ring among which the drawn ones are chosen
_MOST_EXPORTED = 200_000  # links from the live graph, which commits nothing while they are read


async def ring_page(worker: Worker, queue: QueryQueue, request: web.Request) -> Answer:
    """Return the values for a ring's page: its picture, members, links and timeline."""
    name, step = _ring_and_step(request)
    members, links = Pager(request, "members", _NAMES), Pager(request, "links", _LINKS)
    page: Answer = {"id": name, "facts": None, "picture": None, "step": None, "watched_ids": ()}
    page |= {"timeline": Pager(request, "timeline", _STEPS).of_all([])}
    now = await _ask_if_live(queue, name, partial(_live_values, members, links, bool(step)))
    page |= {"is_live": bool(now)} | now
    try:
        question = partial(_history_values, request, name, step, bool(now))
        past, page["missing"], _ = await queue.recall(question)
        page |= past
    except RefusalError as refusal:
        page["missing"] = str(refusal)
    if step and not page["step"]:
        raise RefusalError(404, "the history does not have that step of the ring")
    if picture := page["picture"]:
        watched = worker.watched.current
        if "members" not in page:  # the picture has all that is known
            page |= {
                "members": members.of_all(picture.members),
                "links": links.of_all(picture.links),
            }
            page["types"] = types_of(picture.members)
            page["watched"] = sum(member in watched for member in picture.members) if watched else 0
        page["watched_ids"] = {member for member in picture.members if member in watched}
        page["watched_ids"] |= {member for member in page["members"].rows if member in watched}
    return page | {
        "refreshes": not page["step"],
        "explain": _explain_command(worker.settings, name) if worker.is_on_a_real_cluster else None,
        "needs_credentials": _needs_credentials(worker.settings),
    }


async def exported(queue: QueryQueue, request: web.Request) -> Picture:
    """Return a ring for export, with all that is known of it and not only what a page draws."""
    name, step = _ring_and_step(request)
    now = {} if step else await _ask_if_live(queue, name, _whole_picture)
    if picture := now.get("picture"):
        return picture

    def from_history(lookup: Lookup) -> Answer:
        facts = lookup.ring(name)
        return (
            _step_values(lookup, name, step or facts["steps" if now else "peak_step"])
            if facts
            else {}
        )

    past, missing, _ = await queue.recall(from_history)
    if now and (missing or not (past and past["lists_links"])):
        reason = f"a live ring of over {_MOST_EXPORTED:,} links is exported from the history"
        raise RefusalError(413, f"{reason}, but {missing or 'that needs --ring-links'}")
    if not past:
        raise RefusalError(404, "that ring is neither live nor in the history")
    return past["picture"]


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
    except (KeyError, RefusalError):
        return {}


def _live_values(
    members: Pager, links: Pager, is_past: bool, number: int, view: GraphView
) -> Answer:
    """Return a live ring's picture. For a huge ring that is only a part, so list some more too."""
    maintainer, ring = view.maintainer, view.maintainer.ring(number, limit=1).ring
    found: Answer = {"graph": view.graph_of(ring.member), "is_all_known": True}
    if is_past:
        return {"graph": found["graph"]}
    if ring.edges <= _MOST_SORTED:
        return found | _whole_picture(number, view)
    part = maintainer.densest_part(number, _DRAWN_FROM)
    names = list(maintainer.busiest_members(number, members.end))[members.start :]
    page, count = maintainer.ring(number, limit=links.end), links.end
    while len(page.edges) < links.end and page.cursor:
        page = maintainer.ring(number, limit=(count := 2 * count))
    page = replace(page, cores={}, edges=page.edges[links.start : links.end])
    (facts,), _ = view.ranked(RingChoice(among=[number]), 0, 1)
    return found | {
        "picture": Picture.of_page(part, maintainer, view.source_names),
        "members": members.shown([*map(view.name, names)], ring.size),
        "links": links.shown(
            Picture.of_page(page, maintainer, view.source_names).links, ring.edges
        ),
        "types": facts["types"],
        "watched": facts["watched"],
    }


def _whole_picture(number: int, view: GraphView) -> Answer:
    """Return a picture of all of a live ring, or nothing if it is too large to read at once."""
    if view.maintainer.ring(number, limit=1).ring.edges > _MOST_EXPORTED:
        return {}
    page = view.maintainer.ring(number)
    return {"picture": Picture.of_page(page, view.maintainer, view.source_names)}


def _history_values(
    request: web.Request, name: str, step: int | None, is_live: bool, lookup: Lookup
) -> Answer:
    """Return a ring's timeline, and its picture at `step`, or {} if it is unknown.

    With no step, a ring that has ended is shown at its peak.
    """
    if not (facts := lookup.ring(name)):
        return {}
    step = step or (None if is_live else facts["peak_step"])
    around = min(step or facts["steps"], facts["steps"]) - 1
    timeline = Pager(request, "timeline", _STEPS, around - around % _STEPS)
    changes = lookup.changes(name, timeline.start, timeline.size)
    timeline.start = min(changes, default=timeline.start + 1) - 1  # earlier ones may be forgotten
    rows = [(number, orjson.loads(record)) for number, record in changes.items()]
    steps = timeline.shown(rows, facts["steps"] if rows else 0)
    found = {"facts": facts, "graph": facts["graph"], "timeline": steps}
    return found | (_step_values(lookup, name, step) if step else {})


def _step_values(lookup: Lookup, name: str, step: int) -> Answer:
    """Return all that the history has of a ring after one step, or {} if it lacks that step."""
    if not (change := lookup.change(name, step)):
        return {}
    (step, record), earlier = change, step - 1
    while (before := lookup.change(name, earlier)) and before[0] == step:  # within this change
        earlier -= 1
    members = record.get("members") or lookup.members(name, step)
    listed = lookup.links(name, step) if "linked" in record else []
    picture = Picture(
        members, max(listed, evidence_in(record), key=len), record["size"], record["edges"]
    )
    return {
        "step": step,
        "earlier_step": earlier,
        "time": record["ts"],
        "picture": picture,
        "lists_links": "linked" in record,
        "is_all_known": picture.has_all_members and picture.has_all_links,
    }


def _explain_command(settings: WorkerSettings, ring: str) -> str:
    """Return the command that shows the records behind a ring's links. It holds no secret."""
    words = ["corestream", "explain", ring, "--app-id", settings.topics.app_id]
    words += ["--bootstrap-servers", settings.connection.bootstrap_servers]
    if urls := next(filter(None, (own.records.schema_registry for own in settings.inputs)), None):
        parts = urlsplit(urls.split(",")[0].strip())
        words += [
            "--schema-registry",
            parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl(),
        ]
    return shlex.join(words)


def _needs_credentials(settings: WorkerSettings) -> bool:
    connection = settings.connection
    return bool(
        connection.client_options or connection.oauth_token_file or connection.aws_msk_region
    )
