import os
from contextlib import ExitStack

import pytest
from hypothesis import HealthCheck, settings

from devtools.broker import NoBrokerError, real_broker
from tests.kafka.harness import App

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def unavailable(reason):
    if os.environ.get("CI") == "true":
        pytest.fail(reason)
    pytest.skip(f"NOT RUN: {reason}")


def long_suite(target):
    """A mark for tests that only `make TARGET` runs."""
    is_off = not os.environ.get("CORESTREAM_TEST_LONG")
    return pytest.mark.skipif(is_off, reason=f"`make {target}` runs it")


@pytest.fixture(scope="session")
def broker():
    with ExitStack() as stack:
        try:
            address = stack.enter_context(real_broker())
        except NoBrokerError as error:
            unavailable(str(error))
        yield address


@pytest.fixture
def app(broker, tmp_path):
    with App(broker, tmp_path) as app:
        yield app


@pytest.fixture(autouse=True)
def no_ambient_settings(monkeypatch):
    for name in list(os.environ):
        if name.startswith("CORESTREAM_") and not name.startswith("CORESTREAM_TEST_"):
            monkeypatch.delenv(name)
