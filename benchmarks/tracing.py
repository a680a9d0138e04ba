"""Traced boundaries of the one-hinge wing, beside the same grid with every cell flown."""

import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.ndimage import distance_transform_cdt

import sweep
from sweep.analysis.studies.sides import Side, meanings, sides_of


def timed(case, store):
    start = time.perf_counter()
    results = sweep.run(case, store, progress=False).load()
    return results, time.perf_counter() - start


def main():
    case = sweep.example("one_hinge_boundaries")
    plain = {k: table for k, table in case.to_dict().items() if k not in ("boundaries", "limits")}
    with tempfile.TemporaryDirectory() as folder:
        traced, seconds = timed(case, Path(folder, "traced.zarr"))
        whole, all_seconds = timed(plain, Path(folder, "whole.zarr"))
    columns = {
        name: whole[name].values.reshape(case.variants, -1).squeeze()
        for name in ("outcome", "growth_rate", "hinge_amplitude")
    }
    expected = sides_of(case, columns).reshape(traced["side"].shape)

    flown = traced["outcome"].values != sweep.Outcome.SKIPPED
    same = np.array_equal(traced["outcome"].values[flown], whole["outcome"].values[flown])
    print(f"{case.shape[0]:,} by {case.shape[1]:,} cells")
    print(
        f"flown: {flown.sum():,} ({flown.mean():.2%}), with the outcomes of the whole grid: {same}"
    )
    print(f"time: {seconds:.0f} s, against {all_seconds:.0f} s")
    print("boundary  cells past  on the wrong side  the farthest of those from the traced line")
    for n, name in enumerate(meanings(case)):
        found = traced["side"].values[..., n] == Side.PAST
        wrong = traced["side"].values[..., n] != expected[..., n]
        away = np.maximum(distance_transform_cdt(found), distance_transform_cdt(~found))
        print(f"{name:8}  {found.sum():10,}  {wrong.sum():17,}  {away[wrong].max(initial=0)} cells")
    humps = np.sum(np.abs(np.diff(expected[..., 0], axis=1)).sum(axis=1) >= 3)
    print(f"{humps} of the stiffnesses cross a hump, and then a second flutter")


if __name__ == "__main__":
    main()
