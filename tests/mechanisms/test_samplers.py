"""The bits come from a fixed key, so these never fail by chance."""

import math
from bisect import bisect_right
from collections import Counter
from fractions import Fraction
from itertools import accumulate

import numpy as np
import pytest
from scipy import stats

from augshuffle import calibrate
from augshuffle.crypto.prf import Prf, RandomWords
from augshuffle.mechanisms import sampling
from augshuffle.mechanisms.laws import AsymmetricGeometric, Binomial, WeightTable

PRF = Prf(b"s" * 32)
LAWS = [
    Binomial(355),
    Binomial(5),
    calibrate(1).dummies,
    AsymmetricGeometric(2, 0.8, 0.3),  # the cut at zero matters
    calibrate(1, mechanism="s1geo").dummies,
    WeightTable((5, 0, 1000, 30, 1)),
    Binomial(9000),  # the sum of several draws
    AsymmetricGeometric(300, 0.99, 0.99),  # walks that take several draws
    calibrate(1, mechanism="sgauss").dummies,
]


@pytest.mark.parametrize("law", LAWS, ids=lambda law: repr(law)[:50])
def test_the_fit_and_each_tail(law):
    draws = 60_000
    seen = np.bincount(law.sample(RandomWords(PRF, range(draws))), minlength=6000)
    expected = draws * law.pmf(np.arange(6000))
    body = expected >= 10
    assert stats.chisquare(seen[body], expected[body], sum_check=False).pvalue > 1e-4
    assert not seen[expected == 0].any()
    for tail in (np.cumsum(expected) < 40, np.cumsum(expected[::-1])[::-1] < 40):
        assert stats.binomtest(seen[tail].sum(), draws, expected[tail].sum() / draws).pvalue > 1e-4


@pytest.mark.parametrize("law", LAWS, ids=lambda law: repr(law)[:50])
def test_the_moments_are_the_pmfs(law):
    counts = np.arange(-3, 6000)
    pmf = law.pmf(counts)
    moments = pmf.sum(), pmf @ counts, pmf @ (counts - law.mean) ** 2
    assert moments == pytest.approx((1, law.mean, law.variance), rel=1e-9)


@pytest.mark.parametrize("law", LAWS, ids=lambda law: repr(law)[:50])
def test_a_cells_count_does_not_depend_on_which_cells_are_drawn_with_it(law):
    together = law.sample(RandomWords(PRF, range(40))).tolist()
    assert together == [law.sample(RandomWords(PRF, range(i, i + 1)))[0] for i in range(40)]


class _OutOfWords(Exception):
    pass


class _Scripted(RandomWords):
    """Each cell's words are given. With short words, ties are common."""

    def __init__(self, scripts, bits):
        super().__init__(None, range(len(scripts)))
        self._scripts, self.bits = [list(script) for script in scripts], bits

    def take(self, chosen):
        if not all(self._scripts[cell] for cell in chosen):
            raise _OutOfWords
        return np.array([self._scripts[cell].pop(0) for cell in chosen], np.uint64)


def exact_law(law, floor, bits=1):
    """Follows every stream of words, down to those of probability `floor`."""
    found, streams = Counter(), [((), Fraction(1))]
    while streams:
        script, chance = streams.pop()
        try:
            found[int(law.sample(_Scripted([script], bits))[0])] += chance
        except _OutOfWords:
            if chance / 2**bits >= floor:
                streams += [((*script, word), chance / 2**bits) for word in range(2**bits)]
    return found


def assert_exact(found, weights, total, unresolved):
    """No count has more than its probability, and the streams not followed have little left."""
    assert all(chance <= Fraction(weights(k)) / total for k, chance in found.items())
    assert 1 - sum(found.values()) <= unresolved


@pytest.mark.parametrize("bits", [1, 3])
def test_every_stream_of_bits_gives_exactly_the_law(bits):
    assert exact_law(Binomial(4), 0, bits) == {
        k: Fraction(ways, 16) for k, ways in enumerate((1, 4, 6, 4, 1))
    }
    for weights in ((1, 0, 2, 4), (0, 3, 2**63 - 1, 1, 2**62, 0)):
        found = exact_law(WeightTable(weights), Fraction(1, 2**102), bits)
        assert_exact(found, weights.__getitem__, sum(weights), Fraction(1, 2**99))


def test_a_geometric_tail_is_exact_far_beyond_anything_that_drawing_could_show():
    found = exact_law(AsymmetricGeometric(0, 0.0, 0.5), Fraction(1, 2**151))
    # One bit goes on the choice of side, and both of its values lead to the right.
    assert found == {k: Fraction(1, 2 ** (k + 1)) for k in range(150)}


@pytest.fixture
def short_tables(monkeypatch):
    monkeypatch.setattr(sampling, "_STEPS_IN_A_DRAW", 2)
    monkeypatch.setattr(sampling, "_TOSSES_IN_A_DRAW", 3)
    monkeypatch.setattr(sampling, "_geometric_steps", sampling._geometric_steps.__wrapped__)


def test_draws_that_are_joined_or_started_again_stay_exact(short_tables):
    assert exact_law(Binomial(7), 0) == {k: Fraction(math.comb(7, k), 128) for k in range(8)}
    left, right = Fraction(1, 2), Fraction(1, 4)
    found = exact_law(AsymmetricGeometric(3, 0.5, 0.25), Fraction(1, 2**18))
    total = left + left**2 + left**3 + 1 / (1 - right)
    assert_exact(found, lambda k: left ** (3 - k) if k < 3 else right ** (k - 3), total, 2e-3)


def test_full_words_on_each_side_of_every_boundary_fall_as_fractions_say():
    weights = [0, 1, 1, *calibrate(1, mechanism="sgauss").dummies.weights, 2**63 - 1, 1, 0]
    sums = list(accumulate(weights))
    edges = [(part << 128) // sums[-1] for part in sums]
    near = {edge + step for edge in edges for step in (-(2**64), -1, 1, 2**64)}
    points = sorted(point for point in near if 0 <= point < 2**128)
    words = _Scripted([divmod(point, 2**64) for point in points], 64)
    drawn = WeightTable(tuple(weights)).sample(words)
    assert drawn.tolist() == [bisect_right(sums, Fraction(p * sums[-1], 2**128)) for p in points]
