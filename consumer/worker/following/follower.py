"""Brings a unit's replica up to date from the journal, and checks that the journal is whole."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from consumer.kafka.interfaces import Bookmarks, Broker, Reads
from consumer.kafka.reader import MAX_BATCH_BYTES, OutOfRangeError
from consumer.state.checkpoint import Checkpoint
from consumer.state.journal_format import Assembler, Document, Entry, ImagePart, Kind
from consumer.state.replica import Replica
from consumer.values.errors import (
    DeniedError,
    ForeignStateError,
    JournalLostError,
    NewerStateError,
    RestoreError,
    UnreachableError,
)
from consumer.values.partitions import OFFSET
from consumer.worker.application import Application
from consumer.worker.following.snapshotter import Restore, Restorer, Snapshotter
from consumer.worker.shutdown import POLL
from consumer.worker.unit_state import UnitState
from maintainer import DamagedFileError, NewerFormatError

_RECORDS_PER_STEP = 100
_BEHIND_AFTER = 10.0
_FIRST_WARNING_AFTER = 5.0
_NOUNS = {"output": "output", "rings": "ring", "features": "feature"}  # of each topic, by its role


class Follower:
    """Reads a unit's journal into its replica: at start-up, and all along on a standby.

    The unit makes one for each turn, and calls it on its own thread. Calls block on Kafka, and
    raise JournalLostError if the journal cannot give the graph.

    Without a replica it starts from a snapshot, from the journal's first entry, or from the first
    whole base image in the journal.
    """

    def __init__(
        self,
        broker: Broker,
        state: UnitState,
        reader: Reads,
        restorer: Restorer,
        snapshots: Snapshotter,
    ) -> None:
        self._broker, self._restorer = broker, restorer
        self._state = state
        self._reader = reader
        self._unit = state.number
        self._image: Restore | None = None
        self._assembler = Assembler()
        self._backlog: list[Document] = []  # entries that wait for the image they follow
        self._caught_up_at = time.monotonic()
        self.start, self._end = reader.bounds(self._unit)
        if state.replica is None:
            state.replica = snapshots.load(self.start)
        offset = state.replica.position.journal_offset if state.replica else self.start
        # The offset after an entry holds only its commit marker, so a trim may have removed it.
        reader.start_at({self._unit: self.start if offset + 1 == self.start else offset})

    def catch_up(self, *, fenced: bool) -> None:
        """Read to where the journal ended, or, once the last owner is `fenced`, to its true end."""
        if not fenced:
            self._read_until(self._end)
        if fenced or self._lacks_base():  # a trim can show before its image's commit does
            self._read_until(self._true_end())
        if self._lacks_base():
            raise JournalLostError(
                f"partition {self._unit} starts at offset {self.start}, with neither its first "
                "entry nor a whole base image"
            )

    @property
    def is_behind(self) -> bool:
        """Say whether the journal has lately grown faster than it was read."""
        return time.monotonic() > self._caught_up_at + _BEHIND_AFTER

    def _lacks_base(self) -> bool:
        """Say whether the journal has had entries, yet nothing was found to apply them to."""
        return self._state.replica is None and bool(self._backlog or self.start)

    def _read_until(self, end: int) -> None:
        read_until(self._broker, self._state, self._reader, end, self._restore_step)

    def _restore_step(self) -> None:
        """Read one step of a restore, where only records, and not waiting, count as progress."""
        if self.step():
            self._state.status.beat()

    def step(self, timeout: float = POLL) -> bool:
        """Fetch some journal records and apply them. Say whether there were any."""
        try:
            fetched = self._reader.fetch(_RECORDS_PER_STEP, timeout)
        except OutOfRangeError:
            raise self._out_of_range() from None
        offsets = fetched.origins[:, OFFSET].tolist()
        for offset, value in zip(offsets, fetched.records.values(), strict=True):
            where = f"Record {offset} of {self._reader.topic!r}"
            try:
                document = self._assembler.add(value, images=not self._state.replica)
                if document:
                    with self._state.changing():
                        self._apply(document, offset + 1)
            except NewerFormatError as error:
                raise NewerStateError(where, error) from None
            except DamagedFileError as error:
                raise JournalLostError(f"{where} is unreadable, as {error}") from None
        if len(fetched) < _RECORDS_PER_STEP and fetched.records.spans[:, 1].sum() < MAX_BATCH_BYTES:
            self._caught_up_at = time.monotonic()
        return len(fetched) > 0

    def _apply(self, document: Document | ImagePart, next_offset: int) -> None:
        """Take in an entry or some of an image, and replay the backlog if there is a graph."""
        if isinstance(document, ImagePart) or document.kind == Kind.IMAGE:
            self._load(document)
        else:
            self._backlog.append(document)
            if self._state.replica is None and document.entry == 1:
                self._state.replica = Replica.empty(Entry.decode(document.data).checkpoint)
        if (replica := self._state.replica) is None:
            return
        entries, self._backlog, self._image = self._backlog, [], None
        for stored in entries:
            entry = Entry.decode(stored.data)
            self._restorer.admit(entry)
            replica.replay(entry)
            replica.checkpoint = replica.checkpoint.after(stored.data, next_offset)
            self._state.status.beat()
        replica.checkpoint = replica.checkpoint.at(journal_offset=next_offset)

    def _load(self, image: Document | ImagePart) -> None:
        """Feed a base image to its loader, and make it the replica once it is complete.

        Entries that were written while the image was, and so are not in it, stay in the backlog.
        """
        if isinstance(image, Document) or image.number == 0 or self._image is None:
            self._image = Restore(self._restorer, "the journal")
        self._image.feed(image.data)
        if isinstance(image, Document) or image.is_last:
            self._state.replica = self._image.finish()
            self._backlog = [entry for entry in self._backlog if entry.entry > image.entry]
            self._state.log.info("Loaded the journal's base image of entry %d", image.entry)

    def _out_of_range(self) -> Exception:
        """Find out why the reader's offset is not in the journal, and return the error to raise."""
        self._broker.check_topics()
        self._true_end()
        start = self._reader.bounds(self._unit)[0]
        if self._reader.positions[self._unit] >= start:
            return UnreachableError("The journal's leader has changed.")
        with self._state.lock:
            self._state.replica = None
        return RestoreError(f"The journal was trimmed to offset {start} before it was read.")

    def _true_end(self) -> int:
        """Return the journal's end, or raise JournalLostError if that is before the reader.

        It asks up to three times, as a broker may report too little just after a change of leader.
        """
        reached = self._reader.positions[self._unit]
        for pause in (1, 2, 0):
            if (end := self._broker.journal_end(self._unit)) >= reached:
                return end
            time.sleep(pause)
        raise JournalLostError(f"it ends at offset {end}, but local state has reached {reached}")


