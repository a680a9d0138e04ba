"""A Dormand-Prince 5(4) loop in Numba, which finds each switch on its interpolant."""

import numba
import numpy as np
from scipy.integrate import RK45

from benchmarks.problem import March, Problem

STAGES, WEIGHTS, ERRORS, DENSE = (np.ascontiguousarray(m) for m in (RK45.A, RK45.B, RK45.E, RK45.P))


def build(problem: Problem, tolerance: float) -> March:
    def march(problem, rows):
        ends = []
        for row in rows:
            matrices, forcings = zip(problem.side(row, 0), problem.side(row, 1), strict=True)
            columns = np.ascontiguousarray(np.transpose(matrices, (0, 2, 1)))
            system = (columns, np.array(forcings), problem.angle, problem.edges[row, 0])
            ends.append(_fly(*system, problem.batch.start[row], problem.duration, tolerance))
        return np.array(ends)

    return march


@numba.njit(fastmath=True, inline="always")
def _combine(out, start, factors, scale, vectors, count):
    for i in range(len(out)):
        out[i] = start[i]
    for k in range(count):
        factor = scale * factors[k]
        for i in range(len(out)):
            out[i] += factor * vectors[k, i]


@numba.njit(fastmath=True)
def _fly(columns, forcings, angle, edge, start, duration, tolerance):
    size, floor = len(start), tolerance * np.linalg.norm(start)
    x, trial, error, zero = start.copy(), np.empty(size), np.empty(size), np.zeros(size)
    rates = np.empty((7, size))
    side, time, step = 1, 0.0, 1e-5
    _combine(rates[0], forcings[side], x, 1.0, columns[side], size)
    while time < duration:
        step = min(step, duration - time)
        for stage in range(1, 7):
            _combine(trial, x, STAGES[stage] if stage < 6 else WEIGHTS, step, rates, stage)
            _combine(rates[stage], forcings[side], trial, 1.0, columns[side], size)
        _combine(error, zero, ERRORS, step, rates, 7)
        miss = value = 0.0
        for i in range(size):
            miss += (error[i] / (floor + tolerance * abs(trial[i]))) ** 2 / size
            value += angle[i] * trial[i]
        if miss <= 1 and (value > edge) == side:
            time, x[:], rates[0] = time + step, trial, rates[6]
        elif miss <= 1:
            height, polynomial = angle @ x - edge, step * (rates @ angle) @ DENSE
            low, high = 0.0, 1.0
            for _ in range(40):
                s = (low + high) / 2
                rise = s * (
                    polynomial[0] + s * (polynomial[1] + s * (polynomial[2] + s * polynomial[3]))
                )
                low, high = (s, high) if (height + rise > 0) == side else (low, s)
            _combine(x, x, DENSE @ high ** np.arange(1, 5), step, rates, 7)
            time, side = time + high * step, 1 - side
            _combine(rates[0], forcings[side], x, 1.0, columns[side], size)
        step *= min(5.0, max(0.2, 0.9 * max(miss, 1e-20) ** -0.1))
    return x
