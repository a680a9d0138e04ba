"""The Zarr layout, written and read."""

from sweep.store.layout import Grid, Layout, layout_of
from sweep.store.reading import StoreSource, case_of, open_store
from sweep.store.writing import StoreWriter, create_store, holds_case

__all__ = [
    "Grid",
    "Layout",
    "StoreSource",
    "StoreWriter",
    "case_of",
    "create_store",
    "holds_case",
    "layout_of",
    "open_store",
]
