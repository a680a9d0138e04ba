"""The nonlinear march of very flexible structures, on the CPU."""
