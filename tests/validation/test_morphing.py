"""The shipped vehicles beside the trends of Selitrennik, Karpel and Levy (2012)."""

import numpy as np
import pytest
from pytest import approx

import sweep

pytestmark = pytest.mark.validation


def flown(name, **keys):
    changes = {key.replace("__", "."): value for key, value in keys.items()}
    return sweep.simulate(sweep.example(name).replace(changes), engine="cpu")


def plunge(flight, component="right wing"):
    return flight["peak_tip_plunge"].sel(component=component).item()


def test_the_air_hardly_changes_the_pairs_swing_but_bends_its_wings(record_property):
    level, usual, steep = (
        flown("morphing_pair", flow__angle_of_attack=f"{a} deg") for a in (0, 5, 10)
    )
    vacuum, slipping = (
        flown("morphing_pair", flow__density=0),
        flown("morphing_pair", flow__sideslip="10 deg"),
    )
    flights = {"vacuum": vacuum, "0°": level, "5°": usual, "10°": steep, "slipping": slipping}
    for name, flight in flights.items():
        tips = 1e3 * plunge(flight), 1e3 * plunge(flight, "left wing")
        record_property(
            "figure",
            f"pair, {name}: {flight['deploy_time'].item():.4f} s, "
            f"tips {tips[0]:.3g} and {tips[1]:.3g} mm",
        )
        assert flight["deploy_time"] == approx(usual["deploy_time"].item(), rel=0.05)
    assert 10 * plunge(vacuum) < plunge(usual) < plunge(steep)
    assert plunge(usual, "left wing") == approx(plunge(usual))
    assert plunge(slipping, "left wing") != approx(plunge(slipping), rel=0.02)


def test_the_oblique_wing_turns_alike_at_any_stiffness_and_bends_inversely(record_property):
    soft, usual, stiff = (
        flown("morphing_oblique", morphing__stiffness_factor=f) for f in (0.5, 1, 2)
    )
    for factor, flight in [(0.5, soft), (1, usual), (2, stiff)]:
        record_property(
            "figure",
            f"oblique, stiffness times {factor}: {flight['deploy_time'].item():.5f} s, "
            f"tip {1e3 * plunge(flight, 'fore'):.3g} mm",
        )
        assert flight["deploy_time"] == approx(usual["deploy_time"].item(), rel=0.01)
        assert factor * plunge(flight, "fore") == approx(plunge(usual, "fore"), rel=0.25)

    late = usual["tip_plunge"].sel(time=slice(usual["deploy_time"].item(), None))
    aft, fore = (late.sel(component=name).values for name in ("aft", "fore"))
    spectrum = np.abs(np.fft.rfft(aft - fore - np.mean(aft - fore), 2**16))
    hertz = np.fft.rfftfreq(2**16, np.diff(late["time"]).mean())[spectrum.argmax()]
    rolling = usual["root_torsion"].sel(
        component="body", time=slice(0, usual["deploy_time"].item())
    )
    record_property(
        "figure",
        f"its tips ring at {hertz:.0f} Hz, correlated by {np.corrcoef(aft, fore)[0, 1]:.2f}; it "
        f"rolls the body by {rolling.min().item():.0f} to {rolling.max().item():.0f} N·m",
    )
    assert np.corrcoef(aft, fore)[0, 1] < -0.5
