"""Names that a release had, and where they are now. Nothing is imported until one is asked for."""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.abc import Loader
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MOVED_MODULES = {
    "consumer.event_clock": ["graph.event_clock"],
    "consumer.kafka.time_merge": ["graph.time_merge"],
    "consumer.listing": ["graph.listing"],
    "consumer.live_graph": ["graph.live_graph"],
    "consumer.metrics": ["monitoring.metrics"],
    "consumer.records.decoder": ["mapping.decoder"],
    "consumer.records.formats": ["released.records"],
    "consumer.records.framing": ["released.records"],
    "consumer.unit_status": ["monitoring.unit_status"],
    "consumer.worker.context": ["worker.application", "worker.shutdown", "worker.unit_state"],
}
RENAMED = {"Context": "Application"}


def moved_to(*homes: str) -> Callable[[str], Any]:
    """A module's `__getattr__`, for names that are now in other modules of this package."""

    def find(name: str) -> Any:
        for home in () if name.startswith("_") else homes:
            module = import_module(f"consumer.{home}")
            if hasattr(module, now := RENAMED.get(name, name)):
                return getattr(module, now)
        raise AttributeError(name)

    return find


class _MovedModules(Loader):
    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED_MODULES else None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = moved_to(*MOVED_MODULES[module.__name__])


def install() -> None:
    sys.meta_path.append(_MovedModules())
