"""Run by the Python that a wheel was installed in. It needs nothing else of the checkout."""

import subprocess
import sys
import tempfile
from importlib.resources import files
from pathlib import Path

import corestream


def main() -> None:
    assert "site-packages" in corestream.__file__, corestream.__file__
    assert corestream.CoreMaintainer.from_edges([(1, 2), (2, 3), (3, 1)]).max_core == 2
    assert files("consumer").joinpath("schemas/ring.schema.json").is_file()
    with tempfile.TemporaryDirectory() as folder:

        def run(*arguments: str, text: str = "") -> str:
            command = [str(Path(sys.executable).with_name("corestream")), *arguments]
            return subprocess.check_output(command, cwd=folder, input=text, text=True, timeout=200)

        run("rings", "-", "--ring-core", "2", "--html", "report.html", text="1 2\n2 3\n3 1\n")
        assert "<svg" in Path(folder, "report.html").read_text()
        assert "match a fresh decomposition" in run("demo", "--rate", "3000")
    print(f"corestream {corestream.__version__} works on Python {sys.version.split()[0]}")


if __name__ == "__main__":
    main()
