import numpy as np
import pytest

from augshuffle.decoding.string.spelling import Spelling

RNG = np.random.default_rng(0)
HASHES = [RNG.bytes(8).hex().encode() for _ in range(300)]
NOISE = [RNG.bytes(255) for _ in range(150)]


@pytest.mark.parametrize("examples", [[], [b""], [b"abc", b"abd"], HASHES, NOISE[:19], NOISE])
def test_every_state_has_a_distribution_and_leads_to_states(examples):
    model = Spelling.learn(examples)
    assert np.exp(model.log_chances).sum(axis=1) == pytest.approx(1, abs=1e-4)
    assert model.following.max() < len(model.log_chances)


def test_a_common_beginning_costs_almost_nothing():
    start = b"https://www.example.com/"
    model = Spelling.learn([start + each[: 2 + n % 9] + b".html" for n, each in enumerate(HASHES)])
    assert model.costs(start + b"x")[: len(start)].sum() < 1


def test_a_random_identifier_costs_little_more_than_its_entropy():
    assert Spelling.learn(HASHES).costs(b"0123456789abcdef").sum() < 16 * np.log(16) + 2
