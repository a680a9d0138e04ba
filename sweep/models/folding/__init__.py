"""Bodies on hinges that turn through any angle, and hinge laws that are not piecewise linear."""
