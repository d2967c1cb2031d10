"""Ids mean what people meant: forms, composite ids, keys, headers, and tests on one edge."""

import ipaddress
import random
import struct
import sys
import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st

from consumer.input.mapping.decoder import Decoder
from consumer.values._forms import Form
from consumer.values.errors import SettingsError
from tests.consumer.topics import read, settings_of

WHITE = "".join(c for c in map(chr, range(sys.maxunicode)) if c.isspace() and not "\x1c" <= c < " ")


def ids_of(form, *values):
    found = read(["--edge=a,x:b", f"--normalize=x:{form}"], [{"a": 0, "b": v} for v in values])
    return {name.removeprefix("x:") for name in found.cores} - {"0"}


@pytest.mark.parametrize(
    ("form", "spellings", "expected"),
    [
        ("trim", ["Ann", " Ann\t", "\xa0Ann\u3000"], "Ann"),
        (
            "lower",
            ["Ann@Example.com", " ann@example.COM\n", "\uff21nn@example.com"],
            "ann@example.com",
        ),
        ("lower", ["Stra\xdfe", "STRASSE"], "strasse"),
        ("lower", ["Jos\xe9", "JOSE\u0301"], "jos\xe9"),
        ("digits", ["4242 4242", "4242-4242", 42424242, "\u0664242 4242"], "42424242"),
        ("ip", ["1.2.3.4", " 1.2.3.4:80", "::ffff:1.2.3.4", "[::FFFF:102:304]:443"], "1.2.3.4"),
        ("ip", ["2001:DB8:0:0:0:0:0:1", "[2001:db8::1]", "[2001:0db8::0001]:8"], "2001:db8::1"),
        ("ip", ["2001:db8:0:0:1:0:0:1"], "2001:db8::1:0:0:1"),
        ("phone", ["+49 30 123456", "+49 (0)30 12-34-56", "tel:+4930123456"], "+4930123456"),
        ("phone=de", ["030 123456", "0049 30 123456", "+4930123456"], "+4930123456"),
    ],
)
def test_spellings_become_one_id(form, spellings, expected):
    assert ids_of(form, *spellings) == {expected}


@pytest.mark.parametrize(
    ("form", "value"),
    [
        ("digits", "none"),
        ("phone", "030 123456"),
        ("phone=US", "555-0100"),
        *(("ip", text) for text in ("01.2.3.4", "1.2.3", "1.2.3.256", "fe80::1%eth0", "Host:80")),
    ],
)
def test_a_value_that_its_form_cannot_read_is_trimmed_and_counted(form, value):
    assert ids_of(form, f" {value} ") == {value}
    decoder = Decoder(*settings_of(["--edge=a,x:b", f"--normalize=x:{form}"]))
    assert decoder.decode([f'{{"a": 1, "b": "{value}"}}'.encode()] * 2).unreadable_ids == 2


@given(st.text(st.characters(codec="utf-8") | st.sampled_from(WHITE + "Aa1")))
def test_forms_agree_with_the_standard_library(text):
    bare = text.strip(WHITE)
    folded = unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", bare).casefold())
    digits = "".join(str(int(sign)) for sign in bare if sign.isdecimal())
    spelled = [Form(name).spell(text) for name in ("trim", "lower", "digits")]
    assert spelled == [bare, folded.strip(WHITE) or bare, digits or bare]


def test_addresses_agree_with_the_standard_library():
    rng, form = random.Random(1), Form("ip")
    for _ in range(5000):
        groups = [rng.choice([0, 0, 0, 1, 0xFFFF, rng.randrange(1 << 16)]) for _ in range(8)]
        address = ipaddress.IPv6Address(struct.pack(">8H", *groups))
        text = ":".join(f"{group:04X}" for group in groups)
        assert form.spell(f"[{text}]:80") == form.spell(text) == str(address.ipv4_mapped or address)


def test_a_form_without_a_type_covers_the_rest_and_a_value_may_bring_its_type():
    flags = ["--normalize=lower", "--normalize=card:digits"]
    assert read([*flags, "--edge=user:a,card:b"], [{"a": "Ann", "b": "1 2"}]).edges == {
        "card:12 user:ann"
    }
    assert read(flags, [{"u": "Ann", "v": "card:1 2"}]).edges == {"ann card:12"}


@pytest.mark.parametrize("blank", [" ", "\t\n", "\xa0\u2003"])
def test_white_space_is_absent(blank):
    found = read(["--edge=a,b"], [{"a": 1, "b": blank}, {"a": 2, "b": [blank, 3]}])
    assert (found.edges, found.reasons) == ({"2 3"}, [])
    assert "only white space" in read([], [{"u": 1, "v": blank}]).reasons[0]
    rows = [(b"k", {"u": 1, "v": 2}), (b"k", {"u": 1, "v": blank})]
    assert read(["--edges=rows"], rows)[:3] == ({}, set(), [])


@pytest.mark.parametrize(
    "test", ["s = ab", "s = 'ab '", "s in (ab, c)", "s <= ab", "s like *b", "s same as t", "n = 5"]
)
def test_a_test_ignores_spaces_at_the_end(test):
    record = {"u": 1, "v": 2, "s": "ab  ", "t": "ab", "n": "5  "}
    others = {"u": 3, "v": 4, "s": "abc ", "t": "ab", "n": "50 "}
    assert read([f"--where={test}"], [record, others]).edges == {"1 2"}


