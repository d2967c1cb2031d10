"""Lists all that is offered, a line for each thing: `python -m devtools.public_api`.

Running it at a release is how `tests/golden/api-COMMIT.txt` is made.
"""

import enum
import inspect
import json
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

import click

_PACKAGES = ("corestream", "maintainer", "consumer")
_POSITIONAL = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)


def listing() -> list[str]:
    parts = (_modules(), _exports(), _commands(), _worker(), _exit_codes(), _record_fields())
    return sorted({line for part in parts for line in part})


def _root() -> Path:
    return Path(str(import_module("consumer").__file__)).parents[1]


def _modules() -> Iterator[str]:
    for package in _PACKAGES:
        for file in (_root() / package).rglob("*.py"):
            parts = file.relative_to(_root()).with_suffix("").parts
            if not parts[-1].startswith("_"):
                yield f"module {'.'.join(parts)}"


def _exports() -> Iterator[str]:
    for package in ("corestream", "maintainer"):
        yield from (f"export {package}.{name}" for name in import_module(package).__all__)
    library = import_module("maintainer")
    for name in library.__all__:
        yield from _signature(name, thing := getattr(library, name))
        if isinstance(thing, enum.EnumType):
            yield from (f"member {name}.{m.name} = {m.value}" for m in thing)  # type: ignore[var-annotated]
        elif inspect.isclass(thing):
            inherited = {*dir(tuple), *dir(Exception)}
            for member in {*dir(thing), *getattr(thing, "__dataclass_fields__", ())} - inherited:
                if not member.startswith("_"):
                    yield f"member {name}.{member}"
                    yield from _signature(f"{name}.{member}", getattr(thing, member, None))


def _signature(name: str, thing: Any) -> Iterator[str]:
    try:
        parameters = inspect.signature(thing).parameters.values()
    except (TypeError, ValueError):
        return
    for place, parameter in enumerate(parameters):
        yield f"argument {name}({parameter.name})"
        if parameter.kind in _POSITIONAL:
            yield f"argument {name}({parameter.name}) at {place}"
        if parameter.default is not parameter.empty:
            yield f"argument {name}({parameter.name}) is optional"


def _commands(command: Any = None, name: str = "corestream") -> Iterator[str]:
    command = command or import_module("consumer.cli").corestream
    yield f"command {name}"
    for option in (p for p in command.params if isinstance(p, click.Option)):
        yield from (f"flag {name} {flag}" for flag in option.opts + option.secondary_opts)
        if option.envvar:
            yield f"variable {option.envvar}"
        yield from (f"choice {option.opts[0]} {c}" for c in getattr(option.type, "choices", ()))
    context = click.Context(command)
    for inner in command.list_commands(context) if isinstance(command, click.Group) else ():
        yield from _commands(command.get_command(context, inner), f"{name} {inner}")


def _worker() -> Iterator[str]:
    """It is made and not run, and so needs no cluster."""
    settings, shutdown = (
        import_module("consumer.settings"),
        import_module("consumer.worker.shutdown"),
    )
    supervisor, server = (
        import_module(f"consumer.{m}") for m in ("worker.supervisor", "http.server")
    )
    worker = supervisor.Worker(settings.WorkerSettings(), shutdown.Shutdown(), object())
    for route in server.application(worker, settings.Http()).router.routes():
        yield f"route {route.method} {route.resource.canonical}"
    for family in worker.metrics.registry.collect():
        if family.name.startswith("corestream_"):
            yield f"metric {family.name} {family.type}"
            yield from (
                f"label {family.name} {label}" for s in family.samples for label in s.labels
            )
    for name, (_, labels) in import_module(
        "consumer.worker.monitoring.metrics"
    ).UNIT_GAUGES.items():
        yield f"labels corestream_{name} {' '.join(['unit', *labels])}"


def _exit_codes() -> Iterator[str]:
    for name, kind in vars(import_module("consumer.values.errors")).items():
        if hasattr(kind, "exit_code"):
            yield f"exit {kind.exit_code} {name}"


def _record_fields() -> Iterator[str]:
    for name in ("input", "output", "ring"):
        schema = json.loads((_root() / f"consumer/schemas/{name}.schema.json").read_text())
        event = schema.get("$defs", {}).get("event", schema)
        for field, kind in event.get("properties", {}).items():
            yield f"field {name}.{field}"
            yield from (f"value {name}.{field} {value}" for value in kind.get("enum", ()))


if __name__ == "__main__":
    print("\n".join(listing()))
