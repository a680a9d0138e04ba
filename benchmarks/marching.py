"""Our CPU engine beside heyoka, Numba and SciPy: one core, the same flight, equal accuracy."""

import argparse
import os
import time

import numpy as np

from benchmarks import peer_heyoka, peer_numba, peer_scipy
from benchmarks.problem import ACCURACY, conner_problem, one_hinge_problem
from sweep.compiler import find_compiler
from sweep.engines.cpu import CpuEngine
from sweep.engines.interface import Flying
from sweep.threads import one_blas_thread

TOLERANCES = 10.0 ** -np.arange(2, 12.1, 0.5)
TARGETS = {"heyoka": 5, "SciPy": 1000}
PEERS = {
    "heyoka": [
        (peer_heyoka.build, {"lanes": lanes, "fast_math": fast})
        for lanes in (4, 8)
        for fast in (False, True)
    ],
    "Numba": [(peer_numba.build, {})],
    "SciPy": [(peer_scipy.build, {"method": method}) for method in ("RK45", "DOP853", "LSODA")],
}


def seconds(work):
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def loosest(problem, rows, build, options, together):
    """The first tolerance at which every variant is accurate: (time, march, setting, error)."""
    for tolerance in TOLERANCES:
        march, spent, worst = build(problem, tolerance, **options), 0.0, 0.0
        for group in [rows] if together else [[row] for row in reversed(rows)]:
            taken, ends = seconds(lambda: march(problem, group))  # noqa: B023
            spent, worst = spent + taken, max(worst, *map(problem.error, group, ends))
            if worst > ACCURACY:
                break
        else:
            setting = ", ".join(
                f"{k} {v}" for k, v in {"tol": f"{tolerance:.1g}", **options}.items()
            )
            print(f"  {setting}: {1e3 * spent / len(rows):.4g} ms a variant", flush=True)
            return spent, march, setting, worst
    return np.inf, None, "", np.inf


@one_blas_thread()
def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--conner", action="store_true", help="the section, beside heyoka alone")
    parser.add_argument("--duration", type=float, help="flight time, s; 2, or 40 for the section")
    parser.add_argument("--shapes", type=int, default=3, help="of bending, and of torsion")
    parser.add_argument("--peers", nargs="+", default=list(PEERS), choices=list(PEERS))
    options = parser.parse_args()
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})

    options.duration, engine = (
        options.duration or (40 if options.conner else 2),
        CpuEngine(1, flying=Flying.WHOLE_FLIGHT),
    )
    if options.conner:
        problem, options.peers = conner_problem(options.duration), ["heyoka"]
    else:
        problem = one_hinge_problem(options.duration, options.shapes)
    rows = list(range(len(problem.batch)))
    summaries = engine.survey(problem.batch)
    assert np.allclose(summaries["flight_time"], options.duration)
    error = np.abs(summaries["amplitudes"][:, 0] / problem.amplitudes - 1).max()
    assert error <= ACCURACY
    many = problem.batch.take(np.tile(rows, 16))

    table = []
    for name in options.peers:
        print(f"{name}, each mode at its loosest tolerance:", flush=True)
        tried = [loosest(problem, rows, *mode, together=name != "SciPy") for mode in PEERS[name]]
        _, march, setting, worst = min(tried, key=lambda found: found[0])
        # The two take turns, so that a busy machine slows both alike.
        ours, theirs = np.median(
            [
                (
                    seconds(lambda: engine.survey(many))[0] / len(many),
                    seconds(lambda: march(problem, rows))[0] / len(rows),  # noqa: B023
                )
                for _ in range(3 if name == "SciPy" else 15)
            ],
            axis=0,
        )
        table.append((name, setting, worst, theirs, ours))

    compiler = find_compiler()
    print(
        f"\n{len(problem.angle)} states, {len(rows)} variants, {options.duration:g} s of flight, "
        f"one core, {compiler.vector_unit}, compiler {compiler.version}. Our error: {error:.1e}\n"
        "\n| peer | its fastest setting | its error | its ms | our ms | ratio | target |"
        "\n|---|---|---|---|---|---|---|"
    )
    for name, setting, worst, theirs, ours in table:
        met = "met" if theirs / ours >= TARGETS.get(name, 0) else "MISSED"
        target = f"{TARGETS[name]}: {met}" if name in TARGETS else ""
        times = f"{1e3 * theirs:.4g} | {1e3 * ours:.3g} | {theirs / ours:.4g}"
        print(f"| {name} | {setting} | {worst:.1e} | {times} | {target} |")


if __name__ == "__main__":
    main()
