"""One window's estimates for each cell, with frequencies: Algorithm 2 of the paper."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from augshuffle.crypto.rows import Integers
from augshuffle.decoding.counts import exact_interval
from augshuffle.mechanisms.estimation import significance_threshold, standard_error, unbiased_counts
from augshuffle.mechanisms.laws import Floats
from augshuffle.mechanisms.noise import Noise
from augshuffle.mechanisms.privacy import Privacy

Adjustment = Literal["projection", "threshold"]


@dataclass(frozen=True)
class Estimates:
    """One entry for each cell. `count` and `frequency` are unbiased, and so may be negative."""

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
    low, high = exact_interval(Noise.of(privacy), observed)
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
