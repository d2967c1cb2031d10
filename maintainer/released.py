"""Modules that a release had, and where their contents are now. Pickles name them too."""

import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module
from importlib.abc import Loader
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MOVED = {
    "answers": ["values.answers"],
    "build_check": ["support.build_check"],
    "columns": ["values.columns", "values.answers"],
    "errors": ["values.errors"],
    "image": ["storage.image"],
    "piece_codec": ["storage.piece_codec"],
    "pieces": ["storage.pieces"],
    "ring_changes": ["values.ring_changes"],
    "sections": ["storage.sections"],
    "snapshot": ["storage.snapshot"],
}


def keep_names(
    package: str, moved: Mapping[str, Sequence[str]], renamed: Mapping[str, str] | None = None
) -> Callable[[str], ModuleType]:
    """Let the old modules be imported, and return a `__getattr__` for their package."""
    sys.meta_path.append(_OldModules(package, moved, renamed or {}))

    def old_module(name: str) -> ModuleType:
        if name not in moved:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return import_module(f"{package}.{name}")

    return old_module


def forward(homes: Sequence[str], renamed: Mapping[str, str]) -> Callable[[str], Any]:
    """A module's `__getattr__`, for names that are now in these others. None is imported before."""

    def find(name: str) -> Any:
        if name == "__all__":
            names = (name for home in homes for name in vars(import_module(home)))
            return [name for name in names if not name.startswith("_")]
        if not name.startswith("__"):
            for module in map(import_module, homes):
                for candidate in (name, renamed.get(name, name)):
                    if hasattr(module, candidate):
                        return getattr(module, candidate)
        raise AttributeError(name)

    return find


@dataclass
class _OldModules(Loader):
    package: str
    moved: Mapping[str, Sequence[str]]
    renamed: Mapping[str, str]

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        package, _, module = name.partition(".")
        return ModuleSpec(name, self) if package == self.package and module in self.moved else None

    def exec_module(self, module: ModuleType) -> None:
        homes = self.moved[module.__name__.partition(".")[2]]
        vars(module)["__getattr__"] = forward([f"{self.package}.{h}" for h in homes], self.renamed)
