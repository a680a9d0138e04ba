"""diffrax under `vmap`. The moment has no jump, so step control alone deals with the switches."""

import diffrax
import jax
import jax.numpy as jnp
import numpy as np

from benchmarks.problem import March, Problem

jax.config.update("jax_enable_x64", True)


def build(problem: Problem, tolerance: float, solver: str) -> March:
    def rate(_time, state, system):
        matrix, edges, slopes, offsets = system
        angle = problem.angle @ state
        side = jnp.sum(angle > edges)
        return matrix @ state + problem.push * (offsets[side] - slopes[side] * angle)

    def fly(start, *system):
        control = diffrax.PIDController(rtol=tolerance, atol=tolerance * jnp.linalg.norm(start))
        return diffrax.diffeqsolve(
            *(diffrax.ODETerm(rate), getattr(diffrax, solver)(), 0.0, problem.duration, 1e-5),
            *(start, system),
            stepsize_controller=control,
            max_steps=None,
            throw=False,
        ).ys[-1]

    arrays = problem.batch.start, problem.matrices, problem.edges, problem.slopes, problem.offsets
    compiled = jax.jit(jax.vmap(fly)).lower(*arrays).compile()
    return lambda _, rows: np.asarray(compiled(*(array[rows] for array in arrays)))
