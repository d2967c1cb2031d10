"""Gathers the values for a vertex's page, which also shows the result of a search."""

import glob
from functools import partial

from aiohttp import web

from consumer.http.api.answers import Answer, GraphView
from consumer.http.api.query_queue import QueryQueue
from consumer.http.api.refusal import RefusalError, graph_of, vertex_id
from consumer.http.pages.paging import Pager
from consumer.input.mapping.spelling import Spelling
from consumer.values import scope
from consumer.worker.history.lookup import Listing, Lookup
from consumer.worker.supervisor import Worker
from maintainer import IgnoreList

_NAMES, _STAYS = 300, 30  # how many neighbours, and how many rings, a page lists
_MOST_SEARCHED = 2_000_000  # vertices; in a larger graph, only the types of --edge are tried


async def vertex_page(worker: Worker, queue: QueryQueue, request: web.Request) -> Answer:
    """Return the values for a vertex's page.

    An unknown id such as `7` leads to `user:7`, if that is the only vertex that has it with a type.
    """
    spelling = Spelling(worker.settings.inputs)
    name = vertex_id(spelling.of_id(vertex_id(request.query.get("id", ""))))
    graph = graph_of(request, worker.settings.is_scoped)
    for spelled in dict.fromkeys([name, name.strip() or name]):  # it may be pasted with a space
        page = await _page_of(spelled, graph, worker, queue, request)
        if page["live_degree"] or page["stays"].total or len(page["matches"]) > 1:
            break
        if page["matches"]:
            return await _page_of(page["matches"][0], graph, worker, queue, request)
    return page


async def _page_of(
    name: str, graph: str | None, worker: Worker, queue: QueryQueue, request: web.Request
) -> Answer:
    """Return what the graph and the history know of exactly this vertex.

    `matches` lists the vertices that have the same id after a type.
    """
    neighbours, stays = Pager(request, "neighbours", _NAMES), Pager(request, "rings", _STAYS)
    typed_names = Spelling(worker.settings.inputs).under_each_type(name)
    question = partial(_live_values, name, typed_names, neighbours, Pager(request, "aside", _NAMES))
    page = await queue.ask(queue.unit_of_graph(graph), question, graph)

    def recall(lookup: Lookup) -> tuple[Listing, list[str]]:
        return lookup.stays(graph, name, stays.start, stays.size), lookup.typed_names(graph, name)

    try:
        (listed, typed), missing, _ = await queue.recall(recall)
    except RefusalError as refusal:
        listed, typed, missing = Listing([], 0), [], None if refusal.status == 404 else str(refusal)
    matches = sorted({*page["matches"], *typed} - {name})
    shown = stays.shown(listed.rows, listed.total)
    return page | {
        "stays": shown,
        "matches": matches,
        "missing": missing,
        "is_watched": name in worker.watched.current,
    }


def _live_values(
    name: str, typed: list[str], pager: Pager, aside: Pager, view: GraphView
) -> Answer:
    """Return a vertex's numbers, some of its neighbours, and its `matches` in the live graph."""
    maintainer, facts = view.maintainer, view.vertex(name)
    listed = maintainer.neighbors(scope.join(view.graph, name), limit=pager.end)[pager.start :]
    others = maintainer.set_aside_neighbors(scope.join(view.graph, name), limit=aside.end)[
        aside.start :
    ]
    matches = [other for other in typed if maintainer.live_degree(scope.join(view.graph, other))]
    if not (matches or facts["live_degree"]) and maintainer.vertex_count <= _MOST_SEARCHED:
        # The slash is bracketed, or the glob would be refused as being a network too.
        any_type = "*:" + glob.escape(name).replace("/", "[/]")
        found = maintainer.matching(IgnoreList([any_type])).to_array().tolist()
        matches = [view.name(vertex) for vertex in found if view.graph_of(vertex) == view.graph]
    return facts | {
        "neighbours": pager.shown(sorted(map(view.name, listed)), facts["degree"]),
        "aside": aside.shown(
            sorted(map(view.name, others)), facts["live_degree"] - facts["degree"]
        ),
        "matches": matches,
    }
