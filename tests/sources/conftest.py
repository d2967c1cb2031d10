import pytest

from devtools import jvm_broker
from devtools.registry import SchemaRegistry
from tests.conftest import unavailable


@pytest.fixture(scope="session")
def registry(tmp_path_factory):
    if not jvm_broker.available():
        unavailable("the schema registry needs Java 17 and Maven")
    with SchemaRegistry(tmp_path_factory.mktemp("registry")) as running:
        yield running
