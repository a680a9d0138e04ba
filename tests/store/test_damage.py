"""A store that has lost files, as after an interrupted copy, is never read as a whole one."""

import shutil

import pytest
import xarray as xr

import sweep
from sweep.cli import main


def lose(store, name):
    shutil.rmtree(store / name) if (store / name).is_dir() else (store / name).unlink()


def cut(store, name):
    data = (store / name).read_bytes()
    (store / name).write_bytes(data[: len(data) // 2])


def empty(store, name):
    (store / name).write_bytes(b"")


@pytest.fixture
def store(small_store, tmp_path):
    return shutil.copytree(small_store, tmp_path / "out.zarr")


@pytest.mark.parametrize(
    ("harm", "name"),
    [
        (lose, "hinge_amplitude/c/1"),
        (lose, "flutter_speed/c"),
        (lose, "outcome/c/0/0"),
        (lose, "speed/c/0"),
        (lose, "hinge/c/0"),
        (cut, "speed/c/0"),
        (cut, "outside_model/c/1/0"),
        (empty, "outcome/c/1/0"),
        (cut, "zarr.json"),
    ],
)
def test_every_reader_refuses_it_and_a_run_repairs_it(
    store, small_store, small_case, run, harm, name, tmp_path, capsys
):
    harm(store, name)
    for command, *more in (
        ["status"],
        ["answer"],
        ["report"],
        ["plot"],
        ["export", "--out", str(tmp_path / "a.csv")],
    ):
        assert main([command, str(store), *more]) == 1
        told = "".join(capsys.readouterr())
        assert "damaged" in told
        assert "hingesweep run" in told
    xr.testing.assert_identical(run(small_case), sweep.open_store(small_store).load())


def test_no_verdict_is_given_while_any_file_is_cut_short(store):
    cut(store, "tip_twist_rms/c/0/0")
    with pytest.raises(sweep.DamagedStoreError, match="in 1 of its chunks"):
        sweep.answer(store, 120)


@pytest.mark.parametrize("harm", [lose, empty])
def test_a_store_without_its_case_is_left_as_it_is(store, small_case, run, harm):
    harm(store, "zarr.json")
    before = sorted(store.rglob("*"))
    for read in (sweep.open_store, sweep.status, lambda _: run(small_case)):
        with pytest.raises(sweep.DamagedStoreError, match="Copy that file again"):
            read(store)
    assert sorted(store.rglob("*")) == before


def test_a_copy_that_xarray_saved_opens_without_its_empty_chunks(small_store, tmp_path):
    original = sweep.open_store(small_store).load()
    original.to_zarr(tmp_path / "copy.zarr", consolidated=False)
    with pytest.warns(match="consolidated"):
        assert sweep.open_store(tmp_path / "copy.zarr")["failure"].equals(original["failure"])


def test_an_unfinished_store_does_not_say_that_nothing_was_found(store):
    for name in ("engine", "outcome", "flutter_status"):
        lose(store, f"{name}/c")
    scope = sweep.answer(store, 120)["sweep"]
    assert "none found" not in str(scope["words"])
    assert scope["verdict"] != "met"
    assert "Complete the store" in scope["reasons"][0]
