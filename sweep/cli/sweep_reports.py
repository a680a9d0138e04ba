"""What the commands say of a whole sweep, before and after it."""

import json
from typing import TYPE_CHECKING, Any

from sweep.cli.reports import Report, table
from sweep.phrases import duration, place, size

if TYPE_CHECKING:
    from xarray import Dataset


def estimate(found: dict[str, Any]) -> Report:
    crew = f"{found['workers']} {found['engine']} worker{'s' * (found['workers'] > 1)}"
    spread = 2 * found["seconds_error"] / found["seconds"]
    rows = [
        ("time", f"about {duration(found['seconds'])} (±{spread:.0%}) on {crew}"),
        ("work", f"{duration(found['worker_seconds'])} in all, in {found['chunks']:,} chunks"),
        ("memory", f"about {size(found['bytes_per_worker'])} for each worker"),
        ("disk", f"about {size(found['disk_bytes'])}, in {found['files']:,} files"),
    ]
    heading = f"Estimated from a sample of {found['sampled']:,}:"
    fewer = ["That is for every cell. Tracing boundaries flies only those near them."]
    return Report({"estimate": found}, [heading, *table(rows), *fewer * found["traced"]])


def bench(result: "Dataset") -> Report:
    data = result.to_dataframe().reset_index().to_dict("records")
    rows: list[tuple[object, ...]] = [
        ("case", "engine", "variants", "a second", "over the CPU", "beside the CPU")
    ]
    for row in data:
        own, pace = row["engine"] == "cpu", row["variants_per_second"]
        ratio = pace / result["variants_per_second"].sel(case=row["case"], engine="cpu").item()
        verdict = "ok" if row["agrees"] else "WRONG RESULTS, do not use it"
        check = "" if own else f"{verdict}: {row['differing']:,} of {row['compared']:,} differ"
        counts = (
            f"{row['variants']:,}",
            f"{pace:,.{int(pace < 100)}f}",
            "" if own else f"{ratio:.3g}",
        )
        rows.append((row["case"], row["engine"], *counts, check))
    lack = result.attrs["no_gpu"]
    lines = [*table(rows), *([f"No GPU was checked. {lack}"] if lack else [])]
    return Report({"results": data, "no_gpu": lack or None}, lines)


def status(found: dict[str, Any]) -> Report:
    from sweep.engines import Failure

    done, total, run = found["done"], found["variants"], found["run"]
    rows = [(name.replace("_", " "), f"{n:,}") for name, n in found["outcomes"].items() if n]
    rows += [(f"by the {name} engine", f"{n:,}") for name, n in found["engines"].items()]
    if searches := found["flutter_searches"]:
        rows.append(("flutter searches", f"{found['flutter_searches_done']:,} of {searches:,}"))
    lines = [
        f"{found['title'] or 'The sweep'}: {found['state']}, "
        f"{done:,} of {total:,} variants ({100 * done // total}%).",
        *table(rows),
        *(
            f"failed at {place(cell['at'])}: {Failure[cell['reason'].upper()].meaning}"
            for cell in found["failed"]
        ),
    ]
    if found["damaged_chunks"]:
        lines.append(f"Chunks that are damaged, and count as not run: {found['damaged_chunks']:,}.")
        lines.append("Copy the store again, or let `hingesweep run` compute what is lost.")
    if found["state"] == "running":
        left = f", with about {duration(run['seconds_left'])} left" if run["seconds_left"] else ""
        lines.append(f"Process {run['pid']} on {run['host']} is writing{left}.")
    elif found["state"] == "stopped":
        lines.append("No run is writing. Repeat the `hingesweep run` command to complete it.")
    return Report(found, lines)


def replay(result: "Dataset") -> Report:
    cell, stored, agrees = (result.attrs[n] for n in ("cell", "stored_outcome", "agrees"))
    verdict = "the same" if agrees else "another result; engines and builds round differently"
    verdict = "no result yet" if stored == "not_run" else f"{verdict} ({stored})"
    verdict = "only its side of each boundary" if stored == "skipped" else verdict
    data = {"cell": json.loads(cell), "stored_outcome": stored, "agrees": bool(agrees)}
    where = place(data["cell"]) or "its only one"
    return Report(data, [f"The nearest cell is {where}.", f"The store has {verdict}."])
