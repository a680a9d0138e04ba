"""What a map of cycles costs over keys that change the matrices, beside one over a hinge's keys.

Each grid varies its two keys by so little that every cell flies the same cycle. All that a worker
computes is timed, on one core, and the grids take turns.
"""

import dataclasses
import time

import numpy as np

import sweep
from sweep.analysis.variants import evaluate
from sweep.case import value_of
from sweep.engines.cpu import CpuEngine
from sweep.threads import one_blas_thread

SIDE, TURNS = 16, 5
# A case, the values at which it has a cycle, and pairs of keys. The first pair is the yardstick.
MAPS = {
    "one_hinge": (
        {"flow.speed": 140},
        ("hinges.tip.stiffness", "hinges.tip.damping"),
        ("wing.section.torsional_stiffness", "flow.density"),
        ("wing.segments.1.span", "wing.section.chord"),
    ),
    "one_hinge_folding": (
        {"flow.speed": 140},
        ("hinges.tip.stiffness", "hinges.tip.damping"),
        ("wing.segments.1.span", "wing.section.chord"),
    ),
    "conner": (
        {},
        ("hinges.flap.gap", "flow.speed"),
        ("hinges.flap.stiffness", "section.inertia"),
        ("section.semichord", "section.c"),
    ),
    "lee": (
        {},
        ("hinges.pitch.cubic_stiffness", "flow.speed"),
        ("section.x_alpha", "section.a"),
    ),
}


def seconds_a_cell(case, keys, turn):
    """Each turn has values of its own, so that it finds no structure in a cache."""
    factors = 1 + 1e-5 * (np.indices((SIDE, SIDE)).reshape(2, -1) + SIDE * turn + 1)
    values = {key: value_of(case, key) * row for key, row in zip(keys, factors, strict=True)}
    start = time.perf_counter()
    columns = evaluate(case, values, SIDE**2, CpuEngine(1))
    assert np.all(columns["outcome"] == sweep.Outcome.PERIODIC)
    return (time.perf_counter() - start) / SIDE**2


@one_blas_thread()
def main():
    print("| case | keys | ms a cell | ratio |\n|---|---|---|---|")
    for name, (changes, *pairs) in MAPS.items():
        case = dataclasses.replace(sweep.example(name).replace(changes), axes=())
        turns = [[seconds_a_cell(case, keys, turn) for keys in pairs] for turn in range(TURNS + 1)]
        seconds = np.array(turns[1:])  # The first turn compiles.
        for keys, column in zip(pairs, seconds.T, strict=True):
            ratio = np.median(column / seconds[:, 0])
            names = ", ".join(f"`{key}`" for key in keys)
            print(
                f"| `{name}` | {names} | {1e3 * np.median(column):.2g} | {ratio:.2f} |", flush=True
            )


if __name__ == "__main__":
    main()
