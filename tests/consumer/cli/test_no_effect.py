"""A setting that can have no effect gets a warning."""

import pytest

PAYMENTS = [{"a": 1, "b": 2}]
TYPED = "--edge=user:a,device:b"


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (
            [TYPED, "--ring-core=2", "--ring-min-size=usr:5"],
            "no ring can form. The nearest is 'user'",
        ),
        ([TYPED, "--max-degree=devices:5"], "The nearest is 'device'"),
        ([TYPED, "--normalize=email:lower"], "'email', which no --edge gives"),
        ([TYPED, "--ring-core=3", "--ring-min-size=4"], "has at least 4 members"),
        ([TYPED, "--ring-core=3", "--max-degree=2"], "No ring can form"),
        ([TYPED, "--input-topic=a", "--input-topic=b"], "only the last counts. To read several"),
        ([TYPED, "--window=1h", "--window=2h"], "--window is given more than once"),
        ([TYPED, "--ring-evidence"], "--ring-evidence has no effect without --ring-core"),
        ([TYPED, "--max-future=2h"], "--max-future has no effect without --window"),
        ([TYPED, "--partitions=9"], "without --create-topics"),
        ([TYPED, "--schema-registry-token=hidden"], "without --schema-registry"),
    ],
)
def test_warnings(cli, flags, words):
    result = cli("preview", PAYMENTS, *flags)
    assert (result.code, words in result.err, "hidden" in result.err) == (0, True, False)


def test_settings_that_work_get_none(cli, monkeypatch):
    monkeypatch.setenv("CORESTREAM_SERVICE_HOST", "set by Kubernetes")
    flags = [
        TYPED,
        "--ring-core=2",
        "--ring-min-size=user:5",
        "--max-degree=9",
        "--max-degree=user:3",
    ]
    assert "WARN" not in cli("preview", PAYMENTS, *flags, "--app-id=a", "--app-id=a").err


def test_the_last_value_counts(cli):
    assert cli("cores", b"1 2\n", "--min-core=5", "--min-core=1").cores() == {"1": 1, "2": 1}


def test_a_misspelled_variable(cli, monkeypatch):
    monkeypatch.setenv("CORESTREAM_RING_COER", "3")
    assert "The nearest is CORESTREAM_RING_CORE" in cli("preview", PAYMENTS, TYPED).err


def test_a_type_where_ids_have_none(cli):
    flags = ["--ring-core=1", "--ring-min-size=user:2"]
    assert "have none" in cli("rings", b"ann bob\nbob cy\n", *flags).err
    assert "WARN" not in cli("rings", [{"u": "user:ann", "v": "user:bob"}], *flags).err
