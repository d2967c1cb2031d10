import pytest

from tests.consumer.worker.memory_broker import MemoryBroker, MemoryWorker


@pytest.fixture
def kafka():
    return MemoryBroker({"edges": 2, "logins": 1})


@pytest.fixture
def start(kafka, tmp_path):
    """A function that starts a worker on the state directory that it names."""
    workers = []

    def start(state="state", **options):
        workers.append(MemoryWorker(kafka, tmp_path / state, **options))
        return workers[-1]

    yield start
    for worker in workers:
        worker.shutdown.request()
        worker.unit.join()
