"""Flutter, cycles and convergence of a case."""
