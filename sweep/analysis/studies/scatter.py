"""Tolerances and wear: how likely a cycle is when keys scatter, and which of them decide it."""

from collections.abc import Mapping

import numpy as np

from sweep.analysis.studies.samples import fly_samples, unit_samples
from sweep.analysis.variables import Columns, Variable
from sweep.arrays import Floats
from sweep.case import Case, numeric_keys, value_of, variant
from sweep.case.case import stacked_variants
from sweep.case.schema import Number
from sweep.case.studies.rules import percent_spread
from sweep.case.studies.tables import Scatter
from sweep.engines import Engine, Outcome
from sweep.errors import InputError
from sweep.models import Output, model_of
from sweep.models.batching import form_in_stacks
from sweep.models.values import VariantValues

CONFIDENCE = 0.95


def variables(case: Case) -> tuple[Variable, ...]:
    """The variables that the scatter study stores; none unless the case has scattered keys."""
    if not case.studies.scatter:
        return ()
    keys = Output("scatter", "1", "scatter", "scatter", tuple(dict(case.studies.scatter)))
    return (
        Variable("lco_probability", "1", "probability that the disturbance does not die out"),
        Variable("lco_probability_low", "1", f"its lower bound, at {CONFIDENCE:.0%} confidence"),
        Variable("lco_probability_high", "1", f"its upper bound, at {CONFIDENCE:.0%} confidence"),
        Variable("diverged_share", "1", "share of the scattered variants that diverge"),
        Variable("undecided_share", "1", "share of them that are unsettled or failed"),
        Variable("sensitivity", "1", "share of the outcome's variance that one key explains", keys),
    )


def flights(case: Case) -> int:
    """The number of flights that the scatter study takes for each cell: its scattered variants."""
    return case.studies.sampling.scatter


def evaluate_study(case: Case, values: Mapping[str, Floats], count: int, engine: Engine) -> Columns:
    """Fly scattered variants of `count` cells with these SI values; return the study's columns.

    They give the probability that the disturbance lasts, its bounds and each key's sensitivity.
    """
    columns, points = {v.name: v.blank(count) for v in variables(case)}, _sobol_points(case)

    def draw(cell_values: Mapping[str, Floats]) -> dict[str, Floats]:
        """The scattered keys' values about those of some cells, as (cell, sample)."""
        return _scattered_values(case, cell_values, points)

    for rows, results in fly_samples(case, values, count, engine, len(points), draw):
        lasts = results["outcome"] != Outcome.STATIC
        undecided = np.isin(results["outcome"], [Outcome.UNSETTLED, Outcome.FAILED])
        parts = (
            lasts.mean(axis=1),
            *interval((lasts & ~undecided).sum(axis=1), lasts.sum(axis=1), len(points)),
            np.mean(results["outcome"] == Outcome.DIVERGED, axis=1),
            undecided.mean(axis=1),
            first_order_indices(points, lasts.astype(float)),
        )
        for column, part in zip(columns.values(), parts, strict=True):
            column[rows] = part
    return columns


def interval(fewest: Floats, most: Floats, samples: int) -> tuple[Floats, Floats]:
    """The lower and the upper Clopper-Pearson bound of a probability, at `CONFIDENCE`.

    Between `fewest` and `most` of the `samples` are known to count. The interval is for independent
    samples. Sobol's spread more evenly, so it errs on the wide side.
    """
    from scipy.special import betaincinv

    tail = (1 - CONFIDENCE) / 2
    low = betaincinv(np.maximum(fewest, 1), samples - fewest + 1, tail)
    high = betaincinv(most + 1, np.maximum(samples - most, 1), 1 - tail)
    return np.where(fewest > 0, low, 0), np.where(most < samples, high, 1)


