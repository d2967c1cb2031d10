"""The import hook that keeps the module names of earlier releases working. Pickles name them too.

Nothing in the project imports an old name. The hook is only for other people's programs.
"""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module
from importlib.abc import Loader
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec
from types import ModuleType
from typing import Any

MOVED = {
    "answers": "values.answers",
    "build_check": "support.build_check",
    "columns": "values.columns values.answers",
    "errors": "values.errors",
    "image": "storage.image",
    "piece_codec": "storage.piece_codec",
    "pieces": "storage.pieces",
    "ring_changes": "values.ring_changes",
    "sections": "storage.sections",
    "snapshot": "storage.snapshot",
}


@dataclass
class OldNames(Loader):
    """Finds one package's old modules, and the names that its present modules have lost.

    `moved` maps an old module to the modules that now hold its contents, with spaces between them.
    An entry for a folder also covers the modules in it. `renamed` maps old names to new ones.
    """

    package: str
    moved: Mapping[str, str]
    renamed: Mapping[str, str]

    def install(self) -> Any:
        """Start to serve imports, and return a `__getattr__` for the package."""
        sys.meta_path.insert(0, self)
        return self._old_module

    def find_spec(self, name: str, path: Any, target: object = None) -> ModuleSpec | None:
        if not (homes := self._homes(name)):
            return None
        present = PathFinder.find_spec(name, path)
        if present and present.origin:  # a folder of leftover files has no origin
            if name.partition(".")[2] not in self.moved:
                return present
            present.loader_state, present.loader = present.loader, self
            return present
        return ModuleSpec(name, self) if find_spec(homes[0]) else None

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__
        if own_loader := module.__spec__.loader_state:
            module.__spec__.loader = module.__loader__ = own_loader
            own_loader.exec_module(module)
        else:
            module.__path__ = []  # so that the modules of an old folder can be imported
        homes = self._homes(module.__name__)
        vars(module)["__getattr__"] = lambda name: self._find(name, homes, bool(own_loader))

    def get_code(self, name: str) -> Any:
        """Return the code that `python -m` runs for an old module."""
        source = f"import runpy; runpy.run_module({self._homes(name)[0]!r}, run_name='__main__')"
        return compile(source, name, "exec")

    def _homes(self, name: str) -> list[str]:
        package, _, module = name.partition(".")
        folder, inside = module, ""
        while package == self.package and folder:
            if folder in self.moved:
                return [f"{package}.{home}{inside}" for home in self.moved[folder].split()]
            folder = folder.rpartition(".")[0]
            inside = module.removeprefix(folder)
        return []

    def _find(self, name: str, homes: Sequence[str], is_present: bool) -> Any:
        if name == "__all__" and not is_present:
            return [name for home in homes for name in vars(import_module(home)) if name[0] != "_"]
        if not name.startswith("_" if is_present else "__"):
            for contents in map(vars, map(import_module, homes)):
                for candidate in (name, self.renamed.get(name)):
                    if candidate in contents:
                        return contents[candidate]
        raise AttributeError(name)

    def _old_module(self, name: str) -> ModuleType:
        if name not in self.moved:
            raise AttributeError(f"module {self.package!r} has no attribute {name!r}")
        return import_module(f"{self.package}.{name}")
