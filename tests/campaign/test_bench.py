import dataclasses
import json

import pytest

import sweep
from sweep.campaign.bench import compare_engines, resized
from sweep.cli import main
from sweep.engines.cpu import CpuEngine
from tests.wings import wing

SPEEDS = {"speed": {"parameter": "flow.speed", "values": [120, 140, 190]}}


class Miscounting(CpuEngine):
    name = "cuda"

    def summarize(self, batch):
        return super().summarize(dataclasses.replace(batch, offsets=1.001 * batch.offsets))


def test_a_warp_agrees_with_the_cpu(cpu, emulated):
    speeds = {"speed": {"parameter": "flow.speed", "values": [120, 190]}}
    found = compare_engines({"wing": (wing(sweep=speeds), 2)}, [cpu, emulated]).sel(
        case="wing", engine="cuda"
    )
    assert (found["compared"], found["differing"], found["agrees"]) == (2, 0, True)


def test_an_engine_that_is_slightly_wrong_is_found_out(monkeypatch, capsys, tmp_path):
    engines = {"cpu": CpuEngine(), "cuda": Miscounting()}
    monkeypatch.setattr("sweep.campaign.bench.choose_engine", engines.get)
    monkeypatch.setattr("sweep.campaign.bench.run_paces", lambda *_: [[1.0, 2.0]])
    path = str(sweep.init(tmp_path / "wing.toml"))
    assert main(["bench", path, "--variants", "300"]) == 1
    assert "WRONG RESULTS" in capsys.readouterr().out
    engines["cuda"] = type("Twin", (CpuEngine,), {"name": "cuda"})()
    assert main(["bench", path, "--variants", "300", "--json"]) == 0
    cpu, twin = json.loads(capsys.readouterr().out)["results"]
    assert (cpu["engine"], twin["differing"], twin["variants"]) == ("cpu", 0, 300)


def test_it_says_when_no_gpu_was_checked():
    found = sweep.bench(wing(sweep=SPEEDS))
    assert found["variants"].item() == 3
    assert 0 < found["variants_per_second"][0, 0] < found["engine_variants_per_second"][0, 0]
    assert bool(found.attrs["no_gpu"]) == ("cuda" not in found["engine"])
    with pytest.raises(sweep.InputError, match="variants: must be"):
        sweep.bench(variants=0)


@pytest.mark.parametrize("variants", [1, 7, 500, 100_000])
def test_a_grid_is_resized_over_its_own_ranges(variants):
    mesh = {"mesh": {"parameter": "mesh.elements", "values": [4, 8]}}
    case = wing(sweep=SPEEDS | mesh)
    grid = sweep.load_case(resized(case, variants).to_dict())
    assert grid.variants == pytest.approx(variants, rel=0.15)
    assert variants == 1 or [axis.extremes for axis in grid.axes] == [(120, 190), (4, 8)]
