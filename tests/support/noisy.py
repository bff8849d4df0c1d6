"""The counts that a collector would see, simulated without any encryption."""

import numpy as np

from augshuffle.decoding import Tally
from augshuffle.mechanisms.noise import Noise


def number_cells(kind, values, rng):
    """`Number.cell` for an array of values."""
    edges = np.array(kind.edges)
    bucket = np.clip(np.searchsorted(edges, values) - 1, 0, kind.buckets - 1)
    coin = rng.random(np.shape(values)) < (values - edges[bucket]) / np.diff(edges)[bucket]
    outside = [np.isnan(values), values < edges[0], values > edges[-1]]
    return np.select(
        outside, [kind.missing_cell, kind.below_cell, kind.above_cell], 2 * bucket + coin
    )


def observe(privacy, counts, rng, draws=1):
    """The true counts, sampled, plus `draws` numbers of dummies each."""
    law = privacy.dummies
    chances = law.pmf(np.arange(int(law.mean + 30 * law.variance**0.5 + 30)))
    dummies = rng.choice(len(chances), (draws, *np.shape(counts)), p=chances / chances.sum())
    return rng.binomial(counts, privacy.beta) + dummies.sum(0)


def tally(kind, privacy, counts, rng, draws=1, total=None):
    """Each row of `counts` stands for a group, and so is an independent trial."""
    seen = observe(privacy, counts, rng, draws)
    reports = int(counts[0].sum())
    return Tally(kind, Noise.of(privacy), seen, np.full(len(counts), draws), reports, total)
