import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import sweep
from sweep.aero.splines import beam_spline, plate_spline

each_spline = pytest.mark.parametrize("spline", [beam_spline, plate_spline])
seeds = st.integers(0, 2**32)


def scattered(seed):
    """Nodes off any line, and points around and beyond them."""
    rng = np.random.default_rng(seed)
    nodes = np.c_[np.cumsum(rng.uniform(0.1, 0.3, 7)), rng.normal(0, [0.2, 0.02], (7, 2))]
    return rng, rng.permutation(nodes), rng.uniform([-0.2, -0.4, -0.1], [2, 0.4, 0.1], (20, 3))


@each_spline
@given(seeds)
def test_a_rigid_motion_is_reproduced(spline, seed):
    rng, nodes, points = scattered(seed)
    shift, turn = rng.normal(size=(2, 3))
    motions = np.c_[shift + np.cross(turn, nodes), np.tile(turn, (len(nodes), 1))]
    found = np.tensordot(spline(nodes, points), motions, 2)
    assert found == approx(shift + np.cross(turn, points), abs=1e-9)


@each_spline
@given(seeds)
def test_loads_on_the_nodes_have_the_same_force_and_moment(spline, seed):
    rng, nodes, points = scattered(seed)
    forces = rng.normal(size=points.shape)
    force, moment = np.split(np.tensordot(forces, spline(nodes, points), 2), 2, axis=1)
    assert force.sum(axis=0) == approx(forces.sum(axis=0), abs=1e-9)
    whole = (moment + np.cross(nodes, force)).sum(axis=0)
    assert whole == approx(np.cross(points, forces).sum(axis=0), abs=1e-9)


def test_a_beam_spline_follows_cubic_bending_and_an_even_twist():
    x, points = np.array([0, 0.3, 1.0]), np.random.default_rng(0).uniform(0, 1, (30, 3)) * [1, 1, 0]
    motions = np.c_[0 * x, 0 * x, x**3, 0.5 * x, -3 * x**2, 0 * x]
    found = np.tensordot(beam_spline(np.outer(x, [1, 0, 0]), points), motions, 2)
    assert found[:, 2] == approx(points[:, 0] ** 3 + 0.5 * points[:, 0] * points[:, 1])


def test_a_plate_spline_is_that_of_harder_and_desmarais():
    rng, nodes, points = scattered(1)
    nodes, points, rises = nodes * [1, 1, 0], points * [1, 1, 0], rng.normal(size=len(nodes))

    def terms(places):
        squares = np.sum((places[:, None] - nodes) ** 2, axis=2)
        return np.c_[squares * np.log(squares + 1e-300), np.ones(len(places)), places[:, :2]]

    balance = np.pad(terms(nodes)[:, -3:].T, [(0, 0), (0, 3)])
    loads = np.linalg.solve(np.vstack([terms(nodes), balance]), np.append(rises, [0, 0, 0]))
    assert plate_spline(nodes, points)[:, 2, :, 2] @ rises == approx(terms(points) @ loads)


def test_points_that_cannot_carry_a_spline_are_refused():
    line, points = np.outer([0, 1, 2.0], [1, 0.5, 0]), np.ones((1, 3))
    with pytest.raises(sweep.InputError, match=r'collinear.*spline = "beam"'):
        plate_spline(line, points)
    with pytest.raises(sweep.InputError, match=r'same x.*spline = "plate"'):
        beam_spline(line * [0, 1, 0], points)
