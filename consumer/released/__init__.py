"""Modules and names that a release had, and where they are now. Nothing else imports this."""

import sys
from importlib.abc import Loader
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

from maintainer.released import forward, keep_names

MOVED = {
    "cli.edge_file": ["offline.edge_file"],
    "event_clock": ["graph.event_clock"],
    "formats.registry": ["registry.schemas", "registry.client"],
    "graph.ring_history": ["history.lookup"],
    "graph.ring_summary": ["offline.ring_summary"],
    "kafka.admin": ["kafka.topics.admin"],
    "kafka.clients": ["kafka.client.clients", "kafka.client.failures"],
    "kafka.cluster": ["kafka.topics.cluster"],
    "kafka.failures": ["kafka.client.failures"],
    "kafka.handle": ["kafka.client.handle"],
    "kafka.librdkafka": ["kafka.client.librdkafka"],
    "kafka.listener": ["kafka.client.listener"],
    "kafka.time_merge": ["graph.time_merge"],
    "kafka.tokens": ["kafka.client.tokens"],
    "kafka.topic_setup": ["kafka.topics.topic_setup"],
    "listing": ["graph.listing"],
    "live_graph": ["graph.live_graph"],
    "metrics": ["monitoring.metrics"],
    "records.decoder": ["mapping.decoder"],
    "records.fields": ["values.fields", "released.records"],
    "records.formats": ["released.records"],
    "records.framing": ["released.records"],
    "records.times": ["values.times"],
    "unit_status": ["monitoring.unit_status"],
    "web.server": ["site.server"],
    "web.site": ["site.routes"],
    "web.turns": ["web.query_queue"],
    "worker.application": ["application.application"],
    "worker.batch_limit": ["application.batch_limit"],
    "worker.committer": ["journal.committer"],
    "worker.context": ["application.application", "application.shutdown", "application.unit_state"],
    "worker.follower": ["journal.follower"],
    "worker.graph_owners": ["application.graph_owners"],
    "worker.imager": ["journal.imager"],
    "worker.intake": ["intake.intake", "intake.batch"],
    "worker.journal_end": ["journal.journal_end"],
    "worker.memory": ["application.memory"],
    "worker.parsed": ["intake.parsed"],
    "worker.read_ahead": ["intake.prefetcher"],
    "worker.remains": ["upkeep.reset_plan"],
    "worker.restore": ["journal.restore"],
    "worker.seeding": ["upkeep.seeding"],
    "worker.shutdown": ["application.shutdown"],
    "worker.snapshotter": ["journal.snapshotter"],
    "worker.topic_watch": ["application.topic_watch"],
    "worker.unit_state": ["application.unit_state"],
    "worker.witness": ["journal.witness"],
}
"""Modules that are gone."""
SHRUNK = {
    "files.source": ["offline.edge_file"],
    "kafka.publisher": ["kafka.bookmark"],
    "mapping.rules": ["mapping.where"],
    "web.queries": ["web.query_queue"],
}
"""Modules that are still there, and where the names went that they have lost."""
RENAMED = {
    "Context": "Application",
    "ReadAhead": "Prefetcher",
    "Remains": "ResetPlan",
    "Turns": "QueryQueue",
    "Witness": "OutsideProgress",
}


class _ShrunkModules(Loader):
    """Loads one as usual, and then lets it find what it has lost."""

    def find_spec(self, name: str, path: Any, target: object = None) -> ModuleSpec | None:
        is_shrunk = name.startswith("consumer.") and name.partition(".")[2] in SHRUNK
        spec = PathFinder.find_spec(name, path) if is_shrunk else None
        if spec:
            spec.loader_state, spec.loader = spec.loader, self
        return spec

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__
        module.__spec__.loader = module.__loader__ = module.__spec__.loader_state
        module.__spec__.loader_state.exec_module(module)
        homes = [f"consumer.{home}" for home in SHRUNK[module.__name__.partition(".")[2]]]
        find = forward(homes, RENAMED)

        def lost(name: str) -> Any:
            if name.startswith("_"):
                raise AttributeError(name)
            return find(name)

        vars(module)["__getattr__"] = lost


def install() -> None:
    keep_names("consumer", MOVED, RENAMED)
    sys.meta_path.insert(0, _ShrunkModules())
