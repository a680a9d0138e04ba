"""Each way of continuing a store ends with the very files of an undisturbed run."""

import json
import shutil

import pytest

import sweep
from sweep.store import skeleton
from tests.processes import files


@pytest.fixture
def copy(small_store, tmp_path):
    return shutil.copytree(small_store, tmp_path / "out.zarr")


def times(path):
    return {name: (path / name).stat().st_mtime_ns for name in files(path)}


@pytest.mark.parametrize(
    ("name", "size"),
    [
        ("engine/c/1/0", None),
        ("frequency/c/1/0", None),
        ("hinge_amplitude/c/1/0/0", 11),
        ("outcome/c/1/0", 0),
        ("engine/c/1/0", 5),
        ("flutter_speed/c/0", 20),
        ("speed/c/0", 20),
        ("hinge/c/0", None),
        ("growth_rate/zarr.json", 40),
    ],
)
def test_a_lost_or_truncated_file_is_made_again_and_no_other_chunk_is(
    run, small_case, small_store, copy, name, size
):
    whole = (copy / name).read_bytes()
    (copy / name).unlink() if size is None else (copy / name).write_bytes(whole[:size])
    before = times(copy)
    run(small_case)
    assert files(copy) == files(small_store)
    touched = {file for file, time in times(copy).items() if time != before.get(file)}
    assert name in touched
    assert all("/c/1/0" in file or file.endswith(("/c/0", name)) for file in touched)


def test_a_complete_store_starts_no_cluster_however_its_axes_are_written(
    run, small_case, copy, capsys
):
    before = times(copy)
    run(small_case, client=None, scheduler="absent.json", tile_size=7, progress=True)
    assert times(copy) == before
    assert "complete already" in capsys.readouterr().err


def test_an_extended_store_computes_only_its_new_points(run, small_case, small_store, tmp_path):
    short = small_case.to_dict()
    short["sweep"]["speed"]["values"] = [132, 140, 150]
    short["sweep"]["stiffness"]["values"] = [25, 22.5]
    run(short)
    shutil.copytree(tmp_path / "out.zarr", tmp_path / "signed.zarr")
    run(small_case, extend=True)
    assert files(tmp_path / "out.zarr") == files(small_store)

    longer = short | {"sweep": short["sweep"] | {"speed": {"parameter": "flow.speed"}}}
    longer["sweep"]["speed"]["values"] = [132, 140, 150, 175]
    data = run(longer, "signed.zarr", extend=True, engine="reference")
    assert data["engine"].values.tolist() == [[2, 2, 2, 3]] * 2


def test_a_store_that_was_half_made_is_made_again(run, small_case, small_store, copy):
    (copy / "zarr.json").unlink()
    (copy / ".hingesweep").mkdir()
    with pytest.raises(sweep.InputError, match="holds results"):
        run(small_case)
    for name in sweep.open_store(small_store):
        shutil.rmtree(copy / name / "c")
    run(small_case)
    assert files(copy) == files(small_store)


def test_other_versions_are_recorded(run, small_case, copy, monkeypatch, capsys):
    (copy / "engine/c/0/0").unlink()
    newer = skeleton.package_versions() | {"numpy": "9.0"}
    monkeypatch.setattr(skeleton, "package_versions", lambda: newer)
    assert json.loads(run(small_case).attrs["later_versions"]) == [newer]
    assert "begun with another numpy" in capsys.readouterr().err
