"""How far a store is, read while it is being written."""

import math
import os
from typing import Any

from sweep.engines import Outcome
from sweep.store import Census, holder, inspect, locate, read_header
from sweep.store.damage import damaged_coordinates
from sweep.store.header import unreachable


def status(store: str | os.PathLike[str]) -> dict[str, Any]:
    """Count a store's outcomes, and verify every chunk that is marked as done. Writes nothing.

    `state` is "complete", "running" or "stopped". `run` describes the run that is writing, with
    its `rate` in variants a second and its `seconds_left`, or is None.
    """
    location, census = locate(store), Census()
    header = read_header(location)
    try:
        writer = holder(location)
        for part in inspect(header):
            census.add(part)
        coordinates = len(damaged_coordinates(header))
        census.add(Census(damaged=coordinates, undone=coordinates))
    except OSError as error:
        raise unreachable(location, error) from None
    total, done, boundary = header.case.variants, census["outcome"].total(), header.layout.boundary
    outcomes = {o.name.lower(): census["outcome"][o.name.lower()] for o in Outcome}
    told = ("host", "pid", "workers", "rate", "seconds_left")
    return {
        "title": header.case.title,
        "state": "complete" if not census.undone else "running" if writer else "stopped",
        "variants": total,
        "done": done,
        "outcomes": outcomes | {"not_run": total - done},
        "engines": dict(census["engine"]),
        "flutter_searches": math.prod(boundary.shape) if boundary else 0,
        "flutter_searches_done": census["flutter_status"].total(),
        "damaged_chunks": census.damaged,
        "failed": census.failed,
        "run": writer and {name: writer.get(name) for name in told},
    }
