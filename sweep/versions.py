"""The versions of the packages that a result depends on."""

import importlib.metadata

_PACKAGES = ("hingesweep", "numpy", "scipy", "zarr", "xarray", "dask", "distributed")
_CUPY = ("cupy", "cupy-cuda12x", "cupy-cuda13x")


def package_versions() -> dict[str, str]:
    found = (
        d for name in (*_PACKAGES, *_CUPY) for d in importlib.metadata.distributions(name=name)
    )
    return {distribution.name: distribution.version for distribution in found}
