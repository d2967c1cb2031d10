"""Defines `corestream run`, which runs a worker and its HTTP server."""

import resource
import signal
from contextlib import suppress
from typing import Any

import click

from consumer.cli.no_effect import warn_of_idle_settings
from consumer.cli.options import WORKER_GROUPS, takes
from consumer.http.server import serve
from consumer.settings import Http, WorkerSettings
from consumer.values import logs
from consumer.worker.shutdown import Shutdown
from consumer.worker.supervisor import Worker


@click.command()
@takes(Http, *WORKER_GROUPS, service=True)
def run(http: Http, *groups: Any) -> None:
    """Consume edge events and publish core changes, exactly once.

    Every flag is also an environment variable: --app-id is CORESTREAM_APP_ID.

    \b
    Example:
      corestream run --bootstrap-servers kafka:9092 --create-topics --input-topic payments \\
        --edge user:user.id,device:device_id --window 1h --ring-core 3
    """
    shutdown = Shutdown()
    signal.signal(signal.SIGTERM, shutdown.request)
    signal.signal(signal.SIGINT, shutdown.request)
    logs.keep_secret(http.http_token)
    _allow_many_connections()
    settings = WorkerSettings(*groups)
    warn_of_idle_settings(settings)
    worker = Worker(settings, shutdown)
    with serve(worker, http):
        worker.run()


def _allow_many_connections() -> None:
    """Raise the limit on open files as far as is allowed.

    Otherwise idle HTTP clients could use up the descriptors that Kafka and snapshots need.
    """
    with suppress(OSError, ValueError):
        _, hard_limit = resource.getrlimit(resource.RLIMIT_NOFILE)
        resource.setrlimit(resource.RLIMIT_NOFILE, (hard_limit, hard_limit))
