"""A case file and its store from each model, as a released version wrote them.

They are never changed or written again. A new format gets a folder of its own.
"""

import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest
import zarr
from pytest import approx

import sweep
from sweep.models import MODELS
from sweep.store import case_of

CASES = sorted(Path(__file__).parent.glob("format_*/*.toml"))
each_case = pytest.mark.parametrize("path", CASES, ids=lambda p: f"{p.parent.name}-{p.stem}")


def unpacked(path, folder):
    shutil.unpack_archive(path.with_suffix(".zip"), store := folder / "old.zarr")
    return store


def test_every_model_has_one():
    assert {sweep.load_case(path).model for path in CASES} >= set(MODELS)


@each_case
def test_a_store_opens_whole_and_goes_with_its_case_file(path, tmp_path):
    store = unpacked(path, tmp_path)
    data, arrays = sweep.open_store(store), dict(zarr.open_group(store, mode="r").arrays())
    for name, array in arrays.items():
        np.testing.assert_array_equal(data[name].values, array[...], name)
    assert set(tomllib.loads(path.read_text(encoding="utf-8"))["sweep"]) <= set(data.dims)
    assert case_of(data) == sweep.load_case(path)
    assert sweep.status(store)["state"] == "complete"
    assert sweep.answer(store)["sweep"]["words"]
    assert sweep.export(store, tmp_path / "old.csv").stat().st_size


@pytest.mark.validation
@each_case
def test_an_unfinished_store_is_completed_with_the_same_results(path, tmp_path, client):
    old = sweep.open_store(store := unpacked(path, tmp_path)).load()
    shutil.rmtree(store / "engine" / "c")
    new = sweep.run(path, store, engine="cpu", client=client, progress=False)
    assert new["outcome"].equals(old["outcome"])
    for name in (n for n in old if n.endswith(("_amplitude", "_speed", "deploy_time"))):
        size = np.nan_to_num(np.abs(old[name].values)).max(initial=0)
        assert new[name].values == approx(old[name].values, abs=1e-4 * size + 1e-12, nan_ok=True)
    assert sweep.report(store, tmp_path / "old.html").exists()
