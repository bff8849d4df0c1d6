"""How many reports a string will need in order to be found, before any have been sent."""

import math

import numpy as np

from augshuffle.decoding.string import effort
from augshuffle.decoding.string.effort import TYPICAL_LENGTH
from augshuffle.decoding.string.evidence import Histogram, level_edges, rate_for_evidence
from augshuffle.mechanisms.noise import Noise, share_below

_RARE_SHARE = 0.3
"""Of the reports: those of strings too rare to find, which add to the noise in every cell."""


def reports_needed(
    noise: Noise, users: int, cells: int, length: int = TYPICAL_LENGTH, windows: int = 1
) -> int:
    """The reports with which half of all strings of `length` bytes are found.

    `users` report in each window. The answer is the total over `windows` that are decoded as one.
    """
    kept = noise.beta * users * windows
    rare = _RARE_SHARE * kept / cells
    middle = windows * noise.dummies.mean + rare
    deviation = math.sqrt(windows * noise.dummies.variance + rare)
    edges = level_edges(0, middle, middle + 50 * (deviation + 1), deviation)
    shares = np.diff(share_below(noise.dummies, windows, rare, edges - 0.5))
    need = effort.evidence_needed(effort.typical_costs(length), effort.work_for(kept))
    [rate] = rate_for_evidence(Histogram(edges, shares), np.array([need]))
    return math.ceil(float(rate) * (length + effort.EXTRA_STEPS) / noise.beta)
