"""Reads the ids known to be bad or good, and scores a set of named vertices against them."""

import hashlib
import logging
import math
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from consumer.input.ignoring import ListedIds
from consumer.input.mapping.spelling import Spelling
from consumer.tools.tune.stream import Stream
from consumer.values.errors import SettingsError
from consumer.values.id_lists import read_entries
from consumer.values.text import excerpt, type_of
from maintainer import Column

log = logging.getLogger(__name__)

_MOST_LABELS = 10_000_000
_SIGNIFICANT = 0.01
"""The p-value under which a score counts as better than chance."""


class Score(NamedTuple):
    """How well a set of named vertices matches the labels. Only labelled vertices are counted."""

    caught: int
    """How many are both named and bad."""
    named: int
    bad: int
    known: int
    """How many have a label, bad or good."""

    @property
    def precision(self) -> float:
        return self.caught / max(self.named, 1)

    @property
    def recall(self) -> float:
        return self.caught / max(self.bad, 1)

    @property
    def f1(self) -> float:
        return 2 * self.caught / max(self.named + self.bad, 1)

    @property
    def base_rate(self) -> float:
        return self.bad / max(self.known, 1)

    @property
    def beats_chance(self) -> bool:
        """Whether naming as many at random would seldom catch as many, by a hypergeometric test."""
        if self.precision <= self.base_rate:
            return False
        good, log_draws = self.known - self.bad, _log_choices(self.known, self.named)
        chances = (
            math.exp(_log_choices(self.bad, n) + _log_choices(good, self.named - n) - log_draws)
            for n in range(self.caught, min(self.named, self.bad) + 1)
        )
        return sum(chances) < _SIGNIFICANT


class Part(NamedTuple):
    """One half of the labels, as the numbers of its bad and its good vertices."""

    bad: Column
    good: Column

    def score(self, named: Column) -> Score:
        """Score a mask of named vertices against this half."""
        caught, wrong = int(named[self.bad].sum()), int(named[self.good].sum())
        return Score(caught, caught + wrong, len(self.bad), len(self.bad) + len(self.good))


@dataclass(frozen=True)
class Labels:
    """The labelled vertices, split into a half to choose settings on and a half to report on."""

    choosing: Part
    held_out: Part
    main_type: str
    """The type that most of the bad ids have."""

    @staticmethod
    def read(
        stream: Stream, bad_file: Path, good_file: Path | None, spelling: Spelling
    ) -> "Labels":
        """Read the files of --bad and --good, and split each in two.

        Without --good, every other vertex of the bad ids' types is taken to be good.
        """
        is_bad, types = _listed(stream, bad_file, "--bad", spelling), stream.types()
        if good_file:
            is_good = _listed(stream, good_file, "--good", spelling)
            if (both := np.flatnonzero(is_good & is_bad)).size:
                example = excerpt(stream.names[both[0]])
                raise SettingsError(f"{example} is in both --bad and --good.")
        else:
            is_good = stream.is_vertex & ~is_bad & np.isin(types, list(set(types[is_bad])))
        if is_bad.sum() < 2:
            raise SettingsError("--bad needs at least two ids that are in the input.")
        bad, good = (_shuffled(np.flatnonzero(known), stream.names) for known in (is_bad, is_good))
        kinds, counts = np.unique(types[is_bad], return_counts=True)
        choosing, held_out = Part(bad[::2], good[::2]), Part(bad[1::2], good[1::2])
        return Labels(choosing, held_out, kinds[counts.argmax()])


def _listed(stream: Stream, path: Path, flag: str, spelling: Spelling) -> Column:
    """Return a mask of the vertices that a file lists, and warn of ids that the input lacks."""
    entries = read_entries(path, flag, _MOST_LABELS)
    try:
        listed = ListedIds(entries, spelling, globs=False)
    except ValueError as error:
        raise SettingsError(f"{flag}: {error}.") from None
    is_listed = stream.is_vertex.copy()
    is_listed[is_listed] = [stream.names[at] in listed for at in np.flatnonzero(is_listed).tolist()]
    ids = [entry.text for entry in entries]
    if not is_listed.any():
        example = stream.names[int(stream.is_vertex.argmax())]
        theirs = f"has ids such as {excerpt(min(ids))}" if ids else "is empty"
        typed = ", with their types" if type_of(example) else ""
        raise SettingsError(
            f"No id of {flag} is in the input. That file {theirs}. Write them as they are "
            f"published{typed}, one a line, as in {excerpt(example)}."
        )
    if absent := listed.unmatched():
        log.warning(
            "%d of the %d ids of %s have no edge in the input, and are left out; one is %s",
            *(absent.number, absent.total, flag, excerpt(absent.example)),
        )
    return is_listed


def _shuffled(vertices: Column, names: list[str]) -> Column:
    """Order vertices by a hash of their names, so that every run has the same halves."""
    digests = [
        hashlib.blake2b(names[at].encode(), digest_size=8).hexdigest() for at in vertices.tolist()
    ]
    return vertices[np.argsort(digests, kind="stable")]


def _log_choices(total: int, chosen: int) -> float:
    """Return the natural logarithm of the binomial coefficient."""
    return math.lgamma(total + 1) - math.lgamma(chosen + 1) - math.lgamma(total - chosen + 1)
