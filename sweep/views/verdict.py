"""Up to what speed a wing was found safe, and against what."""

from collections import Counter
from typing import Any

import numpy as np
import xarray as xr

from sweep.analysis.boundary import BOUNDARY_VARIABLES, Status
from sweep.analysis.studies import sides
from sweep.case import Case
from sweep.case.schema import Table
from sweep.case.study_tables import Requirement
from sweep.engines import Outcome
from sweep.phrases import place
from sweep.store import StoreSource, blocks, case_of, open_store
from sweep.store.selection import Selection, check_axes_named, nearest
from sweep.views.evidence import KINDS, evidence, searched

_Found = dict[str, dict[str, Any]]
_HAZARDS = {
    "flutter": "linear flutter",
    "divergence": "static divergence",
    "cycle": "a cycle",
    "stuck": "a hinge that does not lock",
    "diverged": "a motion that leaves the model's range",
}


def answer(
    store: StoreSource, required_speed: float | str | None = None, at: Selection | None = None
) -> dict[str, Any]:
    """The lowest speeds at which a sweep found flutter, a cycle or a divergence, and the margin.

    `sweep` covers every cell. `variant` holds each axis but the speed's nearest to `at`, or to the
    case's own value. `required_speed` takes the place of the case's. docs/safety.md lists the keys.
    """
    data, at = open_store(store), at or {}
    case = case_of(data)
    required = case.studies.requirement.speed if case.studies.requirement else None
    if required_speed is not None:
        required = Table(Requirement).kinds["speed"].read(required_speed, ("required speed",))
    others = [a for a in case.axes if a.name in data.dims and a != case.speed_axis]
    check_axes_named(at, [axis.name for axis in others])
    line = data.isel({a.name: [nearest(case, a, data[a.name].values, at)] for a in others})
    whole = _scope(case, data, required)
    return {
        "required_speed": required,
        "variant": (_scope(case, line, required) if others else whole)
        | {"at": {axis.name: line[axis.name].item() for axis in others}},
        "sweep": whole,
        "searched": searched(case),
        "boundaries": _boundaries(case, data),
        "ranking": ranking(data) if case.studies.scatter else {},
    }


def _scope(case: Case, data: xr.Dataset, required: float | None) -> dict[str, Any]:
    axis = case.speed_axis
    speeds = np.atleast_1d(data[axis.name].values if axis else case.flow.speed)
    found = _linear(data, float(speeds.min())) if axis else {}
    _add_flights(found, case, data)
    hazards = sorted((kind for kind in _HAZARDS if kind in found), key=lambda k: found[k]["speed"])
    below = speeds[speeds < min((each["speed"] for each in found.values()), default=np.inf)]
    clear, verdict, margin = float(below.max()) if len(below) else None, None, None
    if required and hazards and found[hazards[0]]["speed"] <= required:
        verdict, margin = "not_met", found[hazards[0]]["speed"] / required - 1
    elif required and clear and speeds.min() <= required <= clear:
        verdict, margin = "met", clear / required - 1
    elif required:
        verdict = "undecided"
    scope: dict[str, Any] = {kind: found.get(kind) for kind in (*_HAZARDS, "unknown")}
    scope |= {"clear_up_to": clear, "verdict": verdict, "margin": margin}
    units = {a.name: a.number.unit for a in case.axes if a != axis and data[a.name].size > 1}
    return scope | {"words": _in_words(case, units, scope, hazards, speeds, required)}


def _linear(data: xr.Dataset, lowest: float) -> _Found:
    found: _Found = {}
    for block in blocks(data[[variable.name for variable in BOUNDARY_VARIABLES]]):
        status = block["flutter_status"]
        floor = xr.full_like(status, lowest, float)
        unfinished = status.isin([Status.NOT_RUN, Status.FAILED])
        for kind, speeds, note in [
            ("flutter", block["flutter_speed"].where(status == Status.FOUND), ""),
            ("flutter", block["flutter_speed"], "outside the air loads' table"),
            ("flutter", floor.where(status == Status.STARTS_UNSTABLE), "or less"),
            ("divergence", block["divergence_speed"], ""),
            ("unknown", floor.where(unfinished), "an unfinished flutter search"),
        ]:
            if cell := _lower(found, kind, block, speeds):
                found[kind] |= {"note": note, "frequency": float(cell["flutter_frequency"])}
    return found


