"""Flutter and limit-cycle maps of hinged wings.

    import sweep

    results = sweep.run("wing.toml", "wing.zarr")
    sweep.draw(results).savefig("map.png")

Wherever a case is asked for, a `Case`, the path of a case file or a mapping will do.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sweep.aero.outside import AirSolver, SurfaceMotion
    from sweep.analysis.benching import bench
    from sweep.analysis.checks import check
    from sweep.analysis.coupling import couple
    from sweep.analysis.cycles.diagram import branches
    from sweep.analysis.fitting import fit
    from sweep.analysis.health import doctor
    from sweep.analysis.refinement import convergence
    from sweep.analysis.simulation import simulate
    from sweep.analysis.stability import flutter
    from sweep.analysis.verification import verify
    from sweep.analysis.vibration import modes
    from sweep.campaign.forecast import estimate
    from sweep.campaign.replay import replay
    from sweep.campaign.runner import run
    from sweep.campaign.standing import status
    from sweep.case import Case, example, init, load_case
    from sweep.case.matrices.files import read_matrices
    from sweep.engines import Outcome
    from sweep.errors import CouplingError, DamagedStoreError, InputError, RunError
    from sweep.models.morphing.vortex_lattice import VortexLattice
    from sweep.store import open_store
    from sweep.views.album import plot
    from sweep.views.animation import animate
    from sweep.views.drawing import draw
    from sweep.views.modal_export import write_matrices
    from sweep.views.page import report
    from sweep.views.tables import export
    from sweep.views.verdict import answer

__all__ = [
    "AirSolver",
    "Case",
    "CouplingError",
    "DamagedStoreError",
    "InputError",
    "Outcome",
    "RunError",
    "SurfaceMotion",
    "VortexLattice",
    "animate",
    "answer",
    "bench",
    "branches",
    "check",
    "convergence",
    "couple",
    "doctor",
    "draw",
    "estimate",
    "example",
    "export",
    "fit",
    "flutter",
    "init",
    "load_case",
    "modes",
    "open_store",
    "plot",
    "read_matrices",
    "replay",
    "report",
    "run",
    "simulate",
    "status",
    "verify",
    "write_matrices",
]

# Each name is imported on first use, so that nobody waits for Dask or Matplotlib without need.
_HOMES = {
    "aero.outside": ("AirSolver", "SurfaceMotion"),
    "analysis.benching": ("bench",),
    "analysis.checks": ("check",),
    "analysis.coupling": ("couple",),
    "analysis.cycles.diagram": ("branches",),
    "analysis.fitting": ("fit",),
    "analysis.health": ("doctor",),
    "analysis.refinement": ("convergence",),
    "analysis.simulation": ("simulate",),
    "analysis.stability": ("flutter",),
    "analysis.verification": ("verify",),
    "analysis.vibration": ("modes",),
    "campaign.forecast": ("estimate",),
    "campaign.replay": ("replay",),
    "campaign.runner": ("run",),
    "campaign.standing": ("status",),
    "case": ("Case", "example", "init", "load_case"),
    "case.matrices.files": ("read_matrices",),
    "engines": ("Outcome",),
    "errors": ("CouplingError", "DamagedStoreError", "InputError", "RunError"),
    "models.morphing.vortex_lattice": ("VortexLattice",),
    "store": ("open_store",),
    "views.album": ("plot",),
    "views.animation": ("animate",),
    "views.drawing": ("draw",),
    "views.modal_export": ("write_matrices",),
    "views.page": ("report",),
    "views.tables": ("export",),
    "views.verdict": ("answer",),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(importlib.import_module(f"sweep.{home}"), name)
        if name == "__version__":
            return importlib.import_module("importlib.metadata").version("hingesweep")
        raise AttributeError(f"module 'sweep' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
