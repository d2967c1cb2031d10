"""Serves the pages, and a ring's exports."""

import base64
import hashlib
from collections.abc import Awaitable, Callable
from functools import partial

from aiohttp import web

from consumer.http.api.answers import Answer
from consumer.http.api.queries import HEADERS
from consumer.http.api.query_queue import QueryQueue
from consumer.http.api.refusal import RefusalError, authorize
from consumer.http.html import exports
from consumer.http.html.picture import Picture
from consumer.http.html.render import render, script
from consumer.http.pages.overview import overview
from consumer.http.pages.ring_page import exported, ring_page
from consumer.http.pages.vertex_page import vertex_page
from consumer.worker.supervisor import Worker

Page = Callable[[Worker, QueryQueue, web.Request], Awaitable[Answer]]
Handler = Callable[[web.Request], Awaitable[web.Response]]

PAGES: dict[str, tuple[str, Page]] = {
    "/": ("overview", overview),
    "/ring": ("ring", ring_page),
    "/vertex": ("vertex", vertex_page),
}
"""For each path, its template and the function that gathers the template's values."""
EXPORTS = {
    "members.csv": (exports.members_csv, "text/csv"),
    "links.csv": (exports.links_csv, "text/csv"),
    "ring.graphml": (exports.graphml, "application/graphml+xml"),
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
        self, name: str, write: Callable[[Picture], bytes], media_type: str, request: web.Request
    ) -> web.Response:
        """Send the requested ring as a file to download."""
        body = await self._queue.run(write, await exported(self._queue, request))
        saved_as = f'attachment; filename="ring-{request.query["id"]}-{name}"'
        headers = self._headers | {"Content-Disposition": saved_as}
        return web.Response(body=body, content_type=media_type, charset="utf-8", headers=headers)
