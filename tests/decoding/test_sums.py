"""Counts that add up several windows, groups or tasks. Coverage is summed, not sampled."""

from functools import reduce

import numpy as np
import pytest
from scipy import signal, stats

from augshuffle import calibrate
from augshuffle.decoding.counts import Observed, count_columns
from augshuffle.mechanisms.noise import Noise

NOISES = {
    "sageo": calibrate(1),
    "sampled": calibrate(1, beta=0.7),
    "wide": calibrate(0.02),
    "narrow": calibrate(8),
    "sbin": calibrate(1, mechanism="sbin"),
    "one-sided": calibrate(1, mechanism="s1geo"),
}


def distribution(privacy, count, draws):
    """The likely observations of a true count, and their probabilities."""
    law = privacy.dummies
    dummies = law.pmf(np.arange(int(law.mean + 20 * law.variance**0.5 + 20)))
    size = draws * len(dummies)
    summed = np.fft.irfft(np.fft.rfft(dummies, 2 * size) ** draws)[:size]
    chances = signal.convolve(summed, stats.binom.pmf(np.arange(count + 1), count, privacy.beta))
    seen = np.flatnonzero(chances > 1e-11)
    return seen, chances[seen]


@pytest.mark.parametrize("draws", [2, 7, 63, 64])
@pytest.mark.parametrize("noise", NOISES)
def test_sums_under_one_noise(noise, draws):
    for count in (0, 3, 3000):
        seen, chances = distribution(NOISES[noise], count, draws)
        found = count_columns([Observed(Noise.of(NOISES[noise]), seen, np.array([draws]))])
        assert chances[(found["ci_low"] <= count) & (count <= found["ci_high"])].sum() > 0.947
        assert chances @ found["count"] == pytest.approx(count, abs=0.01)
        assert chances @ (found["ci_high"] - found["ci_low"] - 4.5 * found["stderr"]) < 3
        if count == 0:
            assert chances[found["significant"]].sum() <= 0.055 / len(seen)


@pytest.mark.parametrize(
    "names", [("sageo", "one-sided"), ("narrow", "one-sided"), ("sampled", "sbin")]
)
@pytest.mark.parametrize("counts", [(0, 0), (0, 4), (300, 0), (40, 900)])
def test_sums_across_tasks_with_different_noise(names, counts):
    each = [distribution(NOISES[name], count, 1) for name, count in zip(names, counts, strict=True)]
    grids = np.meshgrid(*(seen for seen, _ in each), indexing="ij")
    chances = reduce(np.outer, (chances for _, chances in each))
    found = count_columns(
        [
            Observed(Noise.of(NOISES[name]), grid, np.array([1]))
            for name, grid in zip(names, grids, strict=True)
        ]
    )
    truth = sum(counts)
    assert chances[(found["ci_low"] <= truth) & (truth <= found["ci_high"])].sum() > 0.95
    assert (chances * (found["ci_high"] - found["ci_low"] - 8 * found["stderr"])).sum() < 3
    assert (chances * found["count"]).sum() == pytest.approx(truth, abs=0.01)
    if truth == 0:
        assert chances[found["significant"]].sum() <= 0.05 / chances.size
