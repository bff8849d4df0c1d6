"""What a mechanism's noise does to one count. Planning needs this too, before there is any data."""

import numpy as np

from augshuffle.crypto.rows import Integers
from augshuffle.mechanisms.laws import Floats
from augshuffle.mechanisms.noise import dummies_exceed
from augshuffle.mechanisms.privacy import Privacy

_ALPHA = 0.05


def unbiased_counts(privacy: Privacy, observed: Integers) -> Floats:
    return (observed - privacy.dummies.mean) / privacy.beta


def standard_error(privacy: Privacy, counts: Floats) -> Floats:
    """Of the estimates of these true counts: the dummies' noise and the sampling's."""
    beta = privacy.beta
    return np.sqrt(privacy.dummies.variance + counts * beta * (1 - beta)) / beta


def significance_threshold(privacy: Privacy, items: int) -> float:
    """Bonferroni's: the chance that any item with no reports is estimated above it is at most 5%.

    It uses the dummies' own distribution. A normal one would let two of 915 such items through.
    """
    law = privacy.dummies
    return (dummies_exceed(law, _ALPHA / items) + 0.5 - law.mean) / privacy.beta
