import os

import pytest
from hypothesis import HealthCheck, settings

pytest.register_assert_rewrite("tests.oracle", "tests.kafka.harness")

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def no_ambient_settings(monkeypatch):
    for name in list(os.environ):
        if name.startswith("CORESTREAM_") and not name.startswith("CORESTREAM_TEST_"):
            monkeypatch.delenv(name)
