import numpy as np
import pytest

from consumer.values.record_batch import RecordBatch

GOOD = [0, 4, 4, -1]


@pytest.mark.parametrize("as_headers", [False, True])
@pytest.mark.parametrize("span", [(-1, 1), (0, 5), (4, 1), (5, -1), (1, 2**63 - 1), (2**63 - 1, 1)])
@pytest.mark.parametrize("column", [0, 2])
def test_a_span_outside_the_data_is_refused(span, column, as_headers):
    good, bad = np.array([GOOD, GOOD]), np.array([GOOD, GOOD])
    bad[1, column : column + 2] = span
    RecordBatch(b"four", good, good).check()
    batch = RecordBatch(b"four", good, bad) if as_headers else RecordBatch(b"four", bad)
    with pytest.raises(ValueError, match="outside its batch"):
        batch.check()


def test_headers_for_too_few_records_are_refused():
    with pytest.raises(ValueError, match="for each record"):
        RecordBatch(b"four", np.array([GOOD, GOOD]), np.array([GOOD])).check()