def _add_flights(found: _Found, case: Case, data: xr.Dataset) -> None:
    endings = ("outcome", "_threshold", "_share", "_probability", "_kick", "side")
    for block in blocks(data[[name for name in data if str(name).endswith(endings)]]):
        speeds = block[case.speed_axis.name] if case.speed_axis else xr.DataArray(case.flow.speed)
        for each in evidence(case, block):
            for kind, outcomes in KINDS.items():
                both = block.assign(found=each.outcome)
                if cell := _lower(found, kind, both, speeds.where(each.outcome.isin(outcomes))):
                    outcome = Outcome(int(cell["found"])).name.lower()
                    found[kind] |= {"outcome": outcome, "disturbance": each.cause(cell)}


def _lower(found: _Found, kind: str, block: xr.Dataset, speeds: xr.DataArray) -> xr.Dataset | None:
    """Notes the lowest of these speeds, if it is the lowest so far, and returns its cell."""
    values = np.nan_to_num(speeds.values, nan=np.inf)
    if not values.min() < found.get(kind, {"speed": np.inf})["speed"]:
        return None
    cell = block.isel(
        dict(zip(speeds.dims, np.unravel_index(values.argmin(), values.shape), strict=True))
    )
    found[kind] = {
        "speed": float(values.min()),
        "at": {str(n): float(cell[n]) for n in speeds.dims},
    }
    return cell


def _in_words(
    case: Case,
    units: dict[str, str],
    scope: dict[str, Any],
    hazards: list[str],
    speeds: Any,
    required: float | None,
) -> list[list[str]]:
    """A label and a sentence for each finding."""
    span = (
        f"from {speeds.min():.5g} to {speeds.max():.5g}"
        if len(speeds) > 1
        else f"at {speeds[0]:.5g}"
    )

    def told(kind: str) -> str:
        if not (each := scope[kind]):
            return f"none found {span} m/s"
        parts = [f"{each['speed']:.5g} m/s", each.get("note"), each.get("outcome")]
        parts += [f"{each['frequency']:.4g} Hz"] if each.get("frequency", 0) > 0 else []
        parts.append(each.get("disturbance") and f"after {each['disturbance']}")
        where = {name: value for name, value in each["at"].items() if name in units}
        return ", ".join(filter(None, parts)).replace(
            "_run", " run"
        ) + f" [{place(where, units)}]" * bool(where)

    unsearched = "not searched, since no axis sweeps the speed"
    state = "once locked" if case.deploys else "hinges stiff"
    rows = [[f"Linear flutter, {state}", told("flutter") if case.speed_axis else unsearched]]
    rows += [["Static divergence", told("divergence")]] if scope["divergence"] else []
    rows += [
        ["Lowest not to lock", told("stuck")] if case.deploys else ["Lowest cycle", told("cycle")],
        ["Lowest to leave the model's range", told("diverged")],
    ]
    rows += [["Lowest without an answer", told("unknown")]] if scope["unknown"] else []
    clear = scope["clear_up_to"]
    rows.append(
        [
            "All locked" if case.deploys else "All died out",
            f"from {speeds.min():.5g} to {clear:.5g} m/s"
            if clear
            else "not even at the lowest speed",
        ]
    )
    if scope["verdict"] == "met":
        text = f"met in what was searched, by {scope['margin']:.1%}"
    elif scope["verdict"] == "not_met":
        text = f"NOT MET, by {-scope['margin']:.1%} or more: {_HAZARDS[hazards[0]]} comes first"
    else:
        text = "undecided: nothing was found up to it, but the cleared speeds do not include it"
    return [*rows, [f"Required {required:.5g} m/s", text]] if required else rows


def _boundaries(case: Case, data: xr.Dataset) -> list[str]:
    if "side" not in data:
        return []
    counts = {name: Counter[str]() for name in sides.meanings(case)}
    for block in blocks(data[["outcome", "side"]]):
        for name, count in counts.items():
            own = block["side"].sel(boundary=name).values
            count.update({side.name.lower(): int(np.sum(own == side)) for side in sides.Side})
    return [sides.verdict(name, text, counts[name]) for name, text in sides.meanings(case).items()]


def ranking(data: xr.Dataset) -> dict[str, float]:
    """Each scattered key's share of the outcome's variance, over all cells; the largest first."""
    sums, total = np.zeros(data.sizes["scatter"]), 0.0
    for block in blocks(data[["outcome", "lco_probability", "sensitivity"]]):
        variance = block["lco_probability"] * (1 - block["lco_probability"])
        sums += (variance * block["sensitivity"]).sum(variance.dims).values
        total += float(variance.sum())
    shares = zip(data["scatter"].values.tolist(), (sums / (total or 1)).tolist(), strict=True)
    return dict(sorted(shares, key=lambda pair: -pair[1])) if total else {}
