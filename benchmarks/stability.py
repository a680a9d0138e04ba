"""What a flutter search costs on one core, in LAPACK eigenvalue solves of the model's size."""

import dataclasses
import time

import numpy as np

import sweep
from sweep.analysis.flutter.boundary import flutter_boundary
from sweep.models import model_of
from sweep.threads import one_blas_thread


def least_seconds(work, repeats):
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def report(title, case, seconds):
    matrix = model_of(case).linear(case).matrix(case.flow.speed)
    solve = least_seconds(lambda: np.linalg.eigvals(matrix), 20)
    print(f"{title}: {len(matrix)} states, {seconds:.3g} s, {seconds / solve:.0f} solves")


def in_a_map(name, parameter, values):
    case = sweep.example(name)
    point, speeds = dataclasses.replace(case, axes=()), case.speed_axis.extremes

    def search():
        values[:] *= 1 + 1e-9  # So that it finds no structure in a cache.
        flutter_boundary(point, {parameter: values}, len(values), speeds)

    report(f"a speed of {name} over {parameter}", case, least_seconds(search, 3) / len(values))


def diagram(elements, incidence):
    keys = {"flexible.members.wing.elements": elements, "flow.angle_of_attack": incidence}
    case = sweep.example("hale").replace(keys)
    seconds = least_seconds(lambda: sweep.flutter(case), 2)
    report(f"`flutter` on hale at {incidence}", case, seconds)


@one_blas_thread()
def main():
    in_a_map("one_hinge", "hinges.tip.stiffness", np.geomspace(5, 500, 101))
    in_a_map("one_hinge", "flow.density", np.linspace(0.8, 1.3, 101))
    in_a_map("one_hinge", "wing.segments.1.span", np.linspace(0.25, 0.35, 101))
    for elements, incidence in ((12, "0 deg"), (28, "0 deg"), (28, "1 deg")):
        diagram(elements, incidence)


if __name__ == "__main__":
    main()
