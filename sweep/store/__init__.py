"""The Zarr layout, written and read."""

from sweep.store.census import Census, inspect
from sweep.store.chunks import Chunks, DamagedError
from sweep.store.header import Header, read_header
from sweep.store.layout import Grid, Layout, layout_of
from sweep.store.lease import Claim, Lease, holder, leased
from sweep.store.location import Location, cause_of, locate
from sweep.store.reading import (
    StoreSource,
    blocks,
    case_of,
    cell_count,
    loaded,
    open_store,
    outside_counts,
    verify_store,
)

__all__ = [
    "Census",
    "Chunks",
    "Claim",
    "DamagedError",
    "Grid",
    "Header",
    "Layout",
    "Lease",
    "Location",
    "StoreSource",
    "blocks",
    "case_of",
    "cause_of",
    "cell_count",
    "holder",
    "inspect",
    "layout_of",
    "leased",
    "loaded",
    "locate",
    "open_store",
    "outside_counts",
    "read_header",
    "verify_store",
]
