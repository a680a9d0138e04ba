"""Seeded wings and tails of ordinary proportions, from model scale to 20 m of span."""

import numpy as np

from sweep.case.atmosphere import standard_air


def _air(rng, size):
    """A model flies near the ground."""
    altitude = float(rng.uniform(0, 11_000)) if size > 0.5 and rng.random() < 0.6 else 0.0
    flow = {"altitude": altitude, "gravity": 9.81 * (rng.random() < 0.7)}
    flow["angle_of_attack"] = f"{rng.uniform(0, 3) * (rng.random() < 0.7):.3f} deg"
    return flow, standard_air(altitude)[0]


def _inertias(rng, semichord, density, speed):
    """Mass, static moment and inertia per span; a torsion frequency for flutter near `speed`."""
    ratio = 10 ** rng.uniform(1, 1.8)
    mass, radius = ratio * np.pi * density * semichord**2, rng.uniform(0.42, 0.6) * semichord
    frequency = speed / (radius * np.sqrt(ratio))
    return mass, mass * rng.uniform(0.05, 0.3) * semichord, mass * radius**2, frequency


def plain_wing(rng):
    """A case file's tables for a wing in two segments, without a hinge."""
    span = float(np.exp(rng.uniform(np.log(0.4), np.log(20))))
    chord, taper = span / rng.uniform(4, 12), rng.choice([1, rng.uniform(0.5, 1)])
    flow, density = _air(rng, chord)
    speed = float(np.clip(50 * span**0.4 * rng.uniform(0.5, 1.6), 20, 260))
    mass, moment, inertia, torsion = _inertias(rng, chord / 2, density, speed)
    bending, share = torsion * rng.uniform(0.1, 0.4), rng.uniform(0.65, 0.88)
    chords = chord * (1 + (taper - 1) * np.array([0, share, 1]))
    section = {
        "chord": float(chords[[0, 2]].mean()),
        "mass": mass,
        "static_moment": moment,
        "inertia": inertia,
        "bending_stiffness": mass * span**4 * (bending / 3.516) ** 2,
        "torsional_stiffness": inertia * (2 * span * torsion / np.pi) ** 2,
        "elastic_axis": rng.uniform(0.3, 0.42),
    }
    segments = [
        {"span": span * share, "chord": chords[:2].tolist()},
        {"span": span * (1 - share), "chord": chords[1:].tolist()},
    ]
    return {
        "wing": {
            "section": section,
            "segments": segments,
            "damping_ratio": rng.uniform(0.005, 0.02) * (rng.random() < 0.7),
        },
        "flow": flow | {"speed": speed},
        "run": {"duration": 300 * 2 * np.pi / torsion, "max_duration": 4800 * 2 * np.pi / torsion},
    }


def hinged_wing(rng, kind):
    """`kind` is "locked", "folded", "freeplay" or "bilinear"."""
    case = plain_wing(rng)
    section, (_, tip) = case["wing"]["section"], case["wing"]["segments"]
    stiffness = section["bending_stiffness"] / tip["span"] * 10 ** rng.uniform(-0.3, 1)
    hinge = {"after_segment": 1, "law": "linear", "stiffness": stiffness}
    hinge["mass"] = section["mass"] * tip["span"] * rng.uniform(0, 0.2)
    inertia = section["mass"] * tip["span"] ** 3 / 3
    hinge["damping"] = 2 * rng.uniform(0.001, 0.01) * np.sqrt(stiffness * inertia)
    if kind == "folded":
        case["model"] = "large_angle"
        hinge["switch_angle"] = f"{rng.uniform(10, 100):.1f} deg"
    elif kind == "freeplay":
        hinge |= {"law": "freeplay", "gap": f"{rng.uniform(0.05, 0.5):.3f} deg"}
    elif kind == "bilinear":  # A preload holds it open against its weight.
        weight = 9.81 * section["mass"] * tip["span"] ** 2 / 2
        hinge |= {"law": "bilinear", "soft_stiffness": stiffness * 10 ** rng.uniform(-2.5, -1)}
        hinge["preload"] = weight * rng.uniform(1.2, 3)
    return case | {"hinges": {"tip": hinge}}


def loose_tail(rng):
    """An all-moving tail with freeplay in pitch."""
    semichord = float(np.exp(rng.uniform(np.log(0.05), np.log(1.5))))
    flow, density = _air(rng, 2 * semichord)
    speed = float(np.clip(150 * semichord**0.4 * rng.uniform(0.5, 1.5), 20, 260))
    mass, moment, inertia, pitch = _inertias(rng, semichord, density, speed)
    section = {
        "semichord": semichord,
        "a": rng.uniform(-0.55, -0.2),
        "mass": mass,
        "static_moment": moment,
        "inertia": inertia,
        "plunge_stiffness": mass * (pitch * rng.uniform(0.25, 0.6)) ** 2,
        "plunge_damping_ratio": rng.uniform(0.005, 0.02),
        "pitch_damping_ratio": rng.uniform(0.005, 0.02),
    }
    hinge = {"law": "freeplay", "stiffness": inertia * pitch**2}
    return {
        "section": section,
        "hinges": {"pitch": hinge | {"gap": f"{rng.uniform(0.02, 0.4):.3f} deg"}},
        "flow": flow | {"speed": speed},
        "run": {"duration": 300 * 2 * np.pi / pitch, "max_duration": 4800 * 2 * np.pi / pitch},
    }
