"""Branches of cycles of a piecewise-linear model, stable or not, by shooting and continuation."""
