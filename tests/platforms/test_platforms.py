"""The same work gives the same results on other kernels, processors and interpreters.

`make test` boots one stock kernel. `make platforms` runs the rest, which takes about half an hour.
"""

import json
import os
import platform
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from devtools.platforms import arm, kernels, pythons
from devtools.worker_process import ROOT
from tests.conftest import long_suite, unavailable
from tests.oracle import GRAPHS, cores_of, rows_of
from tests.platforms import workload

SCRIPT = Path(workload.__file__)
SIZE = 600_000
REAL_GRAPH = "facebook-links.txt.gz"
HAS_REAL_GRAPH = (GRAPHS / REAL_GRAPH).exists()
ALL_THE_WORK = [SCRIPT, str(SIZE), *workload.PARTS]
ALL_THE_WORK += ["--edges", GRAPHS / REAL_GRAPH] if HAS_REAL_GRAPH else []
ON_A_BROKER = ["tests/kafka/faults/test_replicas.py", "tests/kafka/rings/test_rings.py"]

long = long_suite("platforms")


def require(*tools):
    if (sys.platform, platform.machine()) != ("linux", "x86_64"):
        pytest.skip("other platforms are emulated from Linux on x86-64")
    if missing := [tool for tool in tools if not shutil.which(tool)]:
        unavailable(f"this needs {' and '.join(missing)}")


def report_in(printed):
    (line,) = (line for line in printed.splitlines() if line.startswith('{"platform"'))
    return json.loads(line)


def work_with(*python):
    return report_in(subprocess.check_output([*python, *ALL_THE_WORK], text=True, cwd="/"))


def igraphs_result_for_plain_edges(size):
    return workload.digest_of_cores(cores_of(workload.random_edges(size).tolist()))


@pytest.fixture(scope="module")
def expected():
    """The host's results. Those of the library and of the worker must be igraph's too."""
    results = work_with(sys.executable)["results"]
    assert results["plain"] == igraphs_result_for_plain_edges(SIZE)
    edges = rows_of(REAL_GRAPH) if HAS_REAL_GRAPH else workload.random_edges(SIZE).tolist()
    assert results["worker"] == workload.digest_of_cores(cores_of(edges))
    return results


def test_a_graph_grows_on_a_stock_kernel():
    """Linux 6.1 refuses to move a buffer that spans two mappings, which newer kernels can."""
    require(*kernels.TOOLS)
    report = report_in(kernels.run("6.1", [SCRIPT, "400000", "plain"], timeout=600))
    assert report["platform"]["kernel"].startswith("6.1.")
    assert report["results"] == {"plain": igraphs_result_for_plain_edges(400_000)}


@long
@pytest.mark.parametrize("series", ["6.1", "6.12"])
def test_stock_kernels(series, expected):
    require(*kernels.TOOLS)
    report = report_in(kernels.run(series, ALL_THE_WORK, timeout=3600))
    assert report["platform"]["kernel"].startswith(f"{series}.")
    assert report["results"] == expected


@long
def test_a_processor_without_avx2(expected):
    require("qemu-x86_64-static")
    # If that variable names the host's processor, NumPy uses AVX2 without asking.
    emulator = ["qemu-x86_64-static", "-cpu", "Nehalem", "-U", "OPENBLAS_CORETYPE"]
    report = work_with(*emulator, sys.executable)
    assert not report["platform"]["avx2"]
    assert report["results"] == expected


@long
def test_arm(expected, tmp_path):
    require(*arm.TOOLS)
    report = work_with(*arm.python_with_package(tmp_path))
    assert report["platform"]["machine"] == "aarch64"
    assert report["results"] == expected


@long
@pytest.mark.parametrize("version", ["3.12", "3.13", "3.14"])
def test_newer_pythons(version, expected, tmp_path, request):
    require(*pythons.TOOLS)
    python = pythons.python_with_package(version, tmp_path / "environment")
    report = work_with(python)
    assert report["platform"]["python"].startswith(f"{version}.")
    assert report["results"] == expected

    # The tests are copied away from the source, which they would otherwise import.
    for name in ("devtools", "examples", "tests"):
        shutil.copytree(ROOT / name, tmp_path / name)
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    tests, environment = ["tests/maintainer/edges", "tests/maintainer/storage"], {**os.environ}
    del environment["CORESTREAM_TEST_LONG"]
    if version == "3.14":
        tests += ON_A_BROKER
        environment["CORESTREAM_TEST_BROKER"] = request.getfixturevalue("broker")
    subprocess.run(
        [python, "-m", "pytest", "-q", *tests], cwd=tmp_path, env=environment, check=True
    )
