"""Lists as people really keep them, for --ignore-file and for labels."""

import pytest

from consumer.values.id_lists import read_id_list

LOGINS = b"user,ip\nann,10.1.2.3\nbob,2001:DB8::7\ncy,192.0.2.7\neve,203.0.113.9\n"
TYPED = "--edge=user:user,ip:ip"


@pytest.fixture
def listed(tmp_path):
    def write(text, name="list.txt"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("# by us\na  # why\n\n  #note\n#tag\nb#c\n####\n", ["a", "#tag", "b#c"]),
        ("value,reason\na,spam\nb,\n", ["a", "b"]),
        ("a,spam\nb\n", ["a", "b"]),
        ('"Wallet Address";"why"\n"a; b";"x # y"\n" c ";z\n', ["a; b", " c "]),
        ('id,why\na,"one\ntwo, ""three"""\nb,x\n', ["a", "b"]),
        ("sep=;\nid;n\n1;2\n", ["1"]),
        ("a b\tc\nd\te\n", ["a b", "d"]),
        ("user_id\n7\n8\n", ["7", "8"]),
        ("user\nann\nbob\n", ["user", "ann", "bob"]),
        ("unknown\n7\n", ["unknown", "7"]),
        ("Smith, John\nann\nbob\n", ["Smith, John", "ann", "bob"]),
        (
            "; a list\n1.10.16.0/20 ; SBL1\n2001:db8::/32 ; SBL2\n",
            ["1.10.16.0/20", "2001:db8::/32"],
        ),
        (
            "10.0.0.0/8 our office\nip:1.2.3.4 12\nAnn Lee\n",
            ["10.0.0.0/8", "ip:1.2.3.4", "Ann Lee"],
        ),
        ("10.0.0.0 - 10.0.0.9\n", ["10.0.0.0 - 10.0.0.9"]),
    ],
)
def test_entries(listed, text, expected):
    assert read_id_list(listed(text), "--bad") == expected


@pytest.mark.parametrize(
    "text",
    [
        "10.0.0.0/8\n2001:db8:0::7\n192.0.2.7\n",
        "ip:10.1.0.0-10.1.2.3\n2001:db8::1 - 2001:db8::ff\n::ffff:192.0.2.7\n",
        "network,owner\n10.0.0.0/8,us\n2001:db8::/32,them\nc*,glob\n",
        "ann\nuser:bob\ncy\n",
    ],
)
def test_entries_match_in_any_spelling_and_under_any_type(cli, listed, text):
    result = cli("cores", LOGINS, TYPED, "--ignore-file", listed(text))
    assert result.cores() == {"user:eve": 1, "ip:203.0.113.9": 1}
    assert "matched no" not in result.err


def test_a_range_ends_where_it_says(cli):
    edges = "".join(f"u{n} 10.0.{n // 256}.{n % 256}\n" for n in range(600)).encode()
    kept = cli("cores", edges, "--ignore", "10.0.0.3-10.0.2.9").cores()
    assert {int(name[1:]) for name in kept if name[0] == "u"} == {0, 1, 2, *range(522, 600)}


def test_an_entry_without_a_type_is_only_itself_if_some_ids_have_none(cli):
    cores = cli("cores", b"a,b\n7,1\n2,7\n", "--edge=a,device:b", "--ignore", "7").cores()
    assert cores == {"2": 1, "device:7": 1}


def test_ids_with_commas_still_match_as_whole_lines(cli, listed):
    events = [{"u": "Smith, John", "v": 1}, {"u": "Lee, Ann", "v": 2}, {"u": 3, "v": 4}]
    ignored = listed("Smith, John\nLee, Ann\n")
    assert cli("cores", events, "--ignore-file", ignored).cores() == {"3": 1, "4": 1}


def test_forms_apply_to_entries(cli, listed):
    events = [{"a": n, "b": b} for n, b in enumerate(["ann@x.org", "BOB@y.org", "cy@z.org"])]
    flags = ["--edge=user:a,email:b", "--normalize=email:lower"]
    cores = cli("cores", events, *flags, "--ignore-file", listed("Ann@X.org\n*@Y.org\n")).cores()
    assert cores == {"user:2": 1, "email:cy@z.org": 1}


@pytest.mark.parametrize("command", ["cores", "replay", "preview"])
def test_entries_that_match_nothing_are_counted(cli, listed, command):
    text = "10.0.0.0/8\n10.1.2.3\nuser:a*\nuser:?n?\nuser:?x?\nips:192.0.2.7\n172.16.0.0/12\n"
    result = cli(command, LOGINS, TYPED, "--ignore-file", listed(text))
    assert (
        "3 of the 7 entries to ignore matched no id, such as 'user:?x?'" in result.out + result.err
    )


def test_labels_may_be_a_table_without_types(cli, listed):
    rows = "".join(f"U{n},d{n // 4 if n < 40 else n}\n" for n in range(200))
    bad = listed("user_id,reason\n" + "".join(f"u{n},farm  # seen\n" for n in range(40)))
    flags = ["--edge=user:a,device:b", "--normalize=lower", "--bad", bad]
    result = cli("tune", f"a,b\n{rows}".encode(), *flags)
    assert (result.code, "100%" in result.out, "left out" in result.err) == (0, True, False)


def test_a_column_of_labels_is_not_passed_over_in_silence(listed, caplog):
    assert read_id_list(listed("id,is_fraud\n1,0\n2,1\n"), "--bad") == ["1", "2"]
    assert "second column" in caplog.text
