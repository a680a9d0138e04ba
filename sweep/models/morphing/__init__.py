"""Morphing vehicles: Selitrennik, Karpel and Levy (2012)."""
