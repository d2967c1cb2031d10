import os

import pytest

from devtools import jvm_broker
from devtools.jvm_cluster import JvmCluster
from tests.conftest import unavailable

LONG = os.environ.get("CORESTREAM_TEST_LONG") == "1"


@pytest.fixture(scope="session")
def running_cluster():
    if not jvm_broker.available():
        unavailable("these tests start three brokers, which needs Java 17 and Maven")
    with JvmCluster() as cluster:
        yield cluster


@pytest.fixture
def cluster(running_cluster):
    running_cluster.await_health()
    return running_cluster
