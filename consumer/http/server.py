"""Runs the worker's HTTP server on a thread of its own, so slow clients hold nothing up."""

import asyncio
import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from aiohttp import web
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest

from consumer.http.api.queries import Queries, json_response
from consumer.http.api.query_queue import QueryQueue
from consumer.http.pages.routes import Site
from consumer.settings import Http
from consumer.values.errors import SettingsError
from consumer.worker.monitoring.metrics import Labelled
from consumer.worker.supervisor import Worker

log = logging.getLogger(__name__)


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

    app = web.Application()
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
