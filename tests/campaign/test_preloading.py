import subprocess
import sys
from pathlib import Path

import pytest
import tomli_w

from tests.wings import wing


@pytest.mark.validation
def test_the_workers_run_no_script_from_the_working_folder(tmp_path):
    for name in ("sweep", "pandas", "distributed"):
        (tmp_path / f"{name}.py").write_text("open('ran', 'w')")
    (tmp_path / "wing.toml").write_text(tomli_w.dumps(wing().to_dict()))
    command = [Path(sys.executable).with_name("hingesweep"), "run", "wing.toml", "--out", "o.zarr"]
    subprocess.run(command, cwd=tmp_path, check=True, timeout=120)
    assert not (tmp_path / "ran").exists()
