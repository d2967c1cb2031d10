"""Runs the worker's HTTP server, and serves its pages for people.

The server has a thread of its own, so slow clients hold nothing up. The /v1 routes are in `api`,
and the values that the pages show come from `pages`.
"""

import asyncio
import base64
import hashlib
import logging
import threading
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from functools import partial

from aiohttp import web
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest

from consumer.http.api.answers import Answer
from consumer.http.api.queries import HEADERS, Queries, json_response
from consumer.http.api.query_queue import QueryQueue
from consumer.http.api.refusal import MAX_BODY_BYTES, RefusalError, authorize
from consumer.http.html.picture import Picture, graphml, links_csv, members_csv
from consumer.http.html.render import render, script
from consumer.http.pages.overview import overview
from consumer.http.pages.ring_page import exported, ring_page
from consumer.http.pages.vertex_page import vertex_page
from consumer.settings import Http
from consumer.values.errors import SettingsError
from consumer.worker.monitoring.metrics import Labelled
from consumer.worker.supervisor import Worker

log = logging.getLogger(__name__)

Page = Callable[[Worker, QueryQueue, web.Request], Awaitable[Answer]]
Handler = Callable[[web.Request], Awaitable[web.Response]]

PAGES: dict[str, tuple[str, Page]] = {
    "/": ("overview", overview),
    "/ring": ("ring", ring_page),
    "/vertex": ("vertex", vertex_page),
}
"""For each path, its template and the function that gathers the template's values."""
EXPORTS = {
    "members.csv": (members_csv, "text/csv"),
    "links.csv": (links_csv, "text/csv"),
    "ring.graphml": (graphml, "application/graphml+xml"),
}
"""For each file under /ring/, the function that writes it and its media type."""


class Site:
    """The handlers of the HTML pages and of a ring's exports.

    They run on the HTTP thread. Reading the graph and rendering a page go through the `QueryQueue`.
    """

    def __init__(self, worker: Worker, token: str | None, queue: QueryQueue) -> None:
        self._worker, self._token, self._queue = worker, token, queue
        settings = worker.settings
        # The values that every template is given.
        self._common = {
            "app": settings.topics.app_id,
            "scoped": settings.is_scoped,
            "graph": None,
            "refreshes": True,
            "has_watch_list": bool(settings.rings.watch_file),
        }
        digest = base64.b64encode(hashlib.sha256(script().encode()).digest()).decode()
        policy = f"default-src 'none'; script-src 'sha256-{digest}'; style-src 'unsafe-inline'; "
        policy += "img-src data:; connect-src 'self'; form-action 'self'; base-uri 'none'"
        self._headers = HEADERS | {"Content-Security-Policy": policy}

    def routes(self) -> list[web.RouteDef]:
        handlers = {path: partial(self._page, *page) for path, page in PAGES.items()}
        for name, (write, media_type) in EXPORTS.items():
            handlers[f"/ring/{name}"] = partial(self._export, name, write, media_type)
        return [web.get(path, partial(self._serve, handler)) for path, handler in handlers.items()]

    async def _serve(self, handler: Handler, request: web.Request) -> web.Response:
        """Check the token and run a handler. A refusal becomes a page that gives the reason."""
        try:
            authorize(request, self._token, basic=True)
            return await handler(request)
        except RefusalError as refusal:
            headers, values = self._headers, self._common
            if refusal.status == 401:
                headers = headers | {"WWW-Authenticate": 'Basic realm="corestream"'}
                values = values | {"app": ""}  # the name is not shown without the token
            text = render("problem", **values, problem=str(refusal))
            return web.Response(
                text=text, status=refusal.status, content_type="text/html", headers=headers
            )

    async def _page(self, template: str, page: Page, request: web.Request) -> web.Response:
        """Gather a page's values, and render its template."""
        values = self._common | await page(self._worker, self._queue, request)
        text = await self._queue.run(partial(render, template, **values))
        return web.Response(text=text, content_type="text/html", headers=self._headers)

    async def _export(
        self,
        name: str,
        write: Callable[[Picture, bool], bytes],
        media_type: str,
        request: web.Request,
    ) -> web.Response:
        """Send the requested ring as a file to download. A part is only sent if asked for."""
        picture, saved_as = await exported(self._queue, request), name
        if part := _part_in(name, picture):
            if "partial" not in request.query:
                raise RefusalError(409, f"only {part} are known; add &partial=1 to export those")
            saved_as = f"only-{part.replace(' ', '-').replace(',', '')}-{name}"
        body = await self._queue.run(write, picture, "raw" in request.query)
        saved_as = f'attachment; filename="ring-{request.query["id"]}-{saved_as}"'
        headers = self._headers | {"Content-Disposition": saved_as}
        return web.Response(body=body, content_type=media_type, charset="utf-8", headers=headers)


def _part_in(export: str, picture: Picture) -> str | None:
    """Say how little of a ring an export would hold, or return None if it would be whole."""
    if export != "members.csv" and not picture.has_all_links:
        return f"{len(picture.links):,} of {picture.edges:,} links"
    if export != "links.csv" and not picture.has_all_members:
        return f"{len(picture.members):,} of {picture.size:,} members"
    return None


def application(worker: Worker, settings: Http) -> web.Application:
    """Build the web application: metrics, health checks, the /v1 routes and the pages.

    Metrics and health checks need no token, and never wait for the graph.
    """

    async def metrics(_: web.Request) -> web.Response:
        body = generate_latest(Labelled(worker.metrics.registry, worker.settings.topics.app_id))
        return web.Response(body=body, headers={"Content-Type": CONTENT_TYPE_PLAIN_0_0_4})

    async def health(_: web.Request) -> web.Response:
        stalled = worker.stalled_units()
        body = {"healthy": not stalled, "stalled_units": stalled}
        return json_response(body, 503 if stalled else 200)

    async def readiness(_: web.Request) -> web.Response:
        ready, roles = worker.is_ready(), [unit.state.status.role for unit in worker.units]
        return json_response({"ready": ready, "roles": roles}, 200 if ready else 503)

    app = web.Application(client_max_size=MAX_BODY_BYTES)
    app.add_routes(
        [web.get("/metrics", metrics), web.get("/healthz", health), web.get("/readyz", readiness)]
    )
    queue = QueryQueue(worker)
    app.add_routes(Queries(worker, settings.http_token, queue).routes())
    app.add_routes(Site(worker, settings.http_token, queue).routes())
    return app


@contextmanager
def serve(worker: Worker, settings: Http) -> Iterator[int]:
    """Serve HTTP for the length of a `with` block, and yield the port.

    Raise SettingsError if the address cannot be bound.
    """
    loop = asyncio.new_event_loop()
    runner = web.AppRunner(
        application(worker, settings), access_log=None, keepalive_timeout=30, shutdown_timeout=0.1
    )
    loop.run_until_complete(runner.setup())
    site = web.TCPSite(runner, settings.http_host, settings.http_port, backlog=1024)
    try:
        loop.run_until_complete(site.start())
    except OSError as error:
        raise SettingsError(
            f"Cannot serve HTTP: {error}. See --http-port and --http-host."
        ) from None
    log.info("Serving HTTP on %s:%d", *runner.addresses[0][:2])
    thread = threading.Thread(target=loop.run_forever, name="http", daemon=True)
    thread.start()
    try:
        yield runner.addresses[0][1]
    finally:
        asyncio.run_coroutine_threadsafe(runner.cleanup(), loop).result()
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()
