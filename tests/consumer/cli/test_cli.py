import csv
import json
import logging
from pathlib import Path

import click
import pytest

from consumer.cli import COMMANDS
from consumer.cli.options import takes
from consumer.input.edge_file import EdgeFile
from consumer.kafka.client.clients import Clients
from consumer.kafka.feeder import Pace
from consumer.settings import Connection, Files, Logging, Records, Runtime, Semantics
from consumer.values import errors, logs
from maintainer import CoreMaintainer

SNAPSHOT = Path(__file__).parents[2] / "golden" / "v1.snapshot"


def test_snapshot_commands(cli):
    facts = json.loads(cli("snapshot", "inspect", SNAPSHOT).out)
    assert (facts["vertices"], facts["edges"], facts["max_core"], facts["position"]["seq"]) == (
        5,
        4,
        2,
        5,
    )
    assert cli("snapshot", "verify", SNAPSHOT).code == 0
    for command in ("inspect", "verify", "export"):
        result = cli("snapshot", command, SNAPSHOT.read_bytes()[:-1])
        assert (result.code, result.out, "checksum" in result.err) == (4, "", True)


def test_exported_edges_rebuild_the_graph(cli):
    edges = cli("snapshot", "export", SNAPSHOT, "--what", "edges", "--format", "jsonl").records()
    cores = cli("snapshot", "export", SNAPSHOT, "--format", "jsonl").records()
    assert len(edges) == 5  # one of the four is counted twice
    assert cli("cores", edges, "--window", "1h").cores() == {
        row["vertex"]: row["core"] for row in cores
    }


def test_exported_ids_stay_text_in_a_spreadsheet(cli, tmp_path):
    risky = ["=1+1", "+1", "-2", "@x", "007", "1e5", str(2**60), "MAR1", "true", "'quoted", " x"]
    CoreMaintainer.from_edges([("Snow, Jon", v) for v in [42, *risky]]).save(tmp_path / "graph")

    def exported(*flags):
        rows = csv.DictReader(
            cli("snapshot", "export", tmp_path / "graph", *flags).out.splitlines()
        )
        return {row["vertex"] for row in rows}

    assert exported() == {"Snow, Jon", "42", *(f"'{name}" for name in risky)}
    assert exported("--raw") == {"Snow, Jon", "42", *risky}


def test_flags_beat_variables_which_beat_defaults(monkeypatch):
    monkeypatch.setenv("CORESTREAM_SNAPSHOT_INTERVAL", "500ms")
    monkeypatch.setenv("CORESTREAM_SNAPSHOTS_KEPT", "7")
    monkeypatch.setenv("CORESTREAM_STANDBY", "false")
    monkeypatch.setenv("CORESTREAM_X", "a=1 'b=two words'")
    command = click.command()(takes(Connection, Runtime)(lambda *groups: groups))
    connection, runtime = command(["--snapshots-kept", "9"], standalone_mode=False)
    assert connection.client_options == ("a=1", "b=two words")
    assert runtime == Runtime(snapshot_interval=0.5, snapshots_kept=9, standby=False)


@pytest.mark.parametrize(
    ("flags", "phrase"),
    [
        (["--window", "60"], "duration"),
        (["--window", "0s"], "duration"),
        (["--app-id", "a b"], "letters"),
        (["--output-topic", "edges"], "must differ"),
        (["--shard-by-partition"], "--graph-field"),
        (["-X", "isolation.level=read_uncommitted"], "guarantee"),
        (["-X", "no.such.thing=1"], "no.such.thing"),
        (["-X", "hunter-two"], "key=value"),
    ],
)
def test_bad_settings_are_refused(cli, monkeypatch, flags, phrase):
    monkeypatch.setattr("signal.signal", lambda *_: None)
    result = cli("run", *flags)
    assert (result.code, phrase in result.err, "hunter" in result.err) == (2, True, False)


@pytest.mark.parametrize("form", ["text", "json"])
def test_logs_hold_no_secrets_and_no_control_characters(capsys, form):
    logs.configure(Logging(log_format=form))
    Clients(Connection(client_options=("sasl.password=s3cr3t!",)))
    logging.getLogger("test").warning("got %s", "s3cr3t!\n\x1b[2J\x9b")
    (line,) = capsys.readouterr().err.splitlines()
    assert line.isprintable()
    assert "got [redacted]\\n" in line
    assert form == "text" or json.loads(line)["level"] == "warning"


def test_exit_codes_are_distinct():
    codes = [error.exit_code for error in errors.StopError.__subclasses__()]
    assert len(set(codes)) == len(codes) > 10


@pytest.mark.parametrize(("rate", "speed", "due"), [(2, None, [0, 0.5, 1]), (None, 10, [0, 1, 6])])
def test_pacing(tmp_path, rate, speed, due):
    (tmp_path / "f").write_text("u,v,ts\n1,2,1000\n2,3,11000\n3,4,61000\n")
    batches = EdgeFile(str(tmp_path / "f"), Files(), Records(batch_size=2), Semantics()).batches()
    pace = Pace(rate, speed, now=lambda: 50)
    assert [delay for batch in batches for delay in pace.delays(batch)] == due


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_an_example(cli, command):
    assert f"corestream {command}" in cli(command, "--help").out.partition("Example")[2]
