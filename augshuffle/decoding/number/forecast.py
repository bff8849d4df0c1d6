"""What error to expect in a number's answers, before there is any data."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from augshuffle.decoding.contract import Question
from augshuffle.decoding.margins import Error
from augshuffle.decoding.number.statistics import SWAMPED_TAIL, cell_values
from augshuffle.decoding.outlook import Figure, Subject
from augshuffle.mechanisms.noise import higher_cumulants
from augshuffle.mechanisms.privacy import Privacy
from augshuffle.metrics import Number


class ExpectedErrors(NamedTuple):
    """Standard errors. A 95% interval reaches about twice as far each way."""

    mean: float
    """In the metric's unit."""
    ranks: dict[float, float]
    """For each quantile, as a share of the values: 0.002 at 0.99 is from p98.8 to p99.2.

    The width of the quantile's bucket comes on top.
    """
    fewest_values: int
    """With fewer than this, the mean and the quantiles are usually left empty."""


def expected_errors(
    kind: Number,
    privacy: Privacy,
    values: float,
    *,
    draws: int = 1,
    is_group: bool = False,
    quantiles: Sequence[float] = Question.quantiles,
) -> ExpectedErrors:
    """For an answer about this many `values`, which adds up `draws` windows or groups.

    The size of a group (`is_group`) is not public, which costs accuracy. The dummies' part is for
    the worst place that the values could have in the range. The parts of sampling and rounding are
    for values that fill all buckets equally.
    """
    beta, dummies, cells = privacy.beta, privacy.dummies, kind.missing_cell
    per_cell, per_value = draws * dummies.variance / beta**2, 1 / beta - 1
    points = cell_values(kind)[:-1]
    centres = [points.min(), points.max()] if is_group else [points.mean()]
    squares = max(float(((points - centre) ** 2).sum()) for centre in centres)
    of_a_value = per_value * float(points.var()) + float(np.mean(np.diff(kind.edges) ** 2)) / 6

    def rank_error(share: float) -> float:
        weight = max(share, 1 - share) if is_group else 0.5
        variance = per_cell * cells * weight**2 + values * per_value * share * (1 - share)
        return math.sqrt(variance) / values

    third, fourth = higher_cumulants(dummies)
    cumulants = np.array([dummies.variance / beta**2, third / beta**3, fourth / beta**4])
    if_empty = Error(*(cumulants * draws * cells))
    return ExpectedErrors(
        math.sqrt(per_cell * squares + values * of_a_value) / values,
        {share: rank_error(share) for share in quantiles},
        math.ceil(if_empty.deviations(SWAMPED_TAIL)[0] * math.sqrt(if_empty.variance)),
    )


def outlook(subject: Subject[Number], privacy: Privacy, windows: int) -> list[Figure]:
    kind, values, groups = subject.kind, subject.users * windows, subject.groups
    whole = expected_errors(kind, privacy, values, draws=windows * groups)
    group = expected_errors(kind, privacy, values / groups, draws=windows, is_group=True)
    figures = [Figure("mean_error", "error of the mean", whole.mean, _amount(whole.mean, subject))]
    if groups > 1:
        label = "  in a group of average size"
        figures.append(Figure("group_mean_error", label, group.mean, _amount(group.mean, subject)))
    for share, error in whole.ranks.items():
        name = f"p{share * 100:g}"
        label = f"error of {name}, in percentiles"
        figures.append(Figure(f"{name}_rank_error", label, error, f"{min(100, error * 100):.2g}"))
    least = group.fewest_values
    return [*figures, Figure("fewest_values", "fewest values for an answer", least, f"{least:,}")]


def advice(subject: Subject[Number], privacy: Privacy) -> list[str]:
    kind = subject.kind
    low, high = kind.edges[0], kind.edges[-1]
    widths = [above - below for below, above in zip(kind.edges, kind.edges[1:], strict=False)]
    span = " to ".join(dict.fromkeys(_amount(end(widths), subject) for end in (min, max)))
    lines = [
        f"A quantile is also uncertain within its bucket, and the buckets are {span} wide.",
        f"Values outside {low:,.12g} to {high:,.12g} count as the nearer end, and bias the mean.",
    ]
    lower_half = tuple(edge for edge in kind.edges if edge <= (low + high) / 2)
    if len(lower_half) > 1:
        [mean, *_] = outlook(replace(subject, kind=Number(lower_half)), privacy, 1)
        lines.append(
            f"But empty buckets add noise: if the range ended at {lower_half[-1]:,.12g}, the error "
            f"of the mean would be {mean.text}."
        )
    return [*lines, "End the range a little past the 99.9th percentile that you expect."]


def _amount(value: float, subject: Subject[Number]) -> str:
    digits = f"{value:,.0f}" if value >= 1000 else f"{value:.3g}"
    return digits if subject.unit is None else f"{digits} {subject.unit}"
