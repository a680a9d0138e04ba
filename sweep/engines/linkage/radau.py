"""The coefficients of Radau's collocation (IIA) with four stages, from their definition."""

import math

import numpy as np
from numpy.polynomial import legendre

from sweep.arrays import Floats

_STAGES = 4


def radau_tables() -> dict[str, Floats]:
    """The coefficients of four-stage Radau IIA, by their names in the kernels.

    Each matrix acts on a value at each stage. Those that give a quartic in the fraction of the step
    take the values less the one at the step's start.
    """
    # Rounded, since LAPACK's last bits differ between machines.
    nodes = ((np.sort(legendre.legroots([0, 0, 0, -1, 1])) + 1) / 2).round(15)
    orders = np.arange(1, _STAGES + 1)
    to_cubic, powers = np.linalg.inv(nodes[:, None] ** (orders - 1)), nodes[:, None] ** orders
    collocation = powers / orders @ to_cubic
    roots, left = np.linalg.eig(collocation.T)
    upper = [n for n in np.argsort(roots.real) if roots[n].imag > 0]
    to_eigenbasis = np.array([part(left[:, n]) for n in upper for part in (np.real, np.imag)])
    from_eigenbasis = np.linalg.inv(to_eigenbasis)
    # What multiplying by 1 or by i does to the first complex number, and then to the second.
    turns = [np.eye(2), np.array([[0, -1], [1, 0]])]
    gains = np.array([np.kron(np.diag(pair), turn) for pair in np.eye(2) for turn in turns])
    to_quartic = np.linalg.inv(powers)
    to_derivatives = np.cumprod(orders)[:, None] * to_quartic
    binomial = [[math.comb(k, j) / math.comb(_STAGES, j) for j in orders] for k in orders]
    return {
        "NODES": nodes,
        "COLLOCATION": collocation,
        "EIGENVALUES": np.array([part(roots[n]) for n in upper for part in (np.real, np.imag)]),
        "TO_EIGENBASIS": to_eigenbasis,
        "FROM_EIGENBASIS": from_eigenbasis,
        "FROM_GAINS": np.einsum("ia,kab,bs->isk", from_eigenbasis, gains, to_eigenbasis).reshape(
            _STAGES, -1
        ),
        "TO_CUBIC": to_cubic,
        "AT_START": to_cubic[0],
        "TO_DERIVATIVES": to_derivatives,
        "FROM_POWERS": to_derivatives.T,
        "TO_BERNSTEIN": binomial @ to_quartic,
    }
