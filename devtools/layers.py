"""Runs import-linter's contracts, from pyproject.toml: `python -m devtools.layers`.

It cannot see a `cimport`, so it is shown a copy of the source in which each is an import.
"""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
PACKAGES = ("corestream", "maintainer", "consumer")


def as_python(module: Path) -> str:
    """With the imports of its `.pxd` file, and without those of its own declarations."""
    source, declarations = module.with_suffix(".py"), module.with_suffix(".pxd")
    text = source.read_text().replace("cython.cimports.", "") if source.exists() else ""
    if declarations.exists():
        cimported = re.findall(r"^from ([\w.]+) cimport", declarations.read_text(), re.M)
        text += "".join(f"\nimport {name}" for name in cimported)
    own_name = ".".join(module.relative_to(ROOT).parts)
    return text.replace(f"from {own_name} import", "from cython import")


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        for package in PACKAGES:
            for file in [*(ROOT / package).rglob("*.py"), *(ROOT / package).rglob("*.pxd")]:
                copy = Path(folder, file.relative_to(ROOT)).with_suffix(".py")
                copy.parent.mkdir(parents=True, exist_ok=True)
                copy.write_text(as_python(file.with_suffix("")))
        linter = str(Path(sys.executable).with_name("lint-imports"))
        command = [linter, "--no-cache", str(ROOT / "pyproject.toml")]
        return subprocess.run(
            command, cwd=folder, env={**os.environ, "PYTHONPATH": folder}
        ).returncode


if __name__ == "__main__":
    sys.exit(main())
