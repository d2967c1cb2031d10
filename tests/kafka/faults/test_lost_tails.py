"""A broker crashes before its last writes have reached the disk."""

import os
import shutil
from contextlib import ExitStack

import pytest

from consumer.values import errors
from tests.kafka.harness import App, churn
from tests.oracle import Model

pytestmark = pytest.mark.xdist_group("own broker")

FIRST, LOST, LATER = churn(300), churn(300, seed=1), churn(500, seed=2)
CASES = {  # the topic that loses its tail, and the worker's flags
    "journal": ("journal", []),
    "journal, offsets reset": ("journal", []),
    "journal, no output": ("journal", ["--min-core", 100]),
    "input": ("input", []),
    "input, grown again": ("input", []),
    "input, running": ("input", []),
}


@pytest.fixture(scope="module")
def crashed(own_broker, tmp_path_factory):
    """One crash serves every case. Each application has consumed FIRST, and then LOST."""
    with ExitStack() as stack:
        apps, sizes = {}, {}
        for case, (_, flags) in CASES.items():
            app = apps[case] = App(own_broker.address, tmp_path_factory.mktemp("app"))
            stack.enter_context(app).create(partitions=1)
            app.flags = flags
            app.send(FIRST)
            app.start()
        for case, app in apps.items():
            app.settle()
            list(app.read(app.journal))  # which waits for the commit marker
            (log,) = own_broker.data.glob(f"{getattr(app, CASES[case][0])}-0/*.log")
            sizes[log] = log.stat().st_size
            app.send(LOST)
        for case, app in apps.items():
            app.settle()
            list(app.read(app.journal))
            if case != "input, running":
                app.workers[-1].stop()
        own_broker.kill()
        for log, size in sizes.items():
            os.truncate(log, size)
        own_broker.start()
        yield apps


@pytest.mark.parametrize("case", [case for case in CASES if case.startswith("journal")])
def test_a_short_journal_stops_a_worker_that_has_no_snapshot(crashed, case):
    app, published = crashed[case], sorted(map(str, crashed[case].deltas()))
    app.start().stops_with(errors.JournalLostError, "local state has reached")
    shutil.rmtree(app.folder / "state")
    if "reset" in case:
        app.reset_offsets(0)
    evidence = "output topic has reached seq" if "reset" in case else "group's offsets show"
    app.start().stops_with(errors.JournalLostError, evidence)
    assert sorted(map(str, app.deltas())) == published


@pytest.mark.parametrize("case", [case for case in CASES if case.startswith("input")])
def test_a_truncated_input_is_a_gap(crashed, case):
    app = crashed[case]
    if case != "input":
        app.send(LATER)
    worker = app.workers[-1] if "running" in case else app.start()
    worker.stops_with(errors.InputGapError, "truncated to offset 300", "--accept-input-gap")
    worker = app.start("--accept-input-gap")
    if case == "input":
        worker.ready()
        app.reaches(300)
        app.send(LATER)
    app.reaches(800)
    app.check(Model().feed(FIRST + LOST + LATER).cores())
