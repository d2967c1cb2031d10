"""The manual says what the product does."""

import doctest
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from consumer.values import errors
from devtools.settings_table import table
from devtools.worker_process import ROOT

PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md"))]
SESSIONS = [
    example
    for page in PAGES
    for block in re.findall(r"```console\n(.*?)```", page.read_text(), re.S)
    for example in re.findall(r"\$ (.*)\n((?:[^$].*\n)*)", block)
]


def test_the_table_of_settings_is_current():
    assert table() in (ROOT / "docs/configuration.md").read_text(), "run `make settings`"


def test_every_exit_code_is_listed():
    listed = re.findall(r"^\| (\d+) \|", (ROOT / "docs/operations.md").read_text(), re.M)
    kinds = [errors.StopError, *errors.StopError.__subclasses__()]
    assert set(map(int, listed)) == {kind.exit_code for kind in kinds}


def test_the_librarys_examples(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    failed, tried = doctest.testfile(str(ROOT / "docs/library.md"), module_relative=False)
    assert (failed, tried > 10) == (0, True)


@pytest.mark.parametrize(("command", "output"), SESSIONS)
def test_shell_examples(command, output):
    path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    assert (
        subprocess.check_output(command, shell=True, text=True, env={**os.environ, "PATH": path})
        == output
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        headings = re.findall(r"^#+ (.*)", target.read_text(), re.M) if anchor else [""]
        assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
