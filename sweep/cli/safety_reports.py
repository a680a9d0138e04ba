"""What the commands say of branches, and of a wing's safe speed."""

from typing import TYPE_CHECKING, Any

from sweep.cli.reports import Report, table, warning_lines
from sweep.phrases import place, shown

if TYPE_CHECKING:
    from xarray import Dataset


def answer(found: dict[str, Any]) -> Report:
    own, lines = found["variant"], []
    if own["at"]:
        lines += [f"At {place(own['at'])}:", *_indented(own["words"]), "", "Over the whole sweep:"]
    lines += _indented(found["sweep"]["words"])
    if found["ranking"]:
        shares = ", ".join(f"{name} {share:.0%}" for name, share in found["ranking"].items())
        lines += ["", f"Shares of the variance between the samples: {shares}."]
    lines += [*[""] * bool(found["boundaries"]), *found["boundaries"]]
    lines += ["", "Only this was searched:", *_indented([[text] for text in found["searched"]])]
    if tables := found["sweep"]["add_to_case"] or own["add_to_case"]:
        lines += [
            "",
            "Add these lines to the case, and run it into a new store:",
            "",
            tables.strip(),
        ]
    return Report(
        found, [*lines, *([""] if found["warnings"] else []), *warning_lines(found["warnings"])]
    )


def branches(result: "Dataset") -> Report:
    from sweep.analysis.cycles.continuation import End
    from sweep.analysis.outside import labels_of

    unit, data, lines = result["parameter"].attrs["units"], [], []
    for number, ends in zip(result["branch_number"].values, result["ends"].values, strict=True):
        own = result.isel(point=result["branch"].values == number)
        points = {str(n): own[n].values.tolist() for n in own if own[n].dims[0] == "point"}
        points["multipliers"] = [[[z.real, z.imag] for z in row] for row in points["multipliers"]]
        points["outside_model"] = list(map(labels_of, points["outside_model"]))
        del points["branch"]
        data.append({"ends": ends.tolist(), **points})
        rows, last = [], len(points["mark"]) - 1
        for n, mark in enumerate(points["mark"]):
            what = End[ends[-(n > 0)].upper()].value if n in (0, last) else mark.replace("_", " ")
            onward = (
                ("unstable", "stable")[points["stable"][n + 1]] + " from here" if n < last else ""
            )
            at = shown(points["parameter"][n], unit), f"{points['frequency'][n]:.5g} Hz"
            rows += [(*at, onward, what)] if what else []
        lines += [f"Branch {number}:", *_indented(rows)]
    low, high = (shown(end, unit) for end in result.attrs["range"])
    name, stable = result["parameter"].attrs["long_name"], result["stable"].values
    if stable.any():
        least = shown(result["parameter"].values[stable].min(), unit)
        lines.append(
            f"From {low} to {high}, the lowest {name} with a stable cycle found is {least}."
        )
    else:
        lines.append(f"No stable cycle was found from {low} to {high}.")
    warnings = result.attrs["warnings"]
    about = {"parameter": name, "range": result.attrs["range"], "warnings": warnings}
    about["estimates"] = {
        str(n)[9:]: result[n].values.tolist() for n in result if "estimate" in result[n].dims
    }
    return Report({**about, "branches": data}, lines + warning_lines(warnings))


def _indented(rows: list[Any]) -> list[str]:
    return [f"  {line}" for line in table(rows)]
