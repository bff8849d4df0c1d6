"""The counts and noise behind a result of the first release, which stored only estimates."""

import math
from contextlib import suppress

import numpy as np

from augshuffle.errors import InputError
from augshuffle.mechanisms.calibration import calibrate
from augshuffle.mechanisms.laws import MAX_MEAN, AsymmetricGeometric
from augshuffle.mechanisms.noise import Noise
from augshuffle.schemas.counts import WindowCounts
from augshuffle.schemas.list_summary import Summary


def recover_noise(summary: Summary) -> Noise:
    """Calibrates again, and checks the outcome against the variance that `stderr` implies.

    A user's own table cannot be recovered. A geometric distribution of the same variance stands in.
    """
    beta, estimates = summary.beta, summary.estimates
    rarest = int(np.argmin(estimates.count))  # its error has the least of sampling in it
    sampling = np.clip(estimates.count[rarest], 0, summary.reports) * beta * (1 - beta)
    variance = max(float((estimates.stderr[rarest] * beta) ** 2 - sampling), 1e-12)
    for calibration in ("exact", "paper"):
        with suppress(InputError):
            settings = summary.epsilon, summary.delta, summary.mechanism
            dummies = calibrate(*settings, beta=beta, calibration=calibration).dummies
            if math.isclose(dummies.variance, variance, rel_tol=1e-4):
                return Noise(beta, dummies)
    if summary.mechanism == "s1geo":
        return Noise(beta, AsymmetricGeometric(0, 0.0, _ratio(variance)))
    ratio = _ratio(variance / 2)
    return Noise(beta, AsymmetricGeometric(min(round(40 / (1 - ratio)), MAX_MEAN), ratio, ratio))


def recover_counts(summary: Summary, noise: Noise) -> WindowCounts:
    """Counts from which `noise` gives the stored estimates. With a stand-in, they are not whole."""
    counts = summary.estimates.count * noise.beta + noise.dummies.mean
    window = summary.task_id, summary.window_start, summary.reports, summary.invalid
    return WindowCounts(*window, counts, {})


def _ratio(variance: float) -> float:
    """The q of the geometric distribution whose variance, q/(1 − q)², is this."""
    return min(2 * variance / (2 * variance + 1 + math.sqrt(4 * variance + 1)), 1 - 1 / MAX_MEAN)
