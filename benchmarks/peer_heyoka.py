"""heyoka's batch Taylor integrator, with a terminal event at each switch."""

import heyoka
import numpy as np

from benchmarks.problem import March, Problem


def build(problem: Problem, tolerance: float, lanes: int, fast_math: bool, legs: int = 1) -> March:
    """Not in compact mode, which is slower. Zeros of the matrix are left out, and entries that
    are the same in every variant are compiled in. Between `legs`, a motion that has run away is
    scaled down, so that it can fly on."""
    size, edges = len(problem.angle), problem.edges.shape[1]
    x = heyoka.make_vars(*(f"x{i}" for i in range(size)))
    varying = np.argwhere(np.ptp(problem.matrices, axis=0) > 0)
    slots = {tuple(place): 2 + edges + n for n, place in enumerate(varying)}
    angle = heyoka.sum([c * x[j] for j, c in enumerate(problem.angle) if abs(c) > 0])
    moment = heyoka.par[0] - heyoka.par[1] * angle

    def rate(i):
        terms = [
            (heyoka.par[slots[i, j]] if (i, j) in slots else problem.matrices[0, i, j]) * x[j]
            for j in np.flatnonzero(problem.matrices[0, i])
        ]
        return heyoka.sum(terms + ([problem.push[i] * moment] if problem.push[i] else []))

    laws = {}

    def event(edge):
        def switch(_integrator, direction, lane):
            pars[0, lane], pars[1, lane] = laws[lane][edge + (direction > 0)]
            return True

        return heyoka.t_event_batch(angle - heyoka.par[2 + edge], callback=switch)

    integrator = heyoka.taylor_adaptive_batch(
        [(x[i], rate(i)) for i in range(size)],
        np.zeros((size, lanes)),
        t_events=[event(edge) for edge in range(edges)],
        tol=tolerance,
        compact_mode=False,
        fast_math=fast_math,
        force_avx512=lanes == 8,
    )
    pars = integrator.pars

    def march(problem, rows):
        ends = []
        for first in range(0, len(rows), lanes):
            group = np.resize(rows[first : first + lanes], lanes)
            both = np.stack([problem.offsets[group], problem.slopes[group]], axis=2)
            laws.update(enumerate(both.tolist()))
            sides = np.sum(problem.batch.start[group] @ problem.angle > problem.edges[group].T, 0)
            pars[:2], pars[2 : 2 + edges] = both[np.arange(lanes), sides].T, problem.edges[group].T
            pars[2 + edges :] = problem.matrices[group][:, varying[:, 0], varying[:, 1]].T
            integrator.state[:] = problem.batch.start[group].T
            integrator.set_time(0.0)
            integrator.reset_cooldowns()
            for leg in range(1, legs + 1):
                integrator.propagate_until(problem.duration * leg / legs)
                if leg < legs:
                    integrator.state[:] /= np.maximum(np.abs(integrator.state).max(axis=0) / 1e9, 1)
            assert legs == 1 or np.all(integrator.time == problem.duration)
            ends += list(integrator.state.T.copy())
        return np.array(ends[: len(rows)])

    return march
