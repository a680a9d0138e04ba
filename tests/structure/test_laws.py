import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from sweep.structure.laws import balance, hinge_law

KINDS = st.sampled_from(["linear", "bilinear", "freeplay"])
KEYS = st.fixed_dictionaries(
    {
        "stiffness": st.floats(1, 100),
        "soft_stiffness": st.floats(0.01, 1),
        "gap": st.floats(0, 0.1),
        "preload": st.floats(-1, 1),
        "switch_angle": st.floats(-0.1, 0.1),
    }
)


def law_of(kind, **keys):
    return hinge_law(kind, lambda name: np.array([keys.get(name, 0.0)], dtype=float))


def opening_moment(kind, angle, stiffness, soft_stiffness, gap, preload, switch_angle):
    e = angle - switch_angle
    soft_part = {"linear": 0, "bilinear": min(e, 0), "freeplay": np.clip(e, -gap, gap)}[kind]
    return preload - soft_stiffness * soft_part - stiffness * (e - soft_part)


@given(KINDS, KEYS, st.floats(-0.3, 0.3))
def test_the_pieces_give_the_stated_moment(kind, keys, angle):
    law = law_of(kind, **keys)
    piece = np.searchsorted(law.edges[0], angle) - 1
    moment = law.moments[0, piece] - law.slopes[0, piece] * angle
    assert moment == approx(opening_moment(kind, angle, **keys), abs=1e-12)


@given(KINDS, KEYS, st.floats(-3, 3))
def test_the_balanced_angle_holds_the_load(kind, keys, load):
    law = law_of(kind, **keys)
    [angle], [piece] = balance(law, np.array([load]))
    assert load + opening_moment(kind, angle, **keys) == approx(0, abs=1e-10)
    assert law.edges[0, piece] <= angle <= law.edges[0, piece + 1]


def test_a_hinge_that_rests_on_its_switch_counts_as_stiff():
    for law in (law_of("bilinear", stiffness=5), law_of("freeplay", stiffness=5, gap=0)):
        [angle], [piece] = balance(law, np.zeros(1))
        assert (angle, law.slopes[0, piece]) == (0, 5)


def test_unloaded_freeplay_rests_in_the_middle_of_its_gap():
    law = law_of("freeplay", stiffness=5, gap=0.125, switch_angle=0.25)
    assert [part[0] for part in balance(law, np.zeros(1))] == [0.25, 1]


def test_no_angle_holds_a_hinge_without_a_spring():
    assert balance(law_of("bilinear", stiffness=5), np.array([-1.0]))[0] == -np.inf
