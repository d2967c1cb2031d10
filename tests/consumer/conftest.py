import json
import logging
import sys
from typing import NamedTuple

import pytest

from consumer.cli import main


class Result(NamedTuple):
    code: int
    out: str
    err: str

    def records(self):
        assert self.code == 0, self.err
        return [json.loads(line) for line in self.out.splitlines()]

    def cores(self):
        assert self.code == 0, self.err
        rows = (line.split("\t") for line in self.out.splitlines())
        return {row[0] if len(row) == 2 else tuple(row[:2]): int(row[-1]) for row in rows}


@pytest.fixture
def cli(monkeypatch, capsys, tmp_path):
    """Runs the command in this process. An argument of bytes, or a list of events, is a file."""

    def run(*arguments):
        file, words = tmp_path / "input", []
        for argument in arguments:
            if isinstance(argument, list):
                argument = "\n".join(map(json.dumps, argument)).encode()
            if isinstance(argument, bytes):
                file.write_bytes(argument)
            words.append(str(file if isinstance(argument, bytes) else argument))
        monkeypatch.setattr(sys, "argv", ["corestream", *words])
        with pytest.raises(SystemExit) as stopped:
            main()
        return Result(stopped.value.code, *capsys.readouterr())

    yield run
    logging.getLogger().handlers.clear()
