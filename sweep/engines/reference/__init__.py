"""Slow, plain marches on SciPy, which check the kernels."""
