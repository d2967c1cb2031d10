"""Flags for the mapping, kept only if they work on the sample."""

import logging
import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from consumer.input.mapping.decoder import Decoder
from consumer.input.registry.schemas import Registry
from consumer.settings import Source, for_input
from consumer.tools.preview.sample import Sample
from consumer.values.errors import SettingsError

_TOLERATED = 0.02  # of the records, which may be bad whatever the flags


def with_flags(source: Source, flags: list[str]) -> Source:
    """Whatever the user gave stays."""
    records, semantics = source.records, source.semantics
    for flag, value in map(shlex.split, flags):
        name = flag.removeprefix("--").replace("-", "_")
        if name == "edges":
            semantics = (
                replace(semantics, edges=value) if "edges" in semantics.defaulted else semantics
            )
            continue
        given: Any = getattr(records, name)
        given = (*given, value) if name == "edge" else value if name == "format" else given or value
        records = replace(records, **{name: given})
    return replace(source, records=records, semantics=for_input(semantics, records))


def tried(flags: list[str], source: Source, sample: Sample, registry: Registry | None) -> list[str]:
    """Without each that makes it reject records; or none, if the rest give no edge."""

    def works(chosen: list[str]) -> bool:
        try:
            trial = with_flags(source, chosen)
            decoder = Decoder(
                trial.records, replace(trial.semantics, window=None), registry=registry
            )
        except SettingsError:
            return False
        with _quietly():
            decoded = decoder.decode(sample.records)
        rejected = len(decoded.rejections) - sample.unreadable
        return bool(decoded.events.names_vertices().any()) and rejected <= _TOLERATED * len(
            sample.records
        )

    edges = [flag for flag in flags if flag.startswith("--edge ")]
    options = [flag for flag in flags if flag.startswith(("--ts-", "--op-", "--edges "))]
    needed = [flag for flag in flags if flag not in edges + options]
    kept = needed + [edge for edge in edges if works([*needed, edge])]
    if not works(kept):
        return []
    for group in (("--op-", "--edges "), ("--ts-",)):
        own = [option for option in options if option.startswith(group)]
        kept += own if own and works(kept + own) else []
    return kept


@contextmanager
def _quietly() -> Iterator[None]:
    """Flags that are only being tried get no warnings."""
    logging.disable(logging.WARNING)
    try:
        yield
    finally:
        logging.disable(logging.NOTSET)
