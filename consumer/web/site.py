"""The pages for people. Their questions, and their drawing too, take turns with the /v1 queries."""

import base64
import hashlib
import math
from collections import Counter
from collections.abc import Awaitable, Callable
from functools import partial
from itertools import islice
from typing import Any

from aiohttp import web

from consumer.pages.drawing import MOST_DRAWN, draw
from consumer.pages.render import render, script
from consumer.web.answers import Answer, GraphView
from consumer.web.queries import HEADERS
from consumer.web.query_queue import QueryQueue
from consumer.web.refusal import RefusalError, authorize, graph_of, ring_id, vertex_id
from consumer.worker.supervisor import Worker

_LISTED = 10
_NAMES = 300
_CHANGES = 15
_BARS = 16

Page = Callable[[web.Request], Awaitable[Callable[[], str]]]


class Site:
    def __init__(self, worker: Worker, token: str | None, queue: QueryQueue) -> None:
        self._worker, self._token, self._queue = worker, token, queue
        self._scoped = bool(worker.settings.semantics.graph_field)
        self._frame = {"app": worker.settings.topics.app_id, "scoped": self._scoped, "graph": None}
        digest = base64.b64encode(hashlib.sha256(script().encode()).digest()).decode()
        policy = f"default-src 'none'; script-src 'sha256-{digest}'; style-src 'unsafe-inline'; "
        policy += "img-src data:; connect-src 'self'; form-action 'self'; base-uri 'none'"
        self._headers = HEADERS | {"Content-Security-Policy": policy}

    def routes(self) -> list[web.RouteDef]:
        pages = {"/": self._overview, "/ring": self._ring, "/vertex": self._vertex}
        return [web.get(path, partial(self._serve, page)) for path, page in pages.items()]

    async def _serve(self, page: Page, request: web.Request) -> web.Response:
        status, headers = 200, self._headers
        try:
            authorize(request, self._token, basic=True)
            text = await self._queue.run(await page(request))
        except RefusalError as refusal:
            status, frame = refusal.status, self._frame
            if status == 401:
                headers, frame = (
                    headers | {"WWW-Authenticate": 'Basic realm="corestream"'},
                    frame | {"app": ""},
                )
            text = render("problem", **frame, problem=str(refusal))
        return web.Response(text=text, status=status, content_type="text/html", headers=headers)

    def _page(self, template: str, values: Answer) -> Callable[[], str]:
        return partial(render, template, **self._frame | values)

    async def _overview(self, _: web.Request) -> Callable[[], str]:
        """The worker's health is shown even when its graph cannot be."""
        units, problem = [], None
        try:
            units = [
                await self._queue.ask(unit, _summary, None) for unit in self._queue.held_units()
            ]
        except RefusalError as refusal:
            problem = str(refusal)
        shells = sum((Counter(unit["shells"]) for unit in units), Counter[int]())
        largest, latest = (
            [ring for unit in units for ring in unit[kind]] for kind in ("largest", "latest")
        )
        values = {
            "health": self._health(),
            "problem": problem,
            "k": max((unit["k"] for unit in units), default=0),
            "vertices": shells.total(),
            "edges": sum(unit["edges"] for unit in units),
            "ring_count": sum(unit["rings"] for unit in units),
            "largest": sorted(largest, key=lambda ring: -ring["size"])[:_LISTED],
            "latest": sorted(latest, key=lambda ring: -ring["ts"])[:_LISTED],
        }
        return self._page("overview", values | {"bars": _bars(shells, values["k"])})

    async def _ring(self, request: web.Request) -> Callable[[], str]:
        shard, number = ring_id(name := request.query.get("id", ""))
        found = await self._queue.ask(
            self._queue.unit_of_ring(shard), partial(_portrait, number), None
        )

        def page() -> str:
            drawing = draw(*found["densest"]) if "densest" in found else None
            return self._page("ring", found | {"id": name, "drawing": drawing})()

        return page

    async def _vertex(self, request: web.Request) -> Callable[[], str]:
        name, graph = vertex_id(request.query.get("id", "")), graph_of(request, self._scoped)

        def question(view: GraphView) -> Answer:
            return view.vertex(name) | {"neighbours": sorted(view.neighbours(name, _NAMES))}

        return self._page(
            "vertex", await self._queue.ask(self._queue.unit_of_graph(graph), question, graph)
        )

    def _health(self) -> Answer:
        worker = self._worker
        roles = Counter(unit.state.status.role for unit in worker.units)
        verdict = (
            "Stalled" if worker.stalled_units() else "Healthy" if worker.is_ready() else "Not ready"
        )
        rate, median, tail = worker.metrics.latency.lately(0.5, 0.99)
        return {
            "verdict": verdict,
            "well": verdict == "Healthy",
            "roles": ", ".join(
                role + f" in {n} shards" * (roles.total() > 1) for role, n in roles.items()
            )
            or "waiting for Kafka",
            "active": "active" in roles,
            "lag": sum(unit.state.status.lag for unit in worker.units),
            "rate": rate,
            "median": 1000 * median,
            "tail": 1000 * tail,
        }


def _summary(view: GraphView) -> Answer:
    maintainer = view.maintainer
    return {
        "shells": maintainer.histogram(),
        "edges": maintainer.edge_count,
        "k": maintainer.ring_core,
        "rings": maintainer.ring_count,
        "largest": [*map(view.facts, maintainer.rings(limit=_LISTED))],
        "latest": [*map(view.facts, maintainer.rings(latest_first=True, limit=_LISTED))],
    }


def _portrait(number: int, view: GraphView) -> Answer:
    """A ring that has ended still has its changes."""
    happenings = list(islice(view.history.of(number), _CHANGES))
    changes = [
        h._replace(names=sorted(map(view.name, h.names)), other=h.other and view.ring_name(h.other))  # type: ignore[arg-type]
        for h in happenings
    ]
    found = {"changes": changes, "k": view.maintainer.ring_core}
    try:
        part, listed = (view.maintainer.densest_part(number, most) for most in (MOST_DRAWN, _NAMES))
    except KeyError:
        return found | {"graph": view.graph_of(happenings[0].names[0]) if happenings else None}
    cores = {view.name(held): core for held, core in part.cores.items()}
    densest = cores, [(view.name(u), view.name(v)) for u, v in part.edges]
    members = sorted(map(view.name, listed.cores))
    return found | view.facts(part.ring) | {"densest": densest, "members": members}


def _bars(shells: Counter[int], k: Any) -> list[Answer]:
    """Ranges of cores, none of which straddles K."""
    top = max(shells, default=0)
    step = -(-top // _BARS) or 1
    lows = sorted({*range(1, top + 1, step), *[k] * (0 < k <= top)})
    ranges = [range(low, high) for low, high in zip(lows, [*lows[1:], top + 1], strict=False)]
    counts = [sum(shells[core] for core in cores) for cores in ranges]
    return [
        {
            "label": f"{cores[0]}" + f" to {cores[-1]}" * (len(cores) > 1),
            "low": cores[0],
            "count": count,
            "percent": round(100 * math.log1p(count) / math.log1p(max(counts)), 1),
        }
        for cores, count in zip(ranges, counts, strict=True)
    ]
