"""SciPy's solve_ivp, started again at each switch."""

import numpy as np
from scipy.integrate import solve_ivp

from benchmarks.problem import March, Problem


def build(problem: Problem, tolerance: float, method: str) -> March:
    return lambda problem, rows: np.array([_fly(problem, row, tolerance, method) for row in rows])


def _fly(problem, row, tolerance, method):
    def switch(_time, state, *_):
        return problem.angle @ state - problem.edges[row, 0]

    def rate(_time, state, matrix, forcing):
        return matrix @ state + forcing

    switch.terminal = True
    sides = [problem.side(row, 0), problem.side(row, 1)]
    time, state, side = 0.0, problem.batch.start[row], 1
    options = {"rtol": tolerance, "atol": tolerance * np.linalg.norm(state)}
    while time < problem.duration:
        switch.direction = -1 if side else 1
        span = (time, problem.duration)
        flown = solve_ivp(rate, span, state, method, events=switch, args=sides[side], **options)
        time, state, side = flown.t[-1], flown.y[:, -1], 1 - side
    return state
