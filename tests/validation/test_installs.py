"""The main job from an installed package, away from the checkout. Needs a package index.

Other Pythons are taken from the PATH as python3.13, or from the folders in `OTHER_PYTHONS`.
"""

import json
import os
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest

pytestmark = pytest.mark.validation

ROOT = Path(__file__).parents[2]
COUNT = "import xarray; print(int((xarray.open_zarr('wing.zarr').outcome > 0).sum()))"
NOTEBOOK = """
import nbclient, nbformat
cells = ["import sweep", "map = sweep.run(sweep.example(), 'book.zarr'); map", "sweep.draw(map)"]
book = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(cell) for cell in cells])
nbclient.NotebookClient(book, timeout=300).execute()
print([kind for cell in book.cells for shown in cell.outputs for kind in shown.get("data", ())])
"""


class Machine:
    """A new environment, and a folder whose name has a space and an accent."""

    def __init__(self, top, python=sys.executable):
        self.top, self.folder, self.scripts = top, top / "mes ailes é", top / "mon venv é" / "bin"
        self.folder.mkdir()
        self.environment = {n: x for n, x in os.environ.items() if n not in ("CXX", "PYTHONPATH")}
        self.environment["HINGESWEEP_CACHE"] = str(top / "cache é")
        self.run(python, "-m", "venv", self.scripts.parent)

    def run(self, *line):
        done = subprocess.run(
            line, cwd=self.folder, env=self.environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr
        assert "Traceback" not in done.stderr
        return done.stdout

    def python(self, *words):
        return self.run(self.scripts / "python", *words)

    def pip(self, *words):
        return self.python("-m", "pip", *words)

    def hingesweep(self, *words):
        return self.run(self.scripts / "hingesweep", *words)

    def do_the_main_job(self, references=""):
        self.hingesweep("init")
        self.hingesweep("check", "wing.toml")
        self.hingesweep("run", "wing.toml", "--out", "wing.zarr")
        assert all(
            Path(line).is_file() for line in self.hingesweep("plot", "wing.zarr").splitlines()
        )
        self.hingesweep("report", "wing.zarr")
        for ending in ("csv", "nc", "mat"):
            self.hingesweep("export", "wing.zarr", "--out", f"wing.{ending}")
        assert all(
            row["passed"] for row in json.loads(self.hingesweep("verify", references, "--json"))
        )
        strict = ("-W", "error::UserWarning", "-W", "error::RuntimeWarning")
        assert self.python(*strict, "-c", COUNT) == "10201\n"


def test_the_wheel_with_the_oldest_dependencies(tmp_path):
    machine = Machine(tmp_path)
    machine.pip("wheel", "--no-deps", "--wheel-dir", tmp_path, ROOT)
    [wheel] = tmp_path.glob("*.whl")
    names = {name.partition("/")[0] for name in zipfile.ZipFile(wheel).namelist()}
    assert {name for name in names if not name.endswith(".dist-info")} == {"sweep"}
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    machine.pip("install", wheel, *(need.replace(">=", "==") for need in project["dependencies"]))
    machine.do_the_main_job()


def test_a_git_url_on_the_newest_python_and_in_a_notebook(tmp_path):
    path = os.pathsep.join([os.environ.get("OTHER_PYTHONS", ""), os.environ["PATH"]])
    python = shutil.which("python3.13", path=path)
    if not python or subprocess.run([python, "-V"], capture_output=True).returncode:
        pytest.skip("needs python3.13")
    machine = Machine(tmp_path, python)
    machine.pip("install", f"git+{ROOT.as_uri()}", "ipykernel", "nbclient")
    machine.do_the_main_job("one_hinge")
    shown = machine.python("-c", NOTEBOOK)
    assert "text/html" in shown
    assert "image/png" in shown


def test_without_a_compiler_and_with_a_home_that_cannot_be_written(tmp_path):
    machine = Machine(tmp_path)
    machine.pip("install", f"{ROOT}[ziglang]")
    (home := tmp_path / "home").touch()  # Not even root can make a folder in a file.
    kept = {name: value for name, value in machine.environment.items() if name.startswith("L")}
    machine.environment = kept | {"HOME": str(home), "PATH": str(machine.scripts)}
    assert "ziglang" in json.loads(machine.hingesweep("doctor", "--json"))["cpu engine"]
    machine.do_the_main_job()
