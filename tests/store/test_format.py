import json
import shutil
import warnings

import numpy as np
import pytest
import xarray as xr
from pytest import approx

import sweep
from sweep import Outcome
from sweep.store import case_of
from tests.store.made_up import made_up_store


@pytest.fixture
def data(small_store):
    with warnings.catch_warnings(action="error"):
        return xr.open_zarr(small_store).load()


def test_xarray_opens_a_store_that_describes_itself(data, small_case):
    assert data["hinge_amplitude"].dims == ("stiffness", "speed", "hinge")
    assert data["flutter_speed"].dims == ("stiffness",)
    assert data["hinge"].values.tolist() == ["tip"]
    assert all("units" in variable.attrs for variable in data.variables.values())
    assert data["outcome"].dtype.kind == "i"
    assert data["outcome"].attrs["flag_values"] == list(range(10))
    meanings = "not_run static periodic aperiodic diverged unsettled failed skipped deployed stuck"
    assert data["outcome"].attrs["flag_meanings"] == meanings
    assert data.attrs["hingesweep_format_version"] == 2
    assert json.loads(data.attrs["versions"])["numpy"] == np.__version__
    assert case_of(data) == small_case


def test_zero_and_nan_mean_what_the_outcome_says(data):
    outcome = data["outcome"].values
    assert {1, 2, 4, 5} <= set(outcome.flat)
    for name in ("hinge_amplitude", "tip_twist_amplitude", "tip_plunge_amplitude"):
        amplitude = data[name].values.reshape(outcome.shape)
        assert np.array_equal(amplitude == 0, outcome == Outcome.STATIC)
        assert np.array_equal(np.isnan(amplitude), outcome == Outcome.DIVERGED)
    assert np.array_equal(data["frequency"].isnull(), np.isin(outcome, [1, 4]))


def test_the_boundary_lies_between_the_grid_points(data):
    assert data["flutter_speed"].sel(stiffness=[22.5, 50]).values == approx(
        [131.5, 156.8], rel=2e-3
    )
    assert data["flutter_frequency"].sel(stiffness=22.5) == approx(108.4, rel=2e-3)


def test_a_new_store_holds_no_plausible_number(tmp_path, small_case):
    made_up_store(tmp_path / "new", small_case, filled=False)
    for name, variable in sweep.open_store(tmp_path / "new").data_vars.items():
        assert (
            (variable == 0).all() if "flag_meanings" in variable.attrs else variable.isnull().all()
        ), name


def test_what_is_not_a_readable_store_is_refused(tmp_path, small_store):
    newer = shutil.copytree(small_store, tmp_path / "newer") / "zarr.json"
    metadata = json.loads(newer.read_text())
    metadata["attributes"]["hingesweep_format_version"] = 99
    newer.write_text(json.dumps(metadata))
    for path, cause in [
        ("absent", "does not exist"),
        ("", "not a hingesweep store"),
        ("newer", "Upgrade"),
    ]:
        with pytest.raises(sweep.InputError, match=cause):
            sweep.open_store(tmp_path / path)
