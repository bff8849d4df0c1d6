"""From the collector's counts to estimates, with the bias removed."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from augshuffle.crypto.rows import Integers
from augshuffle.mechanisms.laws import Floats
from augshuffle.mechanisms.noise import Noise, dummies_exceed, observation_bounds
from augshuffle.mechanisms.privacy import Privacy

Adjustment = Literal["projection", "threshold"]

_ALPHA = 0.05


@dataclass(frozen=True)
class Estimates:
    """One entry for each item. `count` and `frequency` are unbiased, and so may be negative."""

    count: Floats
    frequency: Floats
    stderr: Floats
    ci_low: Floats
    ci_high: Floats
    significant: NDArray[np.bool_]
    adjusted_frequency: Floats


def estimate(
    privacy: Privacy,
    observed: Integers,
    reports: int,
    adjustment: Adjustment = "projection",
) -> Estimates:
    count = unbiased_counts(privacy, observed)
    significant = count > significance_threshold(privacy, len(observed))
    low, high = _interval(privacy, observed)
    return Estimates(
        count=count,
        frequency=count / reports,
        stderr=standard_error(privacy, np.clip(count, 0, reports)),
        ci_low=np.minimum(low, count),
        ci_high=np.maximum(high, count),
        significant=significant,
        adjusted_frequency=project_onto_simplex(count / reports)
        if adjustment == "projection"
        else threshold_and_redistribute(count / reports, significant),
    )


def unbiased_counts(privacy: Privacy, observed: Integers) -> Floats:
    return (observed - privacy.dummies.mean) / privacy.beta


def standard_error(privacy: Privacy, counts: Floats) -> Floats:
    """Of the estimates of these true counts: the dummies' noise and the sampling's."""
    beta = privacy.beta
    return np.sqrt(privacy.dummies.variance + counts * beta * (1 - beta)) / beta


def significance_threshold(privacy: Privacy, items: int) -> float:
    """Bonferroni's: the chance that any item with no reports is estimated above it is at most 5%.

    The quantile is the dummy law's own. A normal one would let two of 915 such items through.
    """
    law = privacy.dummies
    return (dummies_exceed(law, _ALPHA / items) + 0.5 - law.mean) / privacy.beta


def _interval(privacy: Privacy, observed: Integers) -> tuple[Floats, Floats]:
    """Neyman's: the whole counts under which the observation is in neither tail."""
    counts, low, high = observation_bounds(Noise.of(privacy), _ALPHA / 2)

    def count_at(level: Floats, bound: Floats) -> Floats:
        # Like the estimate itself, the interval goes on below zero.
        below_zero: Floats = np.minimum(level - bound[0], 0) / privacy.beta
        return np.interp(level, bound, counts) + below_zero

    # Adding 0.0 makes −0.0 into 0.0.
    return np.ceil(count_at(observed - 0.5, high)) + 0.0, np.floor(count_at(observed + 0.5, low))


def threshold_and_redistribute(frequency: Floats, significant: NDArray[np.bool_]) -> Floats:
    """The paper's: items that cannot be told from zero share what the others leave."""
    kept = np.where(significant, frequency, 0.0)
    if kept.sum() >= 1 or significant.all():
        return kept / float(kept.sum())
    return np.where(significant, kept, (1 - kept.sum()) / np.count_nonzero(~significant))


def project_onto_simplex(frequency: Floats) -> Floats:
    """The nearest non-negative vector that sums to 1."""
    descending = np.sort(frequency)[::-1]
    excess = (np.cumsum(descending) - 1) / np.arange(1, len(frequency) + 1)
    shift: float = excess[descending > excess][-1]
    return np.where(frequency > shift, frequency - shift, 0.0)
