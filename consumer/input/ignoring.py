"""Builds the lists of ids to ignore or to watch, and says which entries have matched nothing."""

import glob
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from consumer.input.mapping.spelling import Spelling
from consumer.settings import Pruning, Source
from consumer.values.errors import SettingsError
from consumer.values.id_lists import Entry, read_entries
from consumer.values.text import excerpt
from maintainer import IgnoreList


class Unmatched(NamedTuple):
    """How many of a list's entries have matched no id, out of how many, and the first of them."""

    number: int
    total: int
    example: str

    def __str__(self) -> str:
        return (
            f"{self.number:,} of the {self.total:,} entries to ignore matched no id, such as "
            f"{excerpt(self.example)}"
        )


class ListedIds(IgnoreList):
    """An ignore list that knows which of the user's entries each of its patterns came from.

    Without `globs`, `*` is only itself. That suits lists of labels, which use this class too.
    """

    def __init__(self, entries: Iterable[Entry], spelling: Spelling, *, globs: bool = True) -> None:
        entries = list(dict.fromkeys(entries))
        self._texts = [entry.text for entry in entries]
        patterns, owners = list[str](), list[int]()
        for number, entry in enumerate(entries):
            own = spelling.of_entry(entry.text)
            own = own if globs else [*map(glob.escape, own)]
            if entry.whole_line and "/" not in entry.whole_line:
                own += map(glob.escape, spelling.of_entry(entry.whole_line))
            patterns += own
            owners += [number] * len(own)
        super().__init__(patterns)
        places = {pattern: at for at, pattern in enumerate(self.patterns)}
        self._places = np.array([places[pattern] for pattern in patterns], np.int64)
        self._owners = np.array(owners, np.int64)

    def unmatched(self) -> Unmatched | None:
        """Describe the entries that no id has matched so far, or return None if there are none."""
        is_unmatched = np.ones(len(self._texts), bool)
        is_unmatched[self._owners[self.matched()[self._places]]] = False
        if not is_unmatched.any():
            return None
        example = self._texts[is_unmatched.argmax()]
        return Unmatched(int(is_unmatched.sum()), len(self._texts), example)


def ignore_list(pruning: Pruning, sources: Iterable[Source] = ()) -> ListedIds:
    """Return the list of --ignore and --ignore-file, which is read now, for these sources' ids."""
    entries = [*map(Entry, pruning.ignore)]
    if pruning.ignore_file:
        entries += read_entries(pruning.ignore_file, "--ignore-file")
    try:
        return ListedIds(entries, Spelling(sources if entries else ()))
    except ValueError as error:
        raise SettingsError(f"--ignore or --ignore-file: {error}.") from None


def watch_list(path: Path | None, sources: Iterable[Source] = ()) -> ListedIds:
    """Return the list of --watch-file, which is read now, for these sources' ids."""
    entries = read_entries(path, "--watch-file") if path else []
    try:
        return ListedIds(entries, Spelling(sources if entries else ()), globs=False)
    except ValueError as error:
        raise SettingsError(f"--watch-file: {error}.") from None
