"""The tutorial, and the other cases that the manual prints whole."""

import re
import shlex
from pathlib import Path

import numpy as np
from pytest import approx

import sweep
from sweep.cli import main
from tests.wings import surveyed

DOCS = Path(__file__).parent.parent / "docs"


def blocks(page):
    return re.findall(r"```(\w+)\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.DOTALL)


def test_the_tutorial_leads_to_the_map_of_the_wing_that_it_began_with(
    tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    printed = []
    for kind, text in blocks("tutorial.md"):
        if kind == "toml":
            Path(text.split()[1]).write_text(text, encoding="utf-8")
        elif kind == "text":
            assert text.strip() in printed.pop()
        for line in text.splitlines() if kind == "sh" else ():
            assert main(shlex.split(line)[1:]) == 0, line
            printed.append("".join(capsys.readouterr()))
    assert not [text for text in printed if "warning" in text]

    cells = sweep.open_store("model.zarr").sel(height=0, speed=[130, 145, 160])
    wing = surveyed(sweep.example("loose_tip"), flow__speed=cells["speed"])
    assert np.all(cells["outcome"] == sweep.Outcome.PERIODIC)
    assert cells["hinge_amplitude"].values == approx(wing["hinge_amplitude"], rel=0.03)
    assert cells["flutter_speed"] > 165
    assert Path("plots/hinge_amplitude.png").exists()


def test_the_state_space_example_flutters_where_its_damping_is_spent(tmp_path):
    (path := tmp_path / "case.toml").write_text(blocks("matrices.md")[-1][1], encoding="utf-8")
    assert sweep.flutter(path, (0, 9))["lowest_speed"].item() == approx(4)
    assert sweep.check(path).attrs["warnings"] == []
