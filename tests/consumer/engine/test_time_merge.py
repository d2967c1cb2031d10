import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from consumer.engine.time_merge import TimeMerge
from consumer.values.fields import NO_TIME
from consumer.values.partitions import InputPartition


def merged(logs, data):
    """Deliver the logs in any interleaving and any batch sizes, as a consumer might."""
    merge, sent, released = TimeMerge(), [], []
    unread = {
        p: [(p, at, time) for at, time in enumerate(log)] for p, log in enumerate(logs) if log
    }
    while unread or merge.heads():
        if unread:
            partition = data.draw(st.sampled_from(sorted(unread)))
            count = data.draw(st.integers(1, 4))
            items, unread[partition] = unread[partition][:count], unread[partition][count:]
            partitions, _, times = np.array(items).T
            merge.add(0, len(sent) + np.arange(len(items)), partitions, times, np.ones_like(times))
            sent += items
            unread = {p: rest for p, rest in unread.items() if rest}
        serials = merge.release(
            {InputPartition(0, p) for p in unread}, data.draw(st.integers(1, 9)), 1000
        )
        released += [sent[serial] for serial in serials]
    for partition, log in enumerate(logs):
        assert [time for p, _, time in released if p == partition] == log
    return [time for _, _, time in released]


@given(st.lists(st.lists(st.integers(0, 50), max_size=15).map(sorted), max_size=4), st.data())
def test_sorted_partitions_merge_into_a_sorted_stream(logs, data):
    assert merged(logs, data) == sorted(time for log in logs for time in log)


@given(st.sampled_from([10**15, NO_TIME]), st.integers(0, 9), st.data())
def test_a_lone_wrong_timestamp_holds_nothing_back(wrong, place, data):
    evens = [*range(0, 20, 2)]
    evens.insert(place, wrong)
    times = [time for time in merged([evens, [*range(1, 20, 2)]], data) if time != wrong]
    assert max(abs(time - at) for at, time in enumerate(times)) <= 2
