import numpy as np
import pytest
from pytest import approx
from scipy.special import exp1

from sweep.aero.flap import section_aerofoil
from sweep.aero.strips import jones_loads, theodorsen


def by_vortices(k, a, c, panels):
    """The force over (plunge, pitch, flap) of a unit semichord at unit speed and density, from
    lumped vortices and the wake that they shed."""
    step = 2 / panels
    x = -1 + step * (np.arange(panels) + 0.25)
    at = x + step / 2

    def shapes(place):
        flap = place > c
        return np.array([place**0, a - place, flap * (c - place)]), np.array(
            [0 * place, -(place**0), -1.0 * flap]
        )

    shed = step * np.arange(4 * panels)
    near = (
        (np.exp(-1j * k * step) - 1) * np.exp(-1j * k * shed) / (1 + step / 4 + shed - at[:, None])
    )
    far = 9 - step / 4 - at  # Beyond four chords the wake is a sheet.
    wake = near.sum(axis=1) - 1j * k * np.exp(1j * k * (far - 8)) * exp1(1j * k * far)
    upwash = (1 / (x - at[:, None]) + wake[:, None]) / (2 * np.pi)
    height, slope = shapes(at)
    strengths = np.linalg.solve(upwash, (slope + 1j * k * height).T)
    fine = -1 + (np.arange(8 * panels) + 0.5) * step / 8
    unsteady = shapes(fine)[0] @ ((fine[:, None] > x) @ strengths) * step / 8
    return shapes(x)[0] @ strengths + 1j * k * unsteady


@pytest.mark.parametrize(("k", "a", "c"), [(0.1, -0.5, 0.5), (0.6, -0.2, 0.6), (1.5, 0.3, 0.0)])
def test_every_load_of_the_flap_is_that_of_a_vortex_sheet(k, a, c):
    coarse, fine = (by_vortices(k, a, c, panels) for panels in (200, 400))
    found = section_aerofoil(1.0, a, c, 1.0).harmonic(1.0, k)
    assert found == approx(2 * fine - coarse, rel=2e-3, abs=2e-4)


def test_a_flap_of_the_whole_chord_is_a_pitch_about_the_nose():
    loads = section_aerofoil(0.3, -1, -1, 1.2).harmonic(20.0, 35.0)
    assert loads[:, 2] == approx(loads[:, 1])
    assert loads[2] == approx(loads[1])


def test_theodorsens_function_has_its_limits_and_its_tabulated_value():
    assert theodorsen(np.array([0, 0.5, 1e9])) == approx([1, 0.5979 - 0.1507j, 0.5], abs=1e-4)


def test_two_lags_serve_the_whole_section():
    foil = section_aerofoil(0.3, -0.4, 0.5, 1.2)
    air = jones_loads(foil, np.ones((1, 1)))
    assert len(air.poles) == 2
    exact = foil.harmonic(20.0, 20.0)
    assert air.harmonic(20.0, 20.0) == approx(exact, abs=0.025 * np.abs(exact).max())
