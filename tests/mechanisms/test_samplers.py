"""The bits come from a fixed key, so these never fail by chance."""

from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

from augshuffle import calibrate
from augshuffle.crypto.prf import Prf, RandomBits
from augshuffle.mechanisms.laws import AsymmetricGeometric, Binomial, WeightTable

LAWS = [
    Binomial(355),
    Binomial(5),
    calibrate(1).dummies,
    AsymmetricGeometric(2, 0.8, 0.3),  # the cut at zero matters
    calibrate(1, mechanism="s1geo").dummies,
    WeightTable((5, 0, 1000, 30, 1)),
]


@pytest.mark.parametrize("law", LAWS, ids=repr)
def test_the_fit_and_each_tail(law):
    draws, bits = 60_000, Prf(b"s" * 32).stream(0)
    seen = np.bincount([law.sample(bits) for _ in range(draws)], minlength=600)
    expected = draws * law.pmf(np.arange(600))
    body = expected >= 10
    assert stats.chisquare(seen[body], expected[body], sum_check=False).pvalue > 1e-4
    assert not seen[expected == 0].any()
    for tail in (np.cumsum(expected) < 40, np.cumsum(expected[::-1])[::-1] < 40):
        assert stats.binomtest(seen[tail].sum(), draws, expected[tail].sum() / draws).pvalue > 1e-4


@pytest.mark.parametrize("law", LAWS, ids=repr)
def test_the_moments_are_the_pmfs(law):
    counts = np.arange(-3, 2000)
    pmf = law.pmf(counts)
    moments = pmf.sum(), pmf @ counts, pmf @ (counts - law.mean) ** 2
    assert moments == pytest.approx((1, law.mean, law.variance), rel=1e-9)


class _OutOfBits(Exception):
    pass


class _Scripted(RandomBits):
    def __init__(self, script):
        self._script = iter(script)

    def take(self, count):
        for drawn in self._script:
            return drawn
        raise _OutOfBits(count)


def exact_law(law, floor):
    """Follows every stream of bits, down to those of probability `floor`."""
    found, streams = Counter(), [((), Fraction(1))]
    while streams:
        script, chance = streams.pop()
        try:
            found[law.sample(_Scripted(script))] += chance
        except _OutOfBits as need:
            ways = 2 ** need.args[0]
            if chance / ways >= floor:
                streams += [((*script, drawn), chance / ways) for drawn in range(ways)]
    return found


def test_every_stream_of_bits_gives_exactly_the_law():
    assert exact_law(Binomial(4), 0) == {
        k: Fraction(ways, 16) for k, ways in enumerate((1, 4, 6, 4, 1))
    }
    found = exact_law(WeightTable((1, 0, 2, 4)), Fraction(1, 2**60))
    assert (found[1], found[2] / found[0], found[3] / found[0]) == (0, 2, 4)
    # Far beyond anything that drawing could show.
    found = exact_law(AsymmetricGeometric(0, 0.0, 0.5), Fraction(1, 2**200))
    assert found == {k: Fraction(1, 2 ** (k + 1)) for k in range(200)}
