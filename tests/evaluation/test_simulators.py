"""Each count-level simulator against the protocol played out user by user, as the paper states it.

The seeds are fixed. With fresh ones, a comparison would fail by chance about once in 100,000.
"""

import math

import numpy as np
import pytest
from scipy import stats

from augshuffle.crypto.prf import Prf, RandomWords
from augshuffle.evaluation.protocols import PROTOCOLS, Setting

COUNTS = np.array([240, 100, 50, 10, 0])
N, D, EPSILON, DELTA, BETA = 400, 5, 2.0, 0.1, 0.7
SETTING = Setting(EPSILON, DELTA, N, D, BETA)
VALUES = np.repeat(np.arange(D), COUNTS)
ONE_HOT = np.eye(D, dtype=bool)[VALUES]
RUNS = 1000


def count(messages):
    return np.bincount(messages, minlength=D)


def respond(values, size, odds, random):
    lies = (values + random.integers(1, size, len(values))) % size
    return np.where(random.random(len(values)) < odds / (odds + size - 1), values, lies)


def augmented(protocol, random):
    law = protocol.privacy.dummies
    words = RandomWords(Prf(random.bytes(32)), range(D))
    kept = VALUES[random.random(N) < protocol.privacy.beta]
    return count(kept) + law.sample(words)


def grr(protocol, random):
    return count(respond(VALUES, D, math.exp(protocol.local_epsilon), random))


def oue(protocol, random):
    chances = np.where(ONE_HOT, 0.5, 1 / (math.exp(protocol.local_epsilon) + 1))
    return (random.random((N, D)) < chances).sum(axis=0)


def olh(protocol, random):
    odds = math.exp(protocol.local_epsilon)
    buckets = round(odds + 1)
    hashes = random.integers(buckets, size=(N, D))
    reports = respond(hashes[ONE_HOT], buckets, odds, random)
    return (hashes == reports[:, None]).sum(axis=0)


def rappor(protocol, random):
    flips = random.random((N, D)) < 1 / (math.exp(protocol.local_epsilon / 2) + 1)
    return (ONE_HOT ^ flips).sum(axis=0)


def bc20(protocol, random):
    chance = 1 - 200 * math.log(4 / DELTA) / (EPSILON**2 * N)
    _, dummies = np.nonzero(random.random((N, D)) < chance)
    return count(np.r_[VALUES, dummies])


def cm22(protocol, random):
    ratio = (math.exp(EPSILON) + 1) / (math.exp(EPSILON) - 1)
    flip = min(np.roots([-1, 1, -33 / (5 * N * 10) * ratio**2 * math.log(4 / DELTA)]))
    vectors = np.r_[ONE_HOT, np.zeros((10 * N, D), bool)]
    return (vectors ^ (random.random(vectors.shape) < flip)).sum(axis=0)


def lwy22(protocol, random):
    sends = random.random(N) < 32 * D * math.log(2 / DELTA) / (EPSILON**2 * N)
    return count(np.r_[VALUES, random.integers(D, size=N)[sends]])


def central(protocol, random):
    noise = np.arange(-60, 61)
    weights = np.exp(-EPSILON / 2 * abs(noise))
    return count(VALUES) + random.choice(noise, D, p=weights / weights.sum())


def literal(name):
    others = {each.__name__: each for each in (grr, oue, olh, rappor, bc20, cm22, lwy22, central)}
    return others.get(name, augmented)


@pytest.mark.parametrize("name", PROTOCOLS)
def test_the_tally_has_the_law_of_the_literal_protocol(name):
    protocol, random = PROTOCOLS[name](SETTING), np.random.default_rng(1)
    simulated = np.array([protocol.tally(COUNTS, random) for _ in range(RUNS)])
    played = np.array([literal(name)(protocol, random) for _ in range(RUNS)])
    # The sum shows how the items' tallies depend on each other.
    simulated, played = (np.c_[each, each.sum(axis=1)] for each in (simulated, played))
    assert stats.ks_2samp(simulated, played, method="asymp").pvalue.min() > 1e-6


@pytest.mark.parametrize("name", PROTOCOLS)
def test_the_estimate_is_unbiased_and_has_the_closed_form_error(name):
    protocol, random = PROTOCOLS[name](SETTING), np.random.default_rng(2)
    errors = np.array([protocol.run(COUNTS, random) for _ in range(2000)]) - COUNTS / N
    squared = np.square(errors).sum(axis=1)
    assert (abs(errors.mean(axis=0)) < 5 * stats.sem(errors)).all()
    assert squared.mean() == pytest.approx(protocol.expected_mse, abs=5 * stats.sem(squared))


@pytest.mark.parametrize("name", PROTOCOLS)
def test_the_threshold_lets_an_absent_item_through_rarely_but_not_never(name):
    counts = np.r_[10**7, np.zeros(199, int)]
    protocol, random = PROTOCOLS[name](Setting(0.5, 1e-6, 10**7, 200)), np.random.default_rng(3)
    absent = np.array([protocol.run(counts, random)[1:] for _ in range(600)])
    assert 0.01 < (absent > protocol.threshold(10**7)).any(axis=1).mean() < 0.09


def test_the_cost_of_the_dummy_defence():
    protocol, random, dummies = PROTOCOLS["oue"](SETTING), np.random.default_rng(4), 300

    def squared_error():
        padded = COUNTS + random.multinomial(dummies, [1 / D] * D)
        estimate = (protocol.run(padded, random) * (N + dummies) - dummies / D) / N
        return np.square(estimate - COUNTS / N).sum()

    squared = np.array([squared_error() for _ in range(4000)])
    expected = protocol.expected_mse_with_dummies(dummies)
    assert squared.mean() == pytest.approx(expected, abs=5 * stats.sem(squared))
