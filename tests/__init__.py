import pytest

pytest.register_assert_rewrite("tests.oracle", "tests.kafka.harness", "tests.cluster.scene")
