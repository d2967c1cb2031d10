"""What packages hold. `make dist` builds a wheel, and checks that away from the checkout."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from importlib.metadata import requires

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from devtools.worker_process import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
PACKAGES = [
    name.rstrip("*") for name in PROJECT["tool"]["setuptools"]["packages"]["find"]["include"]
]


def test_every_file_of_a_package_is_shipped():
    data = PROJECT["tool"]["setuptools"]["package-data"]["*"]
    for package in PACKAGES:
        assert f"COPY {package} " in (ROOT / "deploy/Dockerfile").read_text()
        assert f"!{package}\n" in (ROOT / ".dockerignore").read_text()
        for file in (ROOT / package).rglob("*.*"):
            if file.suffix not in (".py", ".pyc", ".pxd", ".h", ".so"):
                assert any(map(file.match, data)), file


def test_the_image_pins_all_that_the_package_needs():
    pins = re.findall(r"^([\w-]+)==", (ROOT / "deploy/requirements.txt").read_text(), re.M)
    needed, waiting = set(), list(PROJECT["project"]["dependencies"])
    while waiting:
        need = Requirement(waiting.pop())
        if not need.marker or need.marker.evaluate({"extra": "", "python_version": "3.11"}):
            needed.add(canonicalize_name(need.name))
            waiting += requires(need.name) or []
    assert needed <= set(pins)


def test_make_says_when_python_is_too_old(tmp_path):
    (old := tmp_path / "old.py").write_text(
        "import sys; sys.version_info = (3, 9); exec(sys.argv[2])"
    )
    command = ["make", "python-version", f"PYTHON={sys.executable} {old}"]
    result = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert (result.returncode, "needs Python 3.11" in result.stderr) == (2, True)


def test_the_demo_shows_its_ring():
    command = [sys.executable, "-m", "consumer", "demo", "--rate", "3000"]
    output = subprocess.check_output(command, text=True, timeout=200)
    assert all(part in output for part in ("built-in mock cluster", "http://127.0.0.1:", "formed"))
    assert "match a fresh decomposition. The max core peaked at 15." in output


@pytest.mark.skipif(not os.environ.get("CORESTREAM_TEST_LONG"), reason="`make test-git` runs it")
def test_a_git_url_installs(tmp_path):
    if not shutil.which("git") or not (ROOT / ".git").exists():
        pytest.skip("this is not a clone")
    subprocess.run([sys.executable, "-m", "venv", tmp_path], check=True)
    subprocess.run([tmp_path / "bin/pip", "install", f"git+{ROOT.as_uri()}"], check=True)
    subprocess.run([tmp_path / "bin/python", ROOT / "devtools/wheel_check.py"], check=True)
