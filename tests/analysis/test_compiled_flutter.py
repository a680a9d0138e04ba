"""The compiled flutter search, beside closed forms and beside the search with LAPACK."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.linalg import block_diag

import sweep
from sweep.analysis.flutter import boundary
from sweep.analysis.flutter.boundary import FlutterStatus, flutter_boundary
from sweep.analysis.flutter.compiled import first_onsets
from sweep.analysis.flutter.locus import Locus, search_speeds
from sweep.models import LinearModel
from sweep.models.quadratic import QuadraticModels
from tests.wings import wing

TURN = np.array([[0.0, 1], [-1, 0]])


def quadratic(*terms, seed=None):
    """One model with these terms of 1, U and U², in random coordinates if there is a seed."""
    terms = np.array(terms, float)
    if seed is not None:
        rng, size = np.random.default_rng(seed), terms.shape[1]
        mixing = np.linalg.qr(rng.normal(size=(size, size)))[0] * 10 ** rng.uniform(-2, 2, size)
        terms = np.linalg.inv(mixing) @ terms @ mixing
    return QuadraticModels(terms[None], np.zeros(1, int), np.arange(3), np.ones((1, 3)))


def search(models, *grid):
    return first_onsets(models, search_speeds(*grid))[0]


@given(st.floats(20, 180), st.floats(0.02, 10), st.integers(0, 1000))
def test_a_narrow_hump_is_found_among_repeated_lag_roots(peak, half_width, seed):
    lags, none, one = -np.eye(4), np.zeros((4, 4)), np.eye(2)
    models = quadratic(
        block_diag((half_width**2 - peak**2) * one + 50 * TURN, none),
        block_diag(2 * peak * one, 5 * lags),
        block_diag(-one, none),
        seed=seed,
    )
    onset = search(models, 1.2345, 200, 3)
    assert onset["decided"]
    assert onset["speed"] == approx(peak - half_width, rel=1e-4)
    assert onset["frequency"] == approx(50 / (2 * np.pi))


@given(st.floats(30, 170))
def test_two_lightly_damped_modes_that_meet_briefly_are_caught(meeting):
    zero, one, parting = np.zeros((2, 2)), np.eye(2), np.diag([5.0, -5])
    stiffness = 2500 * one - meeting * parting + 8 * TURN
    still = np.block([[zero, one], [-stiffness, -0.08 * one]])
    models = quadratic(still, np.block([[zero, zero], [-parting, zero]]), 0 * still)
    half_width = np.sqrt(8**2 - (0.08 * 50) ** 2) / 5
    assert search(models, 10, 200, 5)["speed"] == approx(meeting - half_width, rel=1e-4)


def test_a_divergence_is_noted_and_the_search_goes_on_to_the_onset():
    still, moving = block_diag(-70 * np.eye(2) + 9 * TURN, -33), np.eye(3)
    onset = search(quadratic(still, moving, 0 * still, seed=0), 0, 101, 17)
    assert (onset["divergence"], onset["speed"]) == approx((33, 70))
    assert search(quadratic([[-33]], [[1]], [[0]]), 0, 101, 17)["divergence"] == approx(33)
    assert search(quadratic(still, moving, 0 * still), 40, 101, 17)["starts_unstable"]


@pytest.mark.parametrize(
    "still",
    [
        block_diag(0, -1),
        block_diag(TURN, -1),
        np.eye(3, k=1),
        np.roll(np.eye(4), 1, axis=0),
        np.full((3, 3), np.nan),
        np.full((3, 3), 1e300),
        -np.eye(129),
    ],
)
def test_what_rounding_could_decide_is_left_to_lapack(still):
    assert not search(quadratic(still, *np.zeros((2, *still.shape))), 1, 2, 3)["decided"]


def test_a_matrix_on_which_plain_shifts_make_no_progress_is_solved():
    cycle, one = np.roll(np.eye(4), 1, axis=0), np.eye(4)  # Its roots are ±1 and ±i.
    onset = search(quadratic(cycle - 3 * one, one, 0 * one), 1.13, 4.3, 5)
    assert (onset["divergence"], onset["speed"]) == approx((2, 3))


@given(st.integers(0, 10_000), st.integers(1, 20))
def test_random_structures_in_a_flow_have_the_onset_that_lapack_finds(seed, size):
    rng, zero = np.random.default_rng(seed), np.zeros((size, size))
    omegas = 10 ** rng.uniform(1, 2.5, size)
    damping, stiffness = rng.normal(size=(2, size, size)) / np.sqrt(size)
    models = quadratic(
        np.block([[zero, np.eye(size)], [-np.diag(omegas**2), -0.02 * np.diag(omegas)]]),
        np.block([[zero, zero], [zero, 0.01 * (damping - np.eye(size))]]),
        np.block([[zero, zero], [0.1 * stiffness, zero]]),
    )
    onset, locus = search(models, 1, 300, 17), Locus(LinearModel(models.matrix_of(0), size))
    onsets = (c for c in locus.crossings(search_speeds(1, 300, 17)) if c.kind == "onset")
    expected = next(((c.speed, c.frequency) for c in onsets), (np.nan, np.nan))
    assert onset["decided"]
    assert (onset["speed"], onset["frequency"]) == approx(expected, rel=1e-6, nan_ok=True)


@pytest.mark.parametrize("name", ["one_hinge", "two_hinge", "conner", "loose_tip", "morphing_held"])
def test_a_boundary_is_that_of_lapack_and_of_each_variant_alone(name, monkeypatch):
    case, rng = sweep.example(name), np.random.default_rng(1)
    speeds, case = (0, 1.5 * case.speed_axis.extremes[1]), dataclasses.replace(case, axes=())
    values = {"flow.density": np.array([1.0, 1.2, 1.0, 1.0])}
    for key, hinge in case.hinges:
        values[f"hinges.{key}.stiffness"] = hinge.stiffness * 10 ** rng.uniform(-2, 1, 4)
        values[f"hinges.{key}.damping"] = hinge.stiffness * rng.uniform(0, 1e-4, 4)
    if name.endswith("_hinge"):
        values["aerofoil.lift_slope"] = rng.uniform(4, 7, 4)
    with monkeypatch.context() as patch:
        patch.delattr(boundary, "_first_onset")
        compiled = flutter_boundary(case, values, 4, speeds)
        alone = flutter_boundary(case, {key: each[2:3] for key, each in values.items()}, 1, speeds)
    monkeypatch.setenv("CXX", "no-such-compiler")
    for variable, expected in flutter_boundary(case, values, 4, speeds).items():
        assert compiled[variable] == approx(expected, rel=1e-8, nan_ok=True)
        assert compiled[variable][2:3].tobytes() == alone[variable].tobytes()
    assert FlutterStatus.FOUND in compiled["flutter_status"]


def test_a_variant_past_mach_one_fails_alone():
    columns = flutter_boundary(wing(), {"flow.mach": np.array([0.3, 1.2])}, 2, (50, 200))
    assert columns["flutter_status"].tolist() == [FlutterStatus.FOUND, FlutterStatus.FAILED]
