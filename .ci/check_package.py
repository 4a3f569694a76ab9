"""Install sca as a stranger would, outside the checkout and read-only, and run an assessment.

    python .ci/check_package.py wheel sdist git lowest

`lowest` uses the oldest dependencies that pyproject.toml allows. `quick` installs the wheel alone, and borrows this
environment's dependencies.
"""

import json
import os
import stat
import subprocess
import sys
import sysconfig
import tempfile
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def run(*command: object, folder: Path) -> str:
    return subprocess.run(list(map(str, command)), cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout


def requirements(way: str, folder: Path) -> list[object]:
    if way == "git":
        return [f"git+{ROOT.as_uri()}"]
    kind = "--sdist" if way == "sdist" else "--wheel"
    run(sys.executable, "-m", "build", kind, "--outdir", folder / "dist", ROOT, folder=folder)
    stated = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    extra = {"quick": ["--no-deps"], "lowest": [bound.replace(">=", "==") for bound in stated]}
    return [*(folder / "dist").iterdir(), *extra.get(way, [])]


def snapshot(folder: Path) -> dict[Path, int]:
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*")}


def check(way: str, folder: Path) -> None:
    venv.create(folder / "env", with_pip=True)
    scripts = folder / "env" / ("Scripts" if os.name == "nt" else "bin")
    run(scripts / "python", "-m", "pip", "install", "--quiet", *requirements(way, folder), folder=folder)
    package = Path(run(scripts / "python", "-c", "import sca; print(sca.__path__[0])", folder=folder).strip())
    assert package.is_relative_to(folder), f"the checkout was imported, not the installed copy: {package}"
    if way == "quick":
        (package.parent / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    for path in [package, *package.rglob("*")]:
        path.chmod(path.stat().st_mode & ~(stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH))
    before = snapshot(package)
    run(scripts / "sca", "example", "red_drum_north", "north", folder=folder)
    run(scripts / "sca", "assess", "north", "--out", "out", folder=folder)
    results = json.loads((folder / "out" / "results.json").read_text("utf-8"))
    assert results["converged"] and abs(results["objective"] - 517.559) < 0.001, results["objective"]
    assert (folder / "out" / "report.html").stat().st_size > 100_000
    # Permissions do not stop an administrator, so look too.
    assert snapshot(package) == before, "sca wrote into its own installation"


if __name__ == "__main__":
    for way in sys.argv[1:]:
        with tempfile.TemporaryDirectory() as scratch:
            check(way, Path(scratch).resolve())
        print(f"{way}: installed, and assessed an example")
