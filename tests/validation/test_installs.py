"""The main job from an installed package, away from the checkout. Needs a package index."""

import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

pytestmark = pytest.mark.validation

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_package_runs_the_main_job(source, tmp_path):
    folder = tmp_path / "mes ailes é"
    folder.mkdir()
    scripts = tmp_path / "venv" / "bin"

    def run(*line):
        environment = os.environ | {"HINGESWEEP_CACHE": str(tmp_path / "cache")}
        done = subprocess.run(line, cwd=folder, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    run(sys.executable, "-m", "venv", tmp_path / "venv")
    package = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        run(scripts / "pip", "wheel", "--no-deps", "--wheel-dir", tmp_path, ROOT)
        [package] = tmp_path.glob("*.whl")
        names = {name.partition("/")[0] for name in zipfile.ZipFile(package).namelist()}
        assert {name for name in names if not name.endswith(".dist-info")} == {"sweep"}
    run(scripts / "pip", "install", package)

    command = scripts / "hingesweep"
    run(command, "init")
    run(command, "run", "wing.toml", "--out", "wing.zarr")
    assert all(Path(line).is_file() for line in run(command, "plot", "wing.zarr").splitlines())
    assert all(row["passed"] for row in json.loads(run(command, "verify", "--json")))
    count = "import xarray; print(int((xarray.open_zarr('wing.zarr').outcome > 0).sum()))"
    assert (
        run(
            scripts / "python",
            "-W",
            "error::UserWarning",
            "-W",
            "error::RuntimeWarning",
            "-c",
            count,
        )
        == "10201\n"
    )