def test_a_composite_id_is_escaped_and_needs_every_part():
    records = [
        {"u": 1, "bank": "a+b", "number": "c"},
        {"u": 2, "bank": "a", "number": "b+c"},
        {"u": 3, "bank": "a\\", "number": 7},
        {"u": 4, "bank": " ", "number": 7},
        {"u": 5, "number": 7},
        {"u": 6, "bank+number": "own", "bank": 1, "number": 2},
    ]
    assert read(["--edge=u,x:bank+number"], records).edges == {
        r"1 x:a\+b+c",
        r"2 x:a+b\+c",
        r"3 x:a\\+7",
        "6 x:own",
    }


def test_the_parts_of_a_composite_id_pair_up_and_each_takes_the_form():
    record = {"u": 1, "to": [{"bank": "A", "n": " 1"}, {"bank": "B", "n": 2}, {"bank": "C"}]}
    flags = ["--edge=u,x:to.bank+to.n", "--normalize=x:lower"]
    assert read(flags, [record]).edges == {"1 x:a+1", "1 x:b+2"}


def test_a_missing_part_is_named():
    (warning,) = read(["--edge=u,bank+numbr"], [{"u": 1, "bank": 2, "number": 3}]).warnings
    assert "'numbr'" in warning and "'number'" in warning


def test_a_table_has_composite_ids_and_tests_on_edges(cli):
    table = (
        b"kind,who,bank,number\npay,ann,011,42\npay,bob,012,42\nlogin,cy,011,42\nundo,bob,012,42\n"
    )
    flags = ["--edge=user:who,x:bank+number if kind != login", "--remove-where=kind = undo"]
    assert cli("cores", table, *flags).cores() == {"user:ann": 1, "x:011+42": 1}


@pytest.mark.parametrize(
    ("path", "key", "expected"),
    [
        ("@key", b"ann", "ann"),
        ("@key", b'"ann"', "ann"),
        ("@key", (7).to_bytes(8), "7"),
        ("@key", (300).to_bytes(4), "300"),
        ("@key.user.id", {"user": {"id": 7}}, "7"),
        ("@key.id", {"schema": {"type": "struct"}, "payload": {"id": 7}}, "7"),
        ("@header.x.y", None, "h"),
        ("@header.json.id", None, "9"),
        ("@key+@header.x.y", b"k", "k+h"),
    ],
)
def test_keys_and_headers_are_paths(path, key, expected):
    record = (key, {"b": "z"}, {"x.y": b"h", "json": b'{"id": 9}'})
    found = read([f"--edge={path},b"], [record, (None, {"b": "y"})])
    assert (found.edges, found.reasons) == ({f"{expected} z"}, [])


def test_keys_and_headers_work_wherever_a_path_does_and_a_field_wins():
    flags = ["--where=@header.kind = pay", "--op-field=@header.op", "--graph-field=@key"]
    records = [
        (b"g", {"u": 1, "v": 2}, {"kind": b"pay"}),
        (b"g", {"u": 2, "v": 3, "@key": "own"}, {"kind": b"pay"}),
        (b"g", {"u": 3, "v": 4}, {"kind": b"login"}),
        (b"h", {"u": 1, "v": 2}, {"kind": b"pay"}),
        (b"h", {"u": 1, "v": 2}, {"kind": b"pay", "op": b"remove"}),
    ]
    assert read(flags, records).edges == {"g/1 g/2", "own/2 own/3"}


def test_an_edges_test_is_its_own_and_may_test_items():
    flags = ["--edge=a,to.id if to.kind = pay and amount > 1", "--edge=a,b"]
    record = {"a": 1, "b": 2, "amount": 5, "to": [{"id": 3, "kind": "pay"}, {"id": 4, "kind": "x"}]}
    assert read(flags, [record, record | {"a": 9, "amount": 0}]).edges == {"1 2", "1 3", "2 9"}
    assert read(["--edge=a,b if c"], [{"a": 1, "b if c": 2}]).edges == {"1 2"}


@pytest.mark.parametrize("edges", ["set", "counted"])
def test_remove_where_removes_in_debeziums_envelope_too(edges):
    def insert(**row):
        return {"op": "c", "before": None, "after": row, "source": {}}

    records = [insert(a=1, b=b, action="follow") for b in (2, 3)] + [insert(a=1, b=2, action="off")]
    flags = ["--format=debezium", f"--edges={edges}", "--edge=a,b", "--remove-where=action = off"]
    assert read(flags, records).edges == {"1 3"}


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--remove-where=a = x", "--remove-where=a = y"], r"a in \(x, y\)"),
        (["--remove-where=nonsense"], "--remove-where 'nonsense'"),
        (["--normalize=x:lower", "--normalize=x:trim"], "two forms for x"),
    ],
)
def test_flags_that_cannot_be_meant_are_refused(flags, words):
    with pytest.raises(SettingsError, match=words):
        read(flags, [])


@pytest.mark.parametrize("form", ["upper", "phone=XX", "ip=DE"])
def test_an_unknown_form_is_refused(cli, form):
    assert cli("cores", b"1 2\n", "--normalize", form).code == 2


@pytest.mark.parametrize(("unit", "ms"), [("m", 90_000), ("hours", 5_400_000), ("d", 129_600_000)])
def test_times_in_minutes_hours_and_days(cli, unit, ms):
    events = [{"u": 1, "v": 2, "ts": 1.5}, {"u": 3, "v": 4, "ts": 3}]
    assert {d["ts"] for d in cli("replay", events, "--ts-unit", unit).records()} == {ms, 2 * ms}
