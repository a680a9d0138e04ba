"""Open a store, and refuse what is not one."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from sweep.case import Case, load_case
from sweep.errors import InputError
from sweep.store.layout import FORMAT_VERSION

if TYPE_CHECKING:
    import xarray as xr

StoreSource: TypeAlias = "xr.Dataset | str | os.PathLike[str]"


def open_store(store: StoreSource) -> "xr.Dataset":
    """The results of a sweep, as `xarray.open_zarr` gives them. Values load when asked for."""
    import xarray as xr  # Here, since workers only write and would wait a second for it.

    if isinstance(store, xr.Dataset):
        return store
    path = Path(store).expanduser()
    stored_case(path)
    dataset: xr.Dataset = xr.open_zarr(path, chunks=None, decode_timedelta=False)
    return dataset


def case_of(result: "xr.Dataset") -> Case:
    """The case that a store, or any other result, was made from."""
    if "case" not in result.attrs:
        raise InputError("This dataset has no case among its attributes. Pass a whole result.")
    return load_case(json.loads(result.attrs["case"]))


def stored_case(path: Path) -> Case:
    attributes = _attributes(path)
    version = attributes.get("hingesweep_format_version")
    if not isinstance(version, int):
        cause = "is not a hingesweep store" if path.exists() else "does not exist"
        raise InputError(f"{path}: {cause}. Name the folder that `hingesweep run --out` made.")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path}: has format version {version}, and this hingesweep reads up to "
            f"{FORMAT_VERSION}. Upgrade hingesweep."
        )
    try:
        return load_case(dict(json.loads(attributes["case"])))
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path}: its case is damaged ({error}). Run the sweep anew.") from None


def _attributes(path: Path) -> Mapping[str, Any]:
    try:
        return dict(json.loads((path / "zarr.json").read_bytes())["attributes"])
    except (OSError, KeyError, TypeError, ValueError):
        return {}
