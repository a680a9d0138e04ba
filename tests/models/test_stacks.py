"""Variants whose structures differ are formed in stacks, with the results that each has alone."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import sweep
from sweep.analysis.studies.scatter import scatter_warnings
from sweep.case import numeric_keys, value_of, variant
from sweep.models import build_batches, model_of, nominal_batch
from sweep.models.wing import system
from sweep.structure.pieces import pieces_by_variant, pieces_of

CASES = {
    name: sweep.load_case(sweep.case.example_path(name))
    for name in ("one_hinge", "wasp", "one_hinge_folding", "foam_hinged", "conner", "lee")
}


def formed(case, values, count):
    """Each variant that could be formed, as a batch of one, by its row."""
    return {
        int(row): batch.take(slice(n, n + 1))
        for rows, batch in build_batches(case, values, count)
        for n, row in enumerate(rows)
    }


def assert_same_bits(batch, other):
    for name, array in vars(batch).items():
        assert np.array_equal(array, getattr(other, name), equal_nan=True), name


@pytest.mark.parametrize("name", CASES)
@settings(max_examples=6)
@given(seed=st.integers(0, 2**32 - 1))
def test_a_variant_has_the_same_bits_in_a_stack_and_alone(name, seed):
    case, rng = CASES[name], np.random.default_rng(seed)
    keys = [p for p, n in numeric_keys(case).items() if not n.whole and abs(value_of(case, p)) > 0]
    structural = [path for path in keys if model_of(case).changes_matrices(path)]
    paths = {*map(str, rng.choice(structural, 2)), "flow.speed"}
    values = {path: value_of(case, path) * rng.uniform(0.7, 1.3, 5) for path in sorted(paths)}
    together = formed(case, values, 5)
    for row in rng.choice(5, 2, replace=False):
        alone = formed(case, {path: column[[row]] for path, column in values.items()}, 1)
        assert bool(alone) == (row in together)
        if alone:
            assert_same_bits(together[row], alone[0])


@pytest.mark.parametrize(
    ("name", "swept"),
    [
        ("one_hinge", {"wing.segments.2.span": [0.05, 0.1015, 0.4], "hinges.tip.mass": [0, 1, 2]}),
        (
            "one_hinge",
            {"wing.segments.1.chord.2": [0.03, 0.0652], "wing.section.chord": [0.06, 0.0652]},
        ),
        ("one_hinge", {"wing.segments.2.section.mass": [0.2, 0.6], "wing.root_stiffness": [9, 99]}),
        ("one_hinge", {"flow.altitude": [-500, 15e3, 33e3], "mesh.elements": [6, 9, 6]}),
        ("one_hinge_folding", {"wing.section.elastic_axis": [0.3, 0.5], "flow.density": [0, 1]}),
        ("conner", {"section.c": [0.4, 0.6], "section.plunge_stiffness": [0, 2000]}),
        ("lee", {"section.semichord": [0.5, 2], "hinges.pitch.stiffness": [0.5, 2]}),
    ],
)
def test_a_swept_structure_is_the_one_that_its_own_case_file_gives(name, swept):
    case, values = CASES[name], {path: np.array(column, float) for path, column in swept.items()}
    count = len(next(iter(values.values())))
    together = formed(case, values, count)
    assert sorted(together) == list(range(count))
    for row, batch in together.items():
        alone = nominal_batch(variant(case, {path: column[row] for path, column in values.items()}))
        assert batch.trim == approx(alone.trim, rel=1e-9, abs=1e-15, nan_ok=True)
        assert batch.start == approx(alone.start, rel=1e-7, abs=1e-12)
        assert batch.trim_matrix(0) == approx(alone.trim_matrix(0), rel=1e-6, abs=1e-6)


def test_a_swept_altitude_sets_each_variants_speed_of_sound():
    document = CASES["one_hinge"].to_dict()
    document["flow"]["compressibility"] = "prandtl_glauert"
    case, altitudes = sweep.load_case(document), np.array([0.0, 11e3])
    for row, batch in formed(case, {"flow.altitude": altitudes}, 2).items():
        alone = nominal_batch(variant(case, {"flow.altitude": altitudes[row]}))
        assert batch.weights == approx(alone.weights, rel=1e-12)


@pytest.mark.parametrize(
    ("name", "path", "bad"),
    [
        ("one_hinge", "wing.section.inertia", 1e-9),
        ("one_hinge", "wing.section.mass", -1),
        ("one_hinge", "hinges.tip.static_moment", 1),
        ("conner", "section.inertia", 1e-9),
    ],
)
def test_an_invalid_structure_fails_alone(name, path, bad):
    column = value_of(CASES[name], path) * np.linspace(1, 1.1, 7)
    column[[1, 4]] = bad
    assert sorted(formed(CASES[name], {path: column}, 7)) == [0, 2, 3, 5, 6]


def test_no_python_runs_for_each_structure(monkeypatch):
    calls, build_beam = [], system.build_beam
    monkeypatch.setattr(system, "build_beam", lambda case: calls.append(1) or build_beam(case))
    values = {"wing.section.torsional_stiffness": np.linspace(8, 9, 60)}
    assert len(formed(CASES["one_hinge"], values, 60)) == 60
    assert len(calls) == 1


def test_variants_with_fewer_pieces_of_a_law_get_empty_ones_at_infinity():
    hinge = sweep.case.Hinge(
        law="freeplay", stiffness=4.0, gap=0.1, upper_stop=0.3, stop_stiffness=50.0
    )
    swept = {"gap": np.array([0.0, 0.1, 0.3])}
    laws = pieces_by_variant(
        hinge, lambda key: swept.get(key, np.full(3, getattr(hinge, key), float))
    )
    inf = np.inf
    edges = [[-inf, 0, 0.3, inf, inf], [-inf, -0.1, 0.1, 0.3, inf], [-inf, -0.3, 0.3, inf, inf]]
    assert laws.edges == approx(np.array(edges))
    assert laws.slopes.tolist() == [[4, 4, 54, 0, 4], [4, 0, 4, 54, 4], [4, 0, 54, 0, 4]]
    assert laws.moments[1] == approx(pieces_of(hinge).moments)


def test_scatter_that_makes_impossible_wings_is_warned_of():
    def warnings(spread):
        keys = ("static_moment", "inertia", "mass")
        scatter = {
            key: {"parameter": f"wing.section.{key}", "distribution": "uniform", "spread": spread}
            for key in keys
        }
        document = CASES["one_hinge"].replace({"wing.section.static_moment": 5e-3}).to_dict()
        return scatter_warnings(sweep.load_case(document | {"scatter": scatter}))

    assert warnings("5%") == []
    assert "samples combine values that no structure can have" in warnings("50%")[0]


def test_an_axis_that_frees_a_section_with_a_cubic_spring_is_warned_of():
    axis = {"parameter": "section.frequency_ratio", "values": [0, 0.2]}
    case = sweep.load_case(CASES["lee"].to_dict() | {"sweep": {"ratio": axis}})
    [warning] = [text for text in model_of(case).warnings(case) if "sweep.ratio = 0" in text]
    assert "rigid-body modes" in warning
