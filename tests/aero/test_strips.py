import numpy as np
import pytest
from pytest import approx

from sweep.aero.strips import along_span, jones_loads
from sweep.structure.beam import build_beam
from tests.wings import wing


@pytest.fixture(scope="module")
def rigid():
    """A uniform wing that plunges and pitches as a whole: its loads, semichord and span."""
    beam = build_beam(wing("goland"))
    ones = np.ones((len(beam.strips.chord), 1))
    foils = along_span(beam.strips, 1.225, ones * [1, 0], ones * [0, 1])
    return jones_loads(foils, ones), 1.8288 / 2, beam.span


def test_steady_lift_has_a_slope_of_two_pi_at_the_quarter_chord(rigid):
    air, b, span = rigid
    lift = 2 * np.pi * 1.225 * b * span
    expected = lift * np.array([1, (0.33 - 0.25) * 2 * b])
    assert air.lift == approx(expected)
    assert -air.steady_stiffness == approx(np.column_stack([[0, 0], expected]))


@pytest.mark.parametrize("k", [0.05, 0.2, 1.0])
def test_lift_in_plunge_is_within_jones_fit_of_theodorsen(rigid, k):
    from scipy.special import hankel2

    air, b, span = rigid
    s = 1j * k / b  # at unit speed
    lags = air.poles / (s + air.poles) * s * air.lag_of_rate[:, 0]
    lift = -(s**2) * air.mass[0, 0] - s * air.damping[0, 0] + air.lag_force[0] @ lags
    theodorsen = hankel2(1, k) / (hankel2(1, k) + 1j * hankel2(0, k))
    exact = -np.pi * 1.225 * span * (b**2 * s**2 + 2 * b * theodorsen * s)
    assert lift == approx(exact, rel=0.025)
