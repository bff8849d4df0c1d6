"""Testing strings that are already known. With nothing to guess, they need far less evidence."""

import math

import numpy as np
from numpy.typing import NDArray

from augshuffle.decoding.string.evidence import Cells, rate_ladder
from augshuffle.decoding.string.paths import Paths
from augshuffle.mechanisms.laws import Floats
from augshuffle.metrics.string import END, ROOT_CELLS

_RATE_RATIO = 1.5
_WORST_ENDING = -7.0
"""In nats. The last steps of a true path sum to less only about once in a thousand times."""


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
    rates = rate_ladder(histograms.later, _RATE_RATIO)
    # A step cannot reach the last or first few cells, so the sample is not quite even.
    unevenness = -math.log1p(-END / (len(cells.levels) - ROOT_CELLS))
    totals, endings = np.zeros((2, len(rates), len(paths.steps)))
    for row, rate in enumerate(rates):
        first, later = histograms.evidence(rate)
        steps = np.where(paths.cells < ROOT_CELLS, first[levels], later[levels]) - unevenness
        so_far = np.cumsum(steps)
        totals[row] = paths.sums(steps)
        endings[row] = so_far[paths.ends] - np.maximum.reduceat(so_far, paths.starts)
    mean: Floats = np.logaddexp.reduce(totals) - math.log(len(rates))
    # A string may share its tag and its beginning with one that was sent. Its ending shows that.
    ending: Floats = endings[totals.argmax(axis=0), np.arange(len(mean))]
    return (mean >= hurdle(len(mean), false_chance)) & (ending > _WORST_ENDING)
