"""Makes a replica from the bytes of a snapshot or a base image, as they come."""

from consumer.state.checkpoint import Checkpoint
from consumer.state.replica import Replica
from consumer.worker.application import Application
from consumer.worker.unit_state import UnitState
from maintainer import CoreMaintainer


class Restore:
    def __init__(self, application: Application, state: UnitState, where: object) -> None:
        self._application, self._state, self._where = application, state, where
        self._loader = CoreMaintainer.loader()
        self.checkpoint: Checkpoint | None = None
        """As soon as it has come, and has been found to be this unit's."""

    def feed(self, data: bytes) -> None:
        self._loader.feed(data)
        self._check_note()
        self._state.status.beat()

    def finish(self) -> Replica:
        with self._state.status.computing():
            maintainer = self._loader.finish()
        checkpoint = self._check_note() or Checkpoint.decode(b"")
        self._application.owners.learn_all(maintainer, self._state.number)
        return Replica.of(maintainer, checkpoint, self._application.semantics)

    def _check_note(self) -> Checkpoint | None:
        if self.checkpoint is None and self._loader.note is not None:
            self.checkpoint = Checkpoint.decode(self._loader.note)
            self._application.require_own(self.checkpoint.identity, self._state.number, self._where)
        return self.checkpoint
