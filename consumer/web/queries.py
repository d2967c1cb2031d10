"""The /v1 routes."""

from collections.abc import Awaitable, Callable

import orjson
from aiohttp import web

from consumer.web.answers import Answer, GraphView
from consumer.web.query_queue import QueryQueue, Question
from consumer.web.refusal import (
    RefusalError,
    authorize,
    graph_of,
    integer,
    limit_of,
    paging,
    ring_id,
    vertex_id,
)
from consumer.worker.supervisor import Worker

HEADERS = {"X-Content-Type-Options": "nosniff", "Cache-Control": "no-store"}


def json_response(body: Answer, status: int = 200) -> web.Response:
    headers = {401: {"WWW-Authenticate": "Bearer"}, 503: {"Retry-After": "1"}}.get(status, {})
    return web.Response(
        body=orjson.dumps(body),
        status=status,
        content_type="application/json",
        headers=HEADERS | headers,
    )


def _vertex(request: web.Request) -> Question:
    name = vertex_id(request.match_info["id"])
    return lambda view: view.vertex(name)


def _component(request: web.Request) -> Question:
    name, limit = vertex_id(request.match_info["id"]), limit_of(request)
    k = integer("k", request.query["k"]) if "k" in request.query else None
    return lambda view: view.component(name, k, limit)


def _cores(_: web.Request) -> Question:
    return GraphView.cores


def _members(request: web.Request) -> Question:
    k, page = integer("k", request.match_info["k"]), paging(request)
    return lambda view: view.members(k, *page)


def _rings(request: web.Request) -> Question:
    page = paging(request)
    return lambda view: view.rings(*page)


def _ring(request: web.Request) -> Question:
    number, page = ring_id(request.match_info["ring"])[1], paging(request)
    return lambda view: view.ring(number, *page)


ROUTES = {
    "/v1/vertices/{id:[^/]+}": _vertex,
    "/v1/vertices/{id:[^/]+}/component": _component,
    "/v1/cores": _cores,
    "/v1/cores/{k}": _members,
    "/v1/rings": _rings,
    "/v1/rings/{ring}": _ring,
}


class Queries:
    def __init__(self, worker: Worker, token: str | None, queue: QueryQueue | None = None) -> None:
        self._scoped = bool(worker.settings.semantics.graph_field)
        self._token = token
        self._queue = queue or QueryQueue(worker)

    def routes(self) -> list[web.RouteDef]:
        return [web.get(path, self._handler(parse)) for path, parse in ROUTES.items()]

    def _handler(
        self, parse: Callable[[web.Request], Question]
    ) -> Callable[[web.Request], Awaitable[web.Response]]:
        async def handle(request: web.Request) -> web.Response:
            try:
                authorize(request, self._token)
                question, ring = parse(request), request.match_info.get("ring")
                graph = graph_of(
                    request, self._scoped, optional=bool(ring)
                )  # its id says where it is
                unit = (
                    self._queue.unit_of_ring(ring_id(ring)[0])
                    if ring
                    else self._queue.unit_of_graph(graph)
                )
                return json_response(await self._queue.ask(unit, question, graph))
            except RefusalError as refusal:
                return json_response({"error": str(refusal)}, refusal.status)

        return handle
