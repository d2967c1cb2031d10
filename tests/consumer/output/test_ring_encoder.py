import json

import pytest

from consumer.output.encoder import RingEncoder
from consumer.settings import GraphRules
from maintainer import CoreMaintainer


@pytest.mark.parametrize("character", ["x", '"', "\x01", "\x7f", "\x9b", "\xa0", "€"])
def test_a_large_change_is_cut_by_the_size_of_its_ids_once_escaped(character):
    names = [f"{character * 300}{number}" for number in range(5000)]
    maintainer = CoreMaintainer.from_edges([(names[0], name) for name in names[1:]])
    records = RingEncoder(GraphRules()).encode_at(maintainer.track_rings(1, 0), 0, 0)

    values = [value for batch in records for value in batch.values()]
    assert max(map(len, values)) < 1_000_000  # a broker's default limit
    assert [name for value in values for name in json.loads(value)["joined"]] == sorted(names)
