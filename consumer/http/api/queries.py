"""Serves the /v1 routes: turns each request into a question, and sends the answer as JSON."""

from collections.abc import Awaitable, Callable
from functools import partial

import orjson
from aiohttp import web

from consumer.http.api import answers, openapi
from consumer.http.api.answers import Answer, GraphView
from consumer.http.api.query_queue import PATIENCE, QueryQueue, Question
from consumer.http.api.refusal import (
    RefusalError,
    authorize,
    graph_of,
    integer,
    json_body,
    limit_of,
    paging,
    place_of,
    ring_id,
    ring_order,
    vertex_id,
    vertex_ids,
)
from consumer.input.mapping.spelling import Spelling
from consumer.worker.history.lookup import Choice, Lookup
from consumer.worker.supervisor import Worker
from maintainer import RingChoice

HEADERS = {"X-Content-Type-Options": "nosniff", "Cache-Control": "no-store"}


def json_response(body: Answer, status: int = 200) -> web.Response:
    """Return a response of JSON, with the headers that its status calls for."""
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


def _hubs(request: web.Request) -> Question:
    page = paging(request)
    return lambda view: view.hubs(*page)


def _rings(request: web.Request) -> Question:
    if request.query.get("state", "live") != "live":
        raise RefusalError(400, "state is live or ended")
    choice, page = RingChoice(*ring_order(request, "size")), paging(request)
    return lambda view: view.rings(choice, *page)


def _ring(request: web.Request) -> Question:
    number, page = ring_id(request.match_info["ring"])[1], paging(request)
    return lambda view: view.ring(number, *page)


ROUTES = {
    "/v1/vertices/{id:[^/]+}": _vertex,
    "/v1/vertices/{id:[^/]+}/component": _component,
    "/v1/cores": _cores,
    "/v1/cores/{k}": _members,
    "/v1/hubs": _hubs,
    "/v1/rings": _rings,
    "/v1/rings/{ring}": _ring,
}
"""For each route that reads the live graph, the function that turns a request into a question."""
PAST_ROUTES = ("/v1/rings/{ring}/history", "/v1/vertices/{id:[^/]+}/rings")
"""The routes that read the history. So does /v1/rings?state=ended."""
MANY_VERTICES = "/v1/vertices"

_Handler = Callable[[web.Request], Awaitable[Answer]]


async def _description(_: web.Request) -> web.Response:
    """Serve the OpenAPI description. It says nothing of the graph, so it needs no token."""
    return json_response(openapi.description())


class Queries:
    """The handlers of the /v1 routes.

    They run on the HTTP thread, where they only check the token and parse the request. The
    `QueryQueue` finds the answer on another thread.
    """

    def __init__(self, worker: Worker, token: str | None, queue: QueryQueue | None = None) -> None:
        self._scoped = worker.settings.is_scoped
        self._token, self._spelling = token, Spelling(worker.settings.inputs)
        self._queue = queue or QueryQueue(worker)

    def routes(self) -> list[web.RouteDef]:
        handlers: dict[str, _Handler] = {
            **{path: partial(self._of_graph, parse) for path, parse in ROUTES.items()},
            **dict.fromkeys(PAST_ROUTES, self._of_history),
        }
        return [
            *(web.get(path, partial(self._serve, path, own)) for path, own in handlers.items()),
            web.post(MANY_VERTICES, partial(self._serve, MANY_VERTICES, self._of_many)),
            web.get("/v1/openapi.json", _description),
        ]

    async def _serve(self, path: str, handler: _Handler, request: web.Request) -> web.Response:
        """Answer one request, or say why it is refused. Either way, name any unknown parameters."""
        known, status = openapi.parameters_of(path), 200
        try:
            authorize(request, self._token)
            if name := request.match_info.get("id"):
                request.match_info["id"] = self._spelling.of_id(vertex_id(name))
            await self._queue.wait_for([*map(place_of, request.query.getall("after", ()))])
            answer = await handler(request)
        except RefusalError as refusal:
            answer, status = {"error": str(refusal), **refusal.details}, refusal.status
        ignored = [name for name in dict.fromkeys(request.query) if name not in known]
        if ignored := ignored + answer.pop("ignored", []):
            answer["ignored"] = [name.encode(errors="replace").decode() for name in ignored]
        return json_response(answer, status)

    async def _of_graph(
        self, parse: Callable[[web.Request], Question], request: web.Request
    ) -> Answer:
        if parse is _rings and request.query.get("state") == "ended":
            return await self._of_history(request)
        return await self._ask_graph(parse(request), request)

    async def _of_history(self, request: web.Request) -> Answer:
        question = self._history_question(request)
        if "after" in request.query:
            return answers.with_gaps(await self._queue.recall(question, PATIENCE))
        return answers.with_gaps(await self._queue.recall(question))

    async def _of_many(self, request: web.Request) -> Answer:
        """Look up all the ids in a request's body at one `seq`."""
        body = await json_body(request)
        names = [*map(self._spelling.of_id, vertex_ids(body.pop("ids", None)))]
        answer = await self._ask_graph(lambda view: {"vertices": view.vertices(names)}, request)
        return answer | {"ignored": list(body)}

    async def _ask_graph(self, question: Question, request: web.Request) -> Answer:
        """Put a question to the unit that holds the requested ring or graph."""
        ring = request.match_info.get("ring")
        graph = graph_of(request, self._scoped, optional=bool(ring))  # a ring's id is enough
        queue = self._queue
        unit = queue.unit_of_ring(ring_id(ring)[0]) if ring else queue.unit_of_graph(graph)
        return await queue.ask(unit, question, graph)

    def _history_question(self, request: web.Request) -> Callable[[Lookup], Answer]:
        """Turn a request for a ring's changes, a vertex's rings or ended rings into a question."""
        ring, vertex = request.match_info.get("ring"), request.match_info.get("id")
        graph = graph_of(request, self._scoped, optional=not vertex)
        if ring:
            return partial(answers.ring_history, vertex_id(ring), graph, *paging(request))
        start, limit = answers.start_of(request.query.get("cursor", "0")), limit_of(request)
        if vertex:
            return partial(answers.vertex_rings, vertex_id(vertex), graph, start, limit)
        by, ascending = ring_order(request, "changed")
        choice = Choice(by=by, ascending=ascending)
        return partial(answers.ended_rings, graph, choice, start, limit)
