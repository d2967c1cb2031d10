"""Brings a unit's replica up to date from the journal: at start-up, and all along on a standby."""

from dataclasses import replace

from consumer import logs
from consumer.errors import JournalLostError, NewerStateError, RestoreError, UnreachableError
from consumer.kafka.reader import OutOfRangeError, Reader
from consumer.storage.checkpoint import Checkpoint
from consumer.storage.journal_format import Assembler, Document, Entry, Kind
from consumer.storage.replica import Replica
from consumer.worker.context import POLL, Context, UnitState
from consumer.worker.snapshotter import Snapshotter
from maintainer import DamagedFileError, GraphImage, NewerFormatError


class Follower:
    """The replica starts from a snapshot, the journal's first entry, or its first whole image."""

    def __init__(
        self, context: Context, state: UnitState, reader: Reader, snapshots: Snapshotter
    ) -> None:
        self._context = context
        self._state = state
        self._reader = reader
        self._unit = state.number
        self._identity = context.identity(state.number)
        self._log = logs.for_unit(__name__, state.number)
        self._assembler = Assembler()
        self._backlog: list[Document] = []  # entries that wait for the image they follow
        self.start, self._end = reader.bounds(self._unit)
        if state.replica is None:
            state.replica = snapshots.load(self.start)
        offset = state.replica.position.journal_offset if state.replica else self.start
        reader.start_at({self._unit: self.start if offset + 1 == self.start else offset})

    def catch_up(self, *, fenced: bool) -> None:
        """Read to where the journal ended, or, once the last owner is `fenced`, to its true end."""
        if fenced:
            self.start, self._end = self._reader.bounds(self._unit)
            if self._reader.positions[self._unit] > self._end:
                raise self._ends_early(self._end)
        self._read_to_end()
        if self._lacks_base():  # a trim can show a moment before its image's commit does
            self._context.shutdown.sleep(1)
            self._end = self._reader.bounds(self._unit)[1]
            self._read_to_end()
        if self._lacks_base():
            raise JournalLostError(
                f"partition {self._unit} starts at offset {self.start}, with neither its first "
                "entry nor a whole base image"
            )

    def _lacks_base(self) -> bool:
        return self._state.replica is None and bool(self._backlog or self.start)

    def _read_to_end(self) -> None:
        while self._reader.positions[self._unit] < self._end:
            if self._context.shutdown.requested():
                raise UnreachableError("Stopped while restoring.")
            self.step()

    def step(self, timeout: float = POLL) -> None:
        try:
            messages = self._reader.fetch(100, timeout).messages
        except OutOfRangeError:
            raise self._out_of_range() from None
        for message in messages:
            where = f"Record {message.offset()} of {self._reader.topic!r}"
            try:
                document = self._assembler.add(message.value(), images=not self._state.replica)
                if document:
                    with self._state.changing():
                        self._apply(document, message.offset() + 1)
            except NewerFormatError as error:
                raise NewerStateError(where, error) from None
            except DamagedFileError as error:
                raise JournalLostError(f"{where} is unreadable, as {error}") from None
        self._state.status.beat()

    def _apply(self, document: Document, next_offset: int) -> None:
        semantics, entries = self._context.settings.semantics, [document]
        if document.kind == Kind.IMAGE:
            image = GraphImage.decode(document.data)
            self._identity.require_same(Checkpoint.decode(image.note).identity, "the journal")
            self._state.replica = Replica.from_image(image, semantics)
            self._context.owners.learn(image.ids, self._unit)
            self._log.info("Loaded the journal's base image of entry %d", document.entry)
            entries = [entry for entry in self._backlog if entry.entry > document.entry]
            self._backlog = []
        elif self._state.replica is None and document.entry == 1:
            self._state.replica = Replica.empty(self._identity, semantics)

        if (replica := self._state.replica) is None:
            self._backlog.append(document)
            return
        for stored in entries:
            entry = Entry.decode(stored.data)
            self._identity.require_same(entry.checkpoint.identity, "the journal")
            self._context.owners.learn(entry.events.ends, self._unit)
            replica.replay(entry)
            replica.position = replica.position.after(stored.data, next_offset)
        replica.position = replace(replica.position, journal_offset=next_offset)

    def _out_of_range(self) -> Exception:
        self._context.check_topics()
        start, end = self._reader.bounds(self._unit)
        if self._reader.positions[self._unit] > end:
            return self._ends_early(end)
        with self._state.lock:
            self._state.replica = None
        return RestoreError(f"The journal was trimmed to offset {start} before it was read.")

    def _ends_early(self, end: int) -> JournalLostError:
        reached = self._reader.positions[self._unit]
        return JournalLostError(f"it ends at offset {end}, but local state has reached {reached}")