def first_order_indices(points: Floats, results: Floats) -> Floats:
    """Sobol's first-order sensitivity indices, as (cell, key); NaN where all results are the same.

    `points` is (sample, key) in the unit cube, and `results` is (cell, sample). An index is the
    variance of the mean result between slices of the key's range, over the whole variance.
    """
    slices = 2 ** (len(points).bit_length() // 2)
    deviations = results - results.mean(axis=1, keepdims=True)
    between = []
    for member in np.eye(slices)[(points.T * slices).astype(int)]:
        between.append(((deviations @ member) ** 2 / np.maximum(member.sum(axis=0), 1)).sum(axis=1))
    whole = (deviations**2).sum(axis=1, keepdims=True)
    shares = np.array(between).T / np.where(whole > 0, whole, np.nan)
    by_chance = (slices - 1) / (len(points) - 1)
    return np.asarray(np.maximum((shares - by_chance) / (1 - by_chance), 0))


def check_scatter(case: Case) -> None:
    """Raise `InputError` if a key cannot scatter as asked, or reaches a value that is not allowed.

    The rules that tie keys together are tried at each key's extreme samples.
    """
    ends = {axis.parameter: np.array(axis.extremes) for axis in case.axes}
    for name, each in case.studies.scatter:
        nominal = ends.get(each.parameter, np.array([value_of(case, each.parameter)]))
        if np.isnan(nominal).any():
            raise InputError(
                f"scatter.{name}: {each.parameter} has no value to scatter about. Set it."
            )
        if each.distribution == "lognormal" and not np.all(nominal > 0):
            raise InputError(
                f"scatter.{name}: a lognormal key must be positive, and {each.parameter} is not. "
                "Choose another distribution."
            )
        if percent_spread(each.spread) and not nominal.any():
            raise InputError(
                f"scatter.{name}.spread: {each.parameter} is zero, and so is any share of it. "
                "Give the spread with a unit."
            )
    drawn = _scattered_values(case, ends, _sobol_points(case)) if case.studies.scatter else {}
    for (name, _), (path, table) in zip(case.studies.scatter, drawn.items(), strict=True):
        for value in (table.min(), table.max()):
            try:
                variant(case, {path: value})
            except InputError as error:
                raise InputError(
                    f"scatter.{name}: reaches {value:g}, where {error} Or narrow its spread."
                ) from None


def scatter_warnings(case: Case) -> list[str]:
    """A warning if keys that are each possible make an impossible structure in some samples."""
    if not case.studies.scatter:
        return []
    drawn, count = _scattered_values(case, {}, _sobol_points(case)), case.studies.sampling.scatter
    changes = model_of(case).changes_matrices
    swept = {
        path: row[0] for path, row in drawn.items() if changes(path) and np.isfinite(row).all()
    }
    valid = form_in_stacks(
        VariantValues(case, swept, count), lambda each: stacked_variants(each.case, each.swept)
    )
    if not (invalid := count - sum(len(rows) for rows, _ in valid)):
        return []
    return [
        f"scatter: {invalid:,} of {count:,} samples combine values that no structure can have, "
        "such as too little inertia for its static moment. They fail, and count as lasting motion. "
        "Narrow the spreads."
    ]


def _sobol_points(case: Case) -> Floats:
    """The case's Sobol points for scatter, as (sample, scattered key) in the unit cube."""
    studies = case.studies
    return unit_samples(studies.sampling.scatter, len(studies.scatter), studies.sampling.seed + 1)


def _scattered_values(
    case: Case, values: Mapping[str, Floats], points: Floats
) -> dict[str, Floats]:
    """Each scattered key's SI values at the unit-cube `points`, as (cell, sample).

    A key scatters about its swept `values` or, if it is not swept, about the case's own.
    """
    numbers, drawn = numeric_keys(case), {}
    for (_, each), fractions in zip(case.studies.scatter, points.T, strict=True):
        nominal = values.get(each.parameter, np.array([value_of(case, each.parameter)]))
        drawn[each.parameter] = quantiles(
            each, numbers[each.parameter], nominal[:, None], fractions
        )
    return drawn


def quantiles(scatter: Scatter, number: Number, nominal: Floats, fractions: Floats) -> Floats:
    """The values of a key that scatters about `nominal`, at the cumulative `fractions`.

    The distribution is cut off at the ends of the key's range in `number`, such as a gap of zero.
    """
    from scipy import stats

    shapes = {"uniform": stats.uniform(-1, 2), "triangular": stats.triang(0.5, -1, 2)}
    shape, share = shapes.get(scatter.distribution, stats.norm()), percent_spread(scatter.spread)
    spread = share * np.abs(nominal) if share else Number(number.unit).read(scatter.spread, ())
    logarithmic, ends = scatter.distribution == "lognormal", (number.low, number.high)
    with np.errstate(all="ignore"):
        reach = [
            nominal * np.log(max(end, 0) / nominal) if logarithmic else end - nominal
            for end in ends
        ]
        low, high = (shape.cdf(np.nan_to_num(each / spread)) for each in reach)
    low = np.maximum(low, 0.5 if scatter.side == "above" else 0.0)
    high = np.minimum(high, 0.5 if scatter.side == "below" else 1.0)
    change = spread * shape.ppf(low + (high - low) * fractions)
    values = nominal * np.exp(change / nominal) if logarithmic else nominal + change
    return np.asarray(np.clip(values, *ends))
