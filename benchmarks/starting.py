"""How soon the commands answer, beside importing what they need."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from sweep.resources import shipped

CASE = shipped("configs") / "one_hinge.toml"
LINES = {
    "import numpy": ["-c", "import numpy"],
    "import scipy.linalg": ["-c", "import scipy.linalg"],
    "hingesweep --help": ["-m", "sweep", "--help"],
    "hingesweep check --no-estimate": ["-m", "sweep", "check", CASE, "--no-estimate"],
    "hingesweep check": ["-m", "sweep", "check", CASE],
    "import distributed, scipy.linalg, xarray, zarr": [
        "-c",
        "import distributed, scipy.linalg, xarray, zarr",
    ],
    "hingesweep run four_cells.toml": ["-m", "sweep", "run", "four_cells.toml", "--out", "o.zarr"],
}


def seconds(line):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "four_cells.toml").write_text(CASE.read_text().replace("= 101", "= 2"))
        start = time.perf_counter()
        subprocess.run([sys.executable, *line], check=True, capture_output=True, cwd=folder)
        return time.perf_counter() - start


def main():
    turns = [[seconds(line) for line in LINES.values()] for _ in range(7)]
    print("| command | seconds |\n|---|---|")
    for name, times in zip(LINES, zip(*turns, strict=True), strict=True):
        print(f"| `{name}` | {sorted(times)[3]:.2f} |")
    ratio = sorted(turn[-1] / turn[-2] for turn in turns)[3]
    print(f"The run of four cells takes {ratio:.2f} times as long as those imports.")


if __name__ == "__main__":
    main()
