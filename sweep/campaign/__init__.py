"""Spread a sweep over a Dask cluster, tile by tile."""
