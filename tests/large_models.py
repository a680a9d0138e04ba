"""Modal models of a given size: a uniform wing with freeplay hinges, written and read back."""

import tempfile
from pathlib import Path

import sweep

# Hinges, bending shapes, torsion shapes and lags.
SIZES = {20: (1, 2, 2, 2), 50: (2, 4, 4, 3), 100: (8, 8, 4, 3), 200: (8, 20, 12, 3)}


def modal_case(states, **changes):
    hinges, bending, torsion, lags = SIZES[states]
    wing = sweep.example("one_hinge").to_dict() | {"sweep": {}}
    wing["wing"] |= {"segments": [{"span": 0.406 / (hinges + 1)}] * (hinges + 1)}
    wing["wing"]["damping_ratio"] = 0.005
    wing["mesh"] = {"elements": 36, "bending_modes": bending, "torsion_modes": torsion}
    wing["flow"] = {"speed": 165}
    loose = {"law": "freeplay", "stiffness": 400, "gap": "0.05 deg", "damping": 2e-3}
    wing["hinges"] = {f"h{n}": loose | {"after_segment": n} for n in range(1, hinges + 1)}
    with tempfile.TemporaryDirectory() as folder:
        _, reader = sweep.write_matrices(wing, Path(folder, "wing.npz"))
        return sweep.load_case(reader).replace({"fit.lags": lags, **changes})
