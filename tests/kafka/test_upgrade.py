"""Today's worker takes over from each release, as installed from git."""

import pytest

from consumer import errors
from devtools import release
from devtools.worker_process import eventually
from tests.conftest import unavailable
from tests.kafka.harness import churn
from tests.oracle import Model

pytestmark = pytest.mark.xdist_group("upgrade")
FLAGS = ["--window", "1h", "--edges", "counted", "--image-min-bytes", 16384, "--batch-size", 500]


@pytest.fixture(scope="session", params=release.RELEASES)
def old(request):
    if not release.is_in_history(request.param):
        unavailable(f"commit {request.param} is not in this clone's history")
    return release.installed(request.param)


def events(part):
    """Two hours' worth, so that edges written by the release expire after the upgrade."""
    start = 10**12 + 2400_000 * part
    return [
        {**event, "v": f"v{event['v']}" if event["v"] % 2 else event["v"], "ts": start + 800 * i}
        for i, event in enumerate(churn(3000, part))
    ]


@pytest.mark.parametrize("disk", ["kept", "lost", "standby"])
def test_state_written_by_a_release_is_carried_on(app, old, disk):
    app.flags, model = FLAGS, Model(counted=True, window=3600_000)
    app.create(partitions=1)
    worker = app.start(program=old).becomes("active")
    heir = app.start(state="new").ready() if disk == "standby" else None
    app.send(events(0))
    app.check(model.feed(events(0)).cores())
    eventually(lambda: worker.metric("journal_images_total"))
    worker.stop()

    heir = heir or app.start(state="state" if disk == "kept" else "new")
    for part in (1, 2):
        app.send(events(part))
        app.check(model.feed(events(part)).cores())
    assert {"kept": "Loaded snapshot", "lost": "base image"}.get(disk, "") in heir.log
    heir.stop()

    if disk == "kept":
        stored = {path: path.read_bytes() for path in app.folder.glob("state/*.snapshot")}
        for state in ("state", "empty"):
            app.start(program=old, state=state).stops_with(errors.NewerStateError, "Upgrade")
        assert stored == {path: path.read_bytes() for path in app.folder.glob("state/*.snapshot")}
        app.start()
        app.send(events(3))
        app.check(model.feed(events(3)).cores())