def read_until(
    broker: Broker, state: UnitState, reader: Reads, end: int, step: Callable[[], object]
) -> None:
    """Call `step`, which must fetch from `reader`, until the reader has reached `end`.

    Raises UnreachableError if the worker stops or the journal shrinks. While another producer's
    open transaction blocks the way, it warns at growing intervals.
    """
    unit = state.number
    position, since, warn_after = -1, time.monotonic(), _FIRST_WARNING_AFTER
    while reader.positions[unit] < end:
        if state.shutdown.requested():
            raise UnreachableError("Stopped while reading the journal.")
        step()
        if reader.positions[unit] != position:
            position, since = reader.positions[unit], time.monotonic()
            warn_after = _FIRST_WARNING_AFTER
        elif time.monotonic() > since + warn_after:
            warn_after *= 2
            if broker.journal_end(unit) < end:
                raise UnreachableError("The journal became shorter while it was read.")
            if reader.bounds(unit)[1] <= position:
                state.log.warning(
                    "Waiting for another producer's open transaction, at offset %d of %r, which "
                    "hides the journal's end at %d. It ends when it is aborted or times out",
                    *(position, reader.topic, end),
                )


@dataclass(frozen=True)
class OutsideProgress:
    """Holds evidence from outside the journal of how far the journal must reach.

    A journal that has lost its last transactions still looks whole. A worker that restored from it
    would publish their deltas again.
    """

    entry: int
    """The last journal entry that the group's offsets name, or 0."""
    seqs: dict[str, int]
    """The last `seq` in each output topic by role, or 0 if it is not read or shards share it."""

    @staticmethod
    def read(
        application: Application, broker: Broker, bookmark: Bookmarks, unit: int
    ) -> "OutsideProgress":
        """Gather the evidence from the group's offsets, and from the output topics.

        Call this before reading the journal, so that a successor's work cannot be in it.
        """
        settings, found = application.settings, application.layout.topics

        def seq_in(role: str) -> int:
            if role in found and not settings.topics.shard_by_partition:
                with suppress(DeniedError):
                    return broker.last_seq(role)
            return 0

        topics = [source.topic for source in settings.inputs]
        places = ((t, p) for t in topics for p in application.input_partitions(unit, t))
        return OutsideProgress(bookmark.last_entry(places), {role: seq_in(role) for role in _NOUNS})

    def require_new(self) -> None:
        """Raise JournalLostError if a unit whose journal is empty has committed before."""
        if self.entry:
            raise JournalLostError("it is empty, yet this application has consumed input before")

    def require_reached(self, application: Application, stored: Checkpoint) -> None:
        """Stop if the journal ends before something that is known to have committed."""
        position = stored.position
        if self.entry > position.entry:
            raise JournalLostError(
                f"it ends at entry {position.entry}, but the group's offsets show that entry "
                f"{self.entry} was committed"
            )
        is_output_covered = self.seqs["output"] <= position.seq
        for role in ("rings", "features") if is_output_covered else ():
            if self.seqs[role] and not application.continues_topic(role, stored.output):
                raise ForeignStateError(
                    f"The {_NOUNS[role]} topic {application.settings.topic_names()[role]!r} holds "
                    f"{role} that are not this application's, and readers could not tell them "
                    f"apart. Give it a --{_NOUNS[role]}-topic of its own."
                )
        for role, seq in self.seqs.items():
            if seq > position.seq:
                raise JournalLostError(
                    f"it ends at seq {position.seq}, but the {_NOUNS[role]} topic has reached "
                    f"seq {seq}"
                )
