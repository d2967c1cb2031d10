"""A topic's records through the worker's decoder and graph, with no broker between."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple

import click
import numpy as np

from consumer.cli.options import takes
from consumer.engine.batch import Batch
from consumer.engine.live_graph import LiveGraph
from consumer.input.ignoring import ignore_list
from consumer.input.mapping.decoder import Decoder
from consumer.settings import GraphRules, Pruning, Records, Semantics, Source, for_input
from consumer.values import scope
from consumer.values.record_batch import RecordBatch


class Read(NamedTuple):
    cores: dict
    edges: set
    reasons: list
    warnings: list


def settings_of(flags):
    records, semantics, _ = groups_of(flags)
    return records, for_input(semantics, records)


def groups_of(flags):
    command = click.command()(takes(Records, Semantics, Pruning)(lambda *groups: groups))
    return command.main(list(map(str, flags)), standalone_mode=False)


def graph_of(semantics, ignored=None):
    return LiveGraph.empty(GraphRules.of([semantics]), ignored)


def apply(graph, decoded):
    return graph.apply(Batch.of_lines(decoded, np.arange(decoded.taken), 0, graph.rules))


def read(flags, records, **options):
    """Each record is a value, or (key, value[, headers]). All but bytes and None goes as JSON."""
    rows = [
        (*record, {})[:3] if isinstance(record, tuple) else (None, record, {}) for record in records
    ]
    keys, values = ([as_bytes(row[at]) for row in rows] for at in (0, 1))
    settings, semantics = settings_of(flags)
    decoder = Decoder(settings, semantics, **options)
    decoded = decoder.decode(
        RecordBatch.of(values, keys, [row[2] for row in rows]), np.full(len(rows), 10**12)
    )
    ignored = ignore_list(groups_of(flags)[2], [Source("", settings, semantics)])
    apply(graph := graph_of(semantics, ignored), decoded)

    def name(held):
        return "/".join(scope.split(held, bool(semantics.graph_field)))

    return Read(
        {name(held): core for held, core in graph.maintainer.core_numbers().items()},
        {" ".join(sorted(map(name, edge))) for edge in graph.maintainer.edges()},
        [reason for _, reason in decoded.rejections],
        decoder.audit.findings,
    )


def as_bytes(value):
    return value if value is None or isinstance(value, bytes) else json.dumps(value).encode()


@contextmanager
def registry_of(answer, token=None):
    """The URL of a server that gives `answer(path)`; or for None, a 404 as Confluent's does."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            path = self.path.partition("?")[0]
            found, last = answer(path), path.rpartition("/")[2]
            status = 200 if found else 404
            if token and self.headers["Authorization"] != f"Bearer {token}":
                status = 401
            is_impossible = last.isdecimal() and int(last) >> 31
            self.send_response(status)
            self.end_headers()
            self.wfile.write(
                json.dumps(found or {"error_code": 404 if is_impossible else 40403}).encode()
            )

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()
