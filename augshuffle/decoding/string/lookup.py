"""Testing strings that are already known. With nothing to guess, they need far less evidence."""

import math

import numpy as np
from numpy.typing import NDArray

from augshuffle.decoding.string.evidence import Cells, rate_ladder
from augshuffle.decoding.string.paths import Paths
from augshuffle.metrics.string import END, ROOT_CELLS

_RATE_RATIO = 1.5
_WORST_ENDING = -7.0


def hurdle(strings: int, false_chance: float) -> float:
    """The evidence, in nats, that each of this many strings needs."""
    return math.log(max(1, strings) / false_chance)


def were_sent(cells: Cells, paths: Paths, false_chance: float) -> NDArray[np.bool_]:
    """Any of the strings that nobody sent passes with at most `false_chance`, all told.

    Such a string's cells are a random sample of all cells. So exp(its evidence) has a mean of at
    most 1, at each rate and on average over the rates, and Markov's inequality gives the bound.
    """
    if not len(paths.steps):
        return np.zeros(0, bool)
    histograms, levels = cells.histograms(), cells.levels[paths.cells]
    rates = rate_ladder(histograms[1], _RATE_RATIO)
    # A step cannot reach the last or first few cells, so the sample is not quite even.
    unevenness = -math.log1p(-END / (len(cells.levels) - ROOT_CELLS))
    total = np.full(len(paths.steps), -np.inf)
    for rate in rates:
        first, other = cells.tables(histograms, rate)
        steps = np.where(paths.cells < ROOT_CELLS, first[levels], other[levels]) - unevenness
        # A string may share its tag and its beginning with one that was sent. Its ending shows it.
        so_far = np.cumsum(steps)
        ending = so_far[paths.starts + paths.steps - 1] - np.maximum.reduceat(so_far, paths.starts)
        total = np.logaddexp(total, np.where(ending > _WORST_ENDING, paths.sums(steps), -np.inf))
    return total - math.log(len(rates)) >= hurdle(len(paths.steps), false_chance)
