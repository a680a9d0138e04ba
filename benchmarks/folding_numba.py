"""The large-angle wing's equations in Numba, under a Dormand-Prince 5(4) loop.

They are those of `LinkageEquations`, without the terms that the benchmark's wings do not use.
"""

import numba
import numpy as np

from benchmarks.peer_numba import DENSE, ERRORS, STAGES, WEIGHTS, _combine


def fly(equations, duration, tolerance, floor):
    own, size = equations.variant, equations.size
    panels, lags = len(own.panel_body), len(own.poles)
    by_columns = np.ascontiguousarray
    system = (
        by_columns(equations.variant.map[panels : panels + lags, : 2 * size + panels].T),
        by_columns(equations.variant.map[panels + lags :].T),
        *map(by_columns, (own.mass, *np.split(own.links, 4)[1:])),
        own.speed * own.poles,
        own.speed * own.incidence,
    )
    law = tuple(map(by_columns, (own.moments, own.slopes, own.dampings)))
    edges, pieces = own.edges[:, 1].copy(), own.start_piece.copy()
    return _fly(system, law, edges, pieces, own.start, duration, tolerance, floor)


@numba.njit(fastmath=True)
def _rate(out, x, system, law, pieces, room):
    to_targets, to_loads, flat, turn, tip, swing, poles, wind = system
    known, loads, mass, links, pull = room
    size, bodies, lags = len(flat), len(turn), len(poles)
    free, first = size - 1, size - bodies
    for b in range(bodies):
        angle = spin = along = swung = 0.0
        for i in range(free):
            angle += turn[b, i] * x[i]
            spin += turn[b, i] * x[size + i]
            along += tip[b, i] * x[size + i]
            swung += swing[b, i] * x[size + i]
        links[b, 0], links[b, 1] = np.cos(angle), np.sin(angle)
        links[b, 2], links[b, 3], links[b, 4] = spin, along, swung
        links[b, 5] = links[b, 6] = links[b, 7] = 0.0
        blown = wind * links[b, 0]
        for c in range(b):
            blown -= (links[b, 0] * links[c, 0] + links[b, 1] * links[c, 1] - 1) * links[c, 3]
        known[2 * size + b] = blown
    for i in range(2 * size):
        known[i] = x[i]
    for k in range(lags):
        known[2 * size + bodies + k], out[2 * size + k] = x[2 * size + k], -x[2 * size + k]
    lagging = out[2 * size :]
    _combine(lagging, lagging, known, 1.0, to_targets, len(to_targets))
    _combine(loads, to_loads[-1], known, 1.0, to_loads, len(to_loads) - 1)
    for k in range(lags):
        lagging[k] *= poles[k]

    for i in range(free):
        for j in range(free):
            mass[i, j] = flat[i, j]
    for c in range(bodies - 1):
        pull[:] = 0.0
        for b in range(c + 1, bodies):
            bent = links[b, 0] * links[c, 0] + links[b, 1] * links[c, 1] - 1
            sine = links[b, 1] * links[c, 0] - links[b, 0] * links[c, 1]
            drift, both = sine * (links[b, 2] - links[c, 2]), sine * links[b, 4] * links[c, 3]
            links[c, 5] += bent * loads[size + b] + drift * links[b, 4]
            links[b, 6] += drift * links[c, 3]
            links[b, 7] -= both
            links[c, 7] += both
            for i in range(free):
                pull[i] += bent * swing[b, i]
        for i in range(free):
            for j in range(i + 1):
                mass[i, j] += tip[c, i] * pull[j] + pull[i] * tip[c, j]
    for b in range(bodies):
        for i in range(free):
            loads[i] += (
                tip[b, i] * links[b, 5] + swing[b, i] * links[b, 6] + turn[b, i] * links[b, 7]
            )
    for h in range(bodies - 1):
        piece, i = pieces[h], first + h
        loads[i] += law[0][h, piece] - law[1][h, piece] * x[i] - law[2][h, piece] * x[size + i]

    for i in range(free):  # Cholesky's factor with its diagonal inverted, and the forward sweep.
        for j in range(i + 1):
            entry = mass[i, j]
            for k in range(j):
                entry -= mass[i, k] * mass[j, k]
            mass[i, j] = entry * mass[j, j] if j < i else 1 / np.sqrt(entry)
        entry = loads[i]
        for k in range(i):
            entry -= mass[i, k] * loads[k]
        loads[i] = entry * mass[i, i]
    for i in range(free - 1, -1, -1):
        surge = loads[i] * mass[i, i]
        out[i], out[size + i] = x[size + i], surge
        for k in range(i):
            loads[k] -= mass[i, k] * surge
    out[free] = out[size + free] = 0.0


@numba.njit(fastmath=True)
def _fly(system, law, edges, pieces, start, duration, tolerance, floor):
    count, size, hinges = len(start), len(system[2]), len(edges)
    room = (
        np.zeros(len(system[1])),
        np.zeros(size + hinges + 1),
        np.zeros((size, size)),
        np.zeros((hinges + 1, 8)),
        np.zeros(size),
    )
    x, trial, error, zero = start.copy(), np.empty(count), np.empty(count), np.zeros(count)
    rates, time, step = np.empty((7, count)), 0.0, 1e-6
    _rate(rates[0], x, system, law, pieces, room)
    while time < duration:
        step = min(step, duration - time)
        for stage in range(1, 7):
            _combine(trial, x, STAGES[stage] if stage < 6 else WEIGHTS, step, rates, stage)
            _rate(rates[stage], trial, system, law, pieces, room)
        _combine(error, zero, ERRORS, step, rates, 7)
        miss, soonest, switching = 0.0, 1.0, -1
        for i in range(count):
            miss += (error[i] / (floor[i] + tolerance * abs(trial[i]))) ** 2 / count
        for h in range(hinges if miss <= 1 else 0):
            i = size - 1 - hinges + h
            if (trial[i] > edges[h]) == pieces[h]:
                continue
            terms, low, high = step * rates[:, i].copy() @ DENSE, 0.0, 1.0
            for _ in range(40):
                s = (low + high) / 2
                angle = x[i] + s * (terms[0] + s * (terms[1] + s * (terms[2] + s * terms[3])))
                low, high = (s, high) if (angle > edges[h]) == pieces[h] else (low, s)
            if high <= soonest:
                soonest, switching = high, h
        if switching >= 0:
            _combine(x, x, DENSE @ soonest ** np.arange(1, 5), step, rates, 7)
            time, pieces[switching] = time + soonest * step, 1 - pieces[switching]
            _rate(rates[0], x, system, law, pieces, room)
        elif miss <= 1:
            time, x[:], rates[0] = time + step, trial, rates[6]
        step *= min(5.0, max(0.2, 0.9 * max(miss, 1e-20) ** -0.1))
    return x
