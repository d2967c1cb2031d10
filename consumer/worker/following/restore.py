"""Makes a replica from a snapshot or a base image, and checks that stored state is the unit's."""

from consumer.state.checkpoint import Checkpoint
from consumer.state.journal_format import Entry
from consumer.state.replica import Replica
from consumer.worker.application import Application
from consumer.worker.graph_owners import GraphOwners
from consumer.worker.unit_state import UnitState
from maintainer import CoreMaintainer


class Restorer:
    """Admits stored state into one unit: it must be the unit's own, and its graphs are noted."""

    def __init__(self, application: Application, state: UnitState, owners: GraphOwners) -> None:
        self._application, self.state, self.owners = application, state, owners

    def require_own(self, checkpoint: Checkpoint, where: object) -> None:
        self._application.identity(self.state.number).require_same(checkpoint.identity, where)

    def admit(self, entry: Entry) -> None:
        self.require_own(entry.checkpoint, "the journal")
        if self.owners.sharded:
            self.owners.learn(entry.events.vertex_ids(), self.state.number)


class Restore:
    """One snapshot or base image that is being loaded, from its bytes as they come."""

    def __init__(self, restorer: Restorer, where: object) -> None:
        self._restorer, self._state, self._where = restorer, restorer.state, where
        self._loader = CoreMaintainer.loader()
        self.checkpoint: Checkpoint | None = None
        """Set as soon as the checkpoint has come, and has been found to be this unit's."""

    def feed(self, data: bytes) -> None:
        self._loader.feed(data)
        self._check_note()
        self._state.status.beat()

    def finish(self) -> Replica:
        with self._state.status.computing():
            maintainer = self._loader.finish()
        checkpoint = self._check_note() or Checkpoint.decode(b"")  # which raises
        self._restorer.owners.learn_all(maintainer, self._state.number)
        return Replica.of(maintainer, checkpoint)

    def _check_note(self) -> Checkpoint | None:
        if self.checkpoint is None and self._loader.note is not None:
            self.checkpoint = Checkpoint.decode(self._loader.note)
            self._restorer.require_own(self.checkpoint, self._where)
        return self.checkpoint
