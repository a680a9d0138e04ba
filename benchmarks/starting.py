"""How soon the commands answer, beside importing what they need."""

import subprocess
import sys
import time

from sweep.resources import shipped

CASE = shipped("configs") / "one_hinge.toml"
LINES = {
    "import numpy": ["-c", "import numpy"],
    "import scipy.linalg": ["-c", "import scipy.linalg"],
    "hingesweep --help": ["-m", "sweep", "--help"],
    "hingesweep check --no-estimate": ["-m", "sweep", "check", CASE, "--no-estimate"],
    "hingesweep check": ["-m", "sweep", "check", CASE],
}


def seconds(line):
    start = time.perf_counter()
    subprocess.run([sys.executable, *line], check=True, capture_output=True)
    return time.perf_counter() - start


def main():
    turns = [[seconds(line) for line in LINES.values()] for _ in range(7)]
    print("| command | seconds |\n|---|---|")
    for name, times in zip(LINES, zip(*turns, strict=True), strict=True):
        print(f"| `{name}` | {sorted(times)[3]:.2f} |")


if __name__ == "__main__":
    main()
