"""The /v1 routes. One thread answers between transactions, and rests as long as it works."""

import asyncio
import hmac
import re
import time
from collections.abc import Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor

import orjson
from aiohttp import web

from consumer.records.fields import GRAPH_SEPARATOR, MAX_ID_BYTES
from consumer.web.answers import Answer, GraphView
from consumer.worker.supervisor import Worker
from consumer.worker.unit_state import UnitState

DEFAULT_LIMIT, MAX_LIMIT = 1000, 10_000
MAX_WAITING = 128
PATIENCE = 5.0

Question = Callable[[GraphView], Answer]


class RefusalError(Exception):
    def __init__(self, status: int, reason: str) -> None:
        super().__init__(reason)
        self.status = status


def json_response(body: Answer, status: int = 200) -> web.Response:
    headers = {"X-Content-Type-Options": "nosniff", "Cache-Control": "no-store"}
    headers |= {401: {"WWW-Authenticate": "Bearer"}, 503: {"Retry-After": "1"}}.get(status, {})
    return web.Response(
        body=orjson.dumps(body), status=status, content_type="application/json", headers=headers
    )


def _vertex(request: web.Request) -> Question:
    name = _id(request.match_info["id"])
    return lambda view: view.vertex(name)


def _component(request: web.Request) -> Question:
    name, limit = _id(request.match_info["id"]), _limit(request)
    k = _integer("k", request.query["k"]) if "k" in request.query else None
    return lambda view: view.component(name, k, limit)


def _cores(_: web.Request) -> Question:
    return GraphView.cores


def _members(request: web.Request) -> Question:
    k, limit = _integer("k", request.match_info["k"]), _limit(request)
    cursor = _integer("cursor", request.query.get("cursor", "0"))
    return lambda view: view.members(k, cursor, limit)


ROUTES = {
    "/v1/vertices/{id:[^/]+}": _vertex,
    "/v1/vertices/{id:[^/]+}/component": _component,
    "/v1/cores": _cores,
    "/v1/cores/{k}": _members,
}


class Queries:
    def __init__(self, worker: Worker, token: str | None) -> None:
        self._worker = worker
        self._token = token
        self._thread = ThreadPoolExecutor(1, "query")
        self._waiting = 0
        self._rest_until = 0.0

    def routes(self) -> list[web.RouteDef]:
        return [web.get(path, self._handler(parse)) for path, parse in ROUTES.items()]

    def _handler(
        self, parse: Callable[[web.Request], Question]
    ) -> Callable[[web.Request], Awaitable[web.Response]]:
        async def handle(request: web.Request) -> web.Response:
            try:
                self._authorize(request)
                return json_response(await self._ask(parse(request), self._graph(request)))
            except RefusalError as refusal:
                return json_response({"error": str(refusal)}, refusal.status)

        return handle

    def _authorize(self, request: web.Request) -> None:
        if self._token:
            scheme, _, given = request.headers.get("Authorization", "").partition(" ")
            tokens = (token.encode(errors="surrogateescape") for token in (given, self._token))
            if not (hmac.compare_digest(*tokens) and scheme.lower() == "bearer"):
                raise RefusalError(401, "send the token as Authorization: Bearer TOKEN")

    def _graph(self, request: web.Request) -> str | None:
        graph = request.query.get("graph")
        if (graph is None) == bool(self._worker.settings.semantics.graph_field):
            raise RefusalError(
                400, "pass ?graph=NAME if, and only if, the worker has --graph-field"
            )
        if graph is not None and GRAPH_SEPARATOR in _id(graph):
            raise RefusalError(400, "no graph has that name")
        return graph

    async def _ask(self, question: Question, graph: str | None) -> Answer:
        if self._waiting >= MAX_WAITING:
            raise RefusalError(503, "too many queries are waiting")
        self._waiting += 1
        try:
            arguments = (self._unit_of(graph), question, graph, time.monotonic() + PATIENCE)
            return await asyncio.wrap_future(self._thread.submit(self._answer, *arguments))
        finally:
            self._waiting -= 1

    def _unit_of(self, graph: str | None) -> UnitState:
        states = [unit.state for unit in self._worker.units]
        number = self._worker.owners.unit_of(graph or "")
        if not states or (
            number is None and any(state.status.role == "restoring" for state in states)
        ):
            raise RefusalError(503, "the worker is restoring")
        if number is None or states[number].status.role == "idle":
            raise RefusalError(404, "this worker holds no shard with that graph")
        return states[number]

    def _answer(
        self, state: UnitState, question: Question, graph: str | None, deadline: float
    ) -> Answer:
        time.sleep(max(self._rest_until - time.monotonic(), 0))
        patience = deadline - time.monotonic()
        if patience <= 0 or not state.lock.acquire(timeout=patience):
            raise RefusalError(503, "the query waited too long for its turn between transactions")
        started = time.monotonic()
        try:
            if state.replica is None or state.status.role == "restoring":
                raise RefusalError(503, "the worker is restoring")
            answer = question(GraphView(state.replica.graph.maintainer, graph))
            named = {} if graph is None else {"graph": graph}
            return {"seq": state.replica.position.seq, **named, **answer}
        finally:
            state.lock.release()
            self._rest_until = 2 * time.monotonic() - started


def _id(text: str) -> str:
    encoded = text.encode(errors="replace")
    if not 0 < len(encoded) <= MAX_ID_BYTES or encoded.decode() != text:
        raise RefusalError(400, f"an id is 1 to {MAX_ID_BYTES} bytes of UTF-8")
    return text


def _integer(name: str, text: str) -> int:
    if not re.fullmatch("[0-9]{1,10}", text):
        raise RefusalError(400, f"{name} must be a whole number of at most 10 digits")
    return int(text)


def _limit(request: web.Request) -> int:
    limit = _integer("limit", request.query.get("limit", str(DEFAULT_LIMIT)))
    if not 1 <= limit <= MAX_LIMIT:
        raise RefusalError(400, f"limit must be from 1 to {MAX_LIMIT}")
    return limit
