"""Matrices in a case, and the files that they come from: OP4, NumPy, MATLAB and CSV."""
