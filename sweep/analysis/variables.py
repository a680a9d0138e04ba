"""The variables that describe a variant, in a store and in a single simulation alike."""

import enum
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.arrays import Floats
from sweep.case import Case
from sweep.engines import ENGINES, Engine, Failure, Outcome, failed_summaries
from sweep.models import MODELS, Output, batches, model_of, stages

Columns = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class Variable:
    """With `flags` it is an integer whose meanings they name; otherwise a double."""

    name: str
    units: str
    long_name: str
    output: Output | None = None
    flags: tuple[str, ...] = ()

    @property
    def dimensions(self) -> tuple[str, ...]:
        """Those that it has beyond the axes."""
        return (self.output.dimension,) if self.output and self.output.dimension else ()

    @property
    def shape(self) -> tuple[int, ...]:
        """Of one cell."""
        return (len(self.output.members),) if self.output and self.dimensions else ()

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype("i1" if self.flags else "<f8")

    @property
    def fill(self) -> float:
        return 0 if self.flags else np.nan

    def blank(self, *cells: int) -> NDArray[Any]:
        return np.full((*cells, *self.shape), self.fill, self.dtype)

    @property
    def attributes(self) -> dict[str, Any]:
        flags = {"flag_values": list(range(len(self.flags))), "flag_meanings": " ".join(self.flags)}
        return {"units": self.units, "long_name": self.long_name, **(flags if self.flags else {})}


def flag_names(flags: type[enum.IntEnum]) -> tuple[str, ...]:
    return tuple(flag.name.lower() for flag in flags)


ENGINE_MARK = Variable("engine", "1", "the engine that made the cell", flags=("none", *ENGINES))
_MODEL = Variable("model", "1", "the model that made the cell", flags=("none", *MODELS))
_FAILURE = Variable("failure", "1", "why the outcome is failed", flags=flag_names(Failure))
_OUTSIDE = Variable(
    "outside_table",
    "1",
    "whether the frequency is beyond the air loads' table",
    flags=("no", "yes"),
)
_MEASURES = {"amplitude": "amplitude", "mean": "mean", "rms": "rms", "trim": "at the trim"}
_SUMMARY = (
    Variable("outcome", "1", "how the motion ended", flags=flag_names(Outcome)),
    Variable("frequency", "Hz", "dominant frequency of the settled motion"),
    Variable("growth_rate", "1/s", "linear growth rate about the trim"),
    Variable("linear_frequency", "Hz", "frequency of the root with that growth rate"),
    Variable("flight_time", "s", "time flown until the outcome was known"),
)


def variant_variables(case: Case) -> tuple[Variable, ...]:
    outputs = model_of(case).outputs(case)
    return (
        *_SUMMARY,
        *(
            Variable(f"{o.stem}_{suffix}", o.unit, f"{o.label} {words}", o)
            for suffix, words in _MEASURES.items()
            for o in outputs
        ),
        *(Variable(o.name, o.unit, o.label, o) for o in model_of(case).figures(case)),
        *[_OUTSIDE] * case.tabulated,
        _MODEL,
        _FAILURE,
    )


def members(case: Case) -> dict[str, tuple[str, ...]]:
    """The coordinates of the dimensions that outputs add."""
    return {o.dimension: o.members for o in model_of(case).outputs(case) if o.dimension}


def member_coordinates(case: Case) -> dict[str, NDArray[np.str_]]:
    return {name: np.array(names, dtype=str) for name, names in members(case).items()}


def describe(case: Case) -> dict[str, str]:
    """The attributes that say which case a result is of."""
    return {"title": case.title, "case": json.dumps(case.to_dict())}


def by_output(outputs: tuple[Output, ...], rows: Floats) -> dict[Output, Floats]:
    """Split an array whose last axis runs over the rows of these outputs."""
    parts, first = {}, 0
    for output in outputs:
        own = slice(first, first + output.width) if output.dimension else first
        parts[output], first = rows[..., own], first + output.width
    return parts


def _width(outputs: tuple[Output, ...]) -> int:
    return sum(output.width for output in outputs)


def survey(case: Case, values: Mapping[str, Floats], count: int, engine: Engine) -> Columns:
    """March the variants that have these SI values, and give each of `variant_variables`."""
    columns, rows = {v.name: v.blank(count) for v in variant_variables(case)}, np.arange(count)
    for stage, given in stages(case, values, count):
        own = {path: column[rows] for path, column in given.items()}
        for name, column in _survey(stage, own, len(rows), engine).items() if len(rows) else ():
            columns[name][rows] = column
        rows = np.flatnonzero(np.isin(columns["outcome"], [Outcome.DIVERGED, Outcome.FAILED]))
    return columns


def _survey(case: Case, values: Mapping[str, Floats], count: int, engine: Engine) -> Columns:
    outputs, figures = model_of(case).outputs(case), model_of(case).figures(case)
    summaries = failed_summaries(count, _width(outputs), _width(figures))
    trim, band = np.full((count, _width(outputs)), np.nan), np.full((count, 2), np.nan)
    failure = np.full(count, Failure.NO_MATRICES, np.int8)
    for rows, batch in batches(case, values, count):
        found = engine.survey(batch)
        found["means"] += batch.origin
        for name in summaries.dtype.names or ():
            summaries[name][rows] = found[name]
        failure[rows] = Failure.MARCH * (found["outcome"] == Outcome.FAILED)
        trim[rows], band[rows] = batch.trusted_trim, batch.band
    columns: Columns = {variable.name: summaries[variable.name] for variable in _SUMMARY}
    columns |= {"failure": failure, "model": np.full(count, _MODEL.flags.index(case.model))}
    tables = (summaries["amplitudes"], summaries["means"], summaries["rms"], trim)
    for suffix, table in zip(_MEASURES, tables, strict=True):
        columns |= {f"{o.stem}_{suffix}": part for o, part in by_output(outputs, table).items()}
    if figures:
        columns |= {o.name: part for o, part in by_output(figures, summaries["figures"]).items()}
    if case.tabulated:
        grows = (summaries["outcome"] == Outcome.DIVERGED) & (summaries["growth_rate"] > 0)
        frequency = np.where(grows, summaries["linear_frequency"], summaries["frequency"])
        columns[_OUTSIDE.name] = (frequency < band[:, 0]) | (frequency > band[:, 1])
    return columns
