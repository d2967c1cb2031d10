"""What `produce` sends for a table suits a worker with the same flags, and one with none."""

import json

import pytest

from consumer.input.edge_file import EdgeFile
from consumer.input.mapping.decoder import Decoder
from consumer.settings import Files
from consumer.values.errors import BadFileError
from tests.consumer.topics import settings_of

PAYMENTS = """Payer,payee,device,amount,kind,when
ann,bob,d1,"1,200.50",pay,1766000000
bob,cy,NA,3,pay,1766000060
cy,ann,d2,2500,pay,1766000120
ann,bob,d1,5000,undo,1766000180
"""
CLASHING = "u,v,op,ts\n1,2,sale,1766000000\n2,3,refund,1766000060\n"
TABLES = {
    "ends": (PAYMENTS, ["--u-field=payer", "--v-field=payee", "--ts-field=when"]),
    "two edges": (
        PAYMENTS,
        ["--edge=user:Payer,user:payee", "--edge=user:Payer,device:device", "--missing=NA"],
    ),
    "tests": (
        PAYMENTS,
        ["--edge=Payer,payee+kind", "--where=amount >= 1000", "--ts-field=when", "--ts-unit=s"],
    ),
    "removals": (PAYMENTS, ["--edge=Payer,payee", "--remove-where=kind = undo"]),
    "graphs": (PAYMENTS, ["--edge=Payer,payee", "--graph-field=kind"]),
    "clashing names": (CLASHING, ["--edge=a:u,b:v", "--edge=a:u,c:op", "--ts-unit=s"]),
    "a pattern": ("from,to,ts\n1,2,01/03/2026\n2,3,02/03/2026\n", ["--ts-format=%d/%m/%Y"]),
    "floats": ("a,b,n\n1.0,2.0,x\n2.0,3.0,y\n", ["--edge=x:a,x:b"]),
    "no flags": ("from,to,timestamp\n1,2,1766000000\n2,3,1766000001\n", []),
    "an unread time": ("from,to,timestamp\n1,2,soon\n2,3,later\n", []),
}


def batch_of(tmp_path, content, flags, **options):
    (path := tmp_path / "input").write_text(content)
    file = EdgeFile(str(path), Files(), *settings_of(flags), **options)
    (batch,) = file.batches(progress=False)
    file.finish()
    return batch


def events_of(decoded):
    events = decoded.events
    assert decoded.rejections == []
    return events.op.tolist(), events.ends.to_array().tolist(), events.time.tolist()


@pytest.mark.parametrize("name", TABLES)
def test_both_kinds_of_worker_get_the_files_events(tmp_path, name):
    content, flags = TABLES[name]
    batch = batch_of(tmp_path, content, flags)
    expected = events_of(batch.decoded)
    assert expected[0]
    for own in (flags, [flag for flag in flags if flag.startswith("--graph-field")]):
        assert events_of(Decoder(*settings_of(own)).decode(batch.values)) == expected, own


def test_the_other_columns_go_along_and_a_plain_list_has_none(tmp_path):
    record = json.loads(batch_of(tmp_path, "from,to,amount\na,b,12.5\nb,c,1\n", []).values[0])
    assert record == {"u": "a", "v": "b", "from": "a", "to": "b", "amount": "12.5"}
    assert batch_of(tmp_path, "1 2\n", []).values == [b'{"u":"1","v":"2"}']


def test_json_that_awaits_the_workers_mapping_is_not_called_bad(tmp_path, caplog):
    lines = '{"payer": {"id": 1}, "payee": {"id": 2}}\n' * 3
    assert len(batch_of(tmp_path, lines, [], for_sending=True).values) == 3
    assert "left out" not in caplog.text
    with pytest.raises(BadFileError, match="sent to become dead letters: 1"):
        batch_of(tmp_path, lines + "{oops\n", [], for_sending=True)
