"""Reads a file for each source, and plays the records through a graph as the worker would."""

import logging
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from pathlib import Path

from consumer.engine.batch import Batch
from consumer.engine.held_records import merged
from consumer.engine.live_graph import LiveGraph, load_inserts
from consumer.engine.type_check import TypeCheck
from consumer.input.edge_file import EdgeFile
from consumer.input.ignoring import ListedIds
from consumer.input.mapping.spelling import Spelling
from consumer.settings import GraphRules, Source
from consumer.values.citations import SourceName
from consumer.values.partitions import InputPartition
from consumer.values.text import counted
from maintainer import IgnoreList, Op, Outcome

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Feed:
    """The input of a command that reads files, and the rules of the graph that it makes.

    Call `finish` at the end, which reports the lines that were bad or late.
    """

    files: dict[int, EdgeFile]
    """The file of each source that has one, by the source's number."""
    rules: GraphRules
    ignored: IgnoreList
    sources: Sequence[Source] = ()
    """The settings of each source, by its number."""
    has_features: bool = False
    """Whether its batches are to be applied with features."""
    _counts: Counter[str] = field(default_factory=Counter)
    """Totals for `finish` to report. The feeds that `with_rules` makes add to the same ones."""

    @property
    def spelling(self) -> Spelling:
        """The types and forms of the input's ids, for reading lists of them."""
        return Spelling(self.sources)

    @property
    def name(self) -> str:
        """The files' names, joined for a title."""
        return " and ".join(source.name for source in self.source_names)

    @property
    def source_names(self) -> list[SourceName]:
        """How evidence cites each file: by its name, or by its path if two have the same name."""
        paths = [file.name for file in self.files.values()]
        names = [Path(path).name for path in paths]
        distinct = names if len(set(names)) == len(names) else paths
        return [SourceName(name, is_file=True) for name in distinct]

    def with_rules(self, **changes: object) -> "Feed":
        """Return a feed of the same files, with some fields of its rules changed."""
        return replace(self, rules=replace(self.rules, **changes))  # type: ignore[arg-type]

    def new_graph(self, *, quiet: bool = False) -> LiveGraph:
        """Return an empty graph that has the feed's rules and ignore list."""
        return LiveGraph.empty(self.rules, self.ignored, quiet=quiet)

    def batches(
        self, progress: bool = True, as_if_windowed: Collection[int] = ()
    ) -> Iterator[Batch]:
        """Read the files: first those without event time, and then the others, merged by time.

        The sources in `as_if_windowed` are read as under a window too, if they have times.
        """
        if len(self.files) == 1:
            (number,) = self.files
            return self._batches_of(number, progress, number in as_if_windowed)
        untimed, timed = [], {}
        for number in self.files:
            if self.rules.latenesses_ms[number] or number in as_if_windowed:
                timed[InputPartition(number, 0)] = self._batches_of(number, False, True)
            else:
                untimed.append(self._batches_of(number, False, False))
        return chain(*untimed, merged(timed))

    def play(self, graph: LiveGraph, batches: Iterable[Batch]) -> Iterator[Batch]:
        """Apply each batch to a graph, and yield it with what it did."""
        for batch in map(graph.apply, batches):
            if self.rules.lateness_ms:
                self._count_late(batch)
            self._counts["crowd_cuts"] += batch.work.crowd_cuts
            yield batch

    def final_graph(self) -> LiveGraph:
        """Return the graph that the files end with, without rings, by the fastest way."""
        graph, rest = load_inserts(self.batches(), self.rules, self.ignored)
        for _ in self.play(graph, rest):
            pass
        return graph

    def finish(self) -> None:
        """Report bad and late lines, crowds that were cut, and entries that ignored nothing."""
        if cuts := self._counts["crowd_cuts"]:
            log.warning("--max-crowd cut the meetings of %s", counted(cuts, "action"))
        if isinstance(self.ignored, ListedIds) and (unmatched := self.ignored.unmatched()):
            log.warning("%s", unmatched)
        for file in self.files.values():
            file.finish()

    def _batches_of(self, number: int, progress: bool, want_times: bool) -> Iterator[Batch]:
        types = TypeCheck(self.rules)
        for read in self.files[number].batches(
            progress=progress, want_times=want_times, tags=self.has_features
        ):
            types.look(read.decoded.events)
            yield Batch.of_lines(read.decoded, read.lines, number, self.rules)

    def _count_late(self, batch: Batch) -> None:
        """Tell each file how many of its events in a batch were late, and out of how many."""
        given, ran = batch.events, batch.applied.events
        for number, file in self.files.items():
            could_be_late, late = given.op != Op.ROW_EDGE, batch.applied.outcome == Outcome.LATE
            if given.source is not None:
                could_be_late &= given.source == number
                late &= ran.source == number
            file.count_late(int(late.sum()), int(could_be_late.sum()))
