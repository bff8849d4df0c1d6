"""The real shuffler must pass the audit, and each broken one must fail it.

The PRF key is fixed, and with it every dummy count. Coins and order still vary with the fresh
ciphertexts: an honest shuffler fails with probability under 1e-9, and the broken ones that depend
on them give their input away in every trial.
"""

from dataclasses import replace

import numpy as np
import pytest

from augshuffle import calibrate
from augshuffle.crypto import prf
from augshuffle.mechanisms.laws import AsymmetricGeometric
from augshuffle.metrics import Metric, Number
from augshuffle.transforms import dummies, sample
from augshuffle.transforms.blocks import PlacedBlock
from support.audit import audit_task, epsilon_at_least, views

pytestmark = pytest.mark.usefixtures("known_key")

EPSILON, DELTA = 1.0, 1e-3
SAGEO = calibrate(EPSILON, DELTA)
draw = AsymmetricGeometric.sample


def audited(privacy, trials, folder):
    return epsilon_at_least(*views(audit_task(privacy), trials, folder), privacy.delta)


@pytest.mark.parametrize(
    ("privacy", "trials"),
    [
        (SAGEO, 600),
        (calibrate(EPSILON, DELTA, "sbin"), 200),
        (calibrate(EPSILON, mechanism="s1geo", beta=0.55), 200),
    ],
    ids=["sageo", "sbin", "s1geo"],
)
def test_the_real_shuffler_passes(privacy, trials, tmp_path):
    assert audited(privacy, trials, tmp_path) <= EPSILON


def too_few_dummies(patch):
    for_epsilon_5 = calibrate(5, DELTA).dummies
    patch.setattr(AsymmetricGeometric, "sample", lambda _, words: draw(for_epsilon_5, words))


def none_for_unreported_items(patch):
    def reported_only(keyed, _):
        window = keyed[0]
        item = window[1] % 2  # the first window starts at an even second
        yield f"{window}", (window, item, item + 1)

    patch.setattr(dummies, "_cell_ranges", reported_only)


def no_permutation(patch):
    """Reports come first, as they would from a plain concatenation."""

    def in_front(keyed, _):
        window, block = keyed
        yield (window, 0), PlacedBlock.of(np.zeros((len(block.rows), 16), np.uint8), block.rows)

    patch.setattr(sample, "_place", in_front)


def a_cut_tail(patch):
    patch.setattr(
        AsymmetricGeometric, "sample", lambda law, words: np.minimum(draw(law, words), law.nu + 1)
    )


def one_prf_key_for_every_window(patch):
    derive = prf.RunKey.prf
    patch.setattr(prf.RunKey, "prf", lambda key, task, _, purpose: derive(key, task, 0, purpose))


def one_ephemeral_key_for_an_items_dummies(patch):
    seal = dummies.seal_many
    patch.setattr(
        dummies, "seal_many", lambda k, info, items, _: seal(k, info, np.arange(2))[items]
    )


@pytest.mark.parametrize(
    ("break_it", "trials"),
    [
        (too_few_dummies, 200),
        (none_for_unreported_items, 100),
        (no_permutation, 200),
        (a_cut_tail, 600),
        (one_prf_key_for_every_window, 100),
        (one_ephemeral_key_for_an_items_dummies, 200),
    ],
)
def test_a_broken_shuffler_is_caught(break_it, trials, monkeypatch, tmp_path):
    break_it(monkeypatch)
    assert audited(SAGEO, trials, tmp_path) > EPSILON


@pytest.mark.parametrize("is_broken", [False, True])
def test_an_encoding_that_tosses_coins(is_broken, monkeypatch, tmp_path):
    """A number is rounded at random to cell 0 or cell 1, so either value may send either."""
    if is_broken:
        too_few_dummies(monkeypatch)
    task = replace(audit_task(SAGEO), metric=Metric(Number((0, 100))))
    seen = views(task, 200 if is_broken else 100, tmp_path, values=(1.5, 98.5))
    assert (epsilon_at_least(*seen, DELTA) > EPSILON) == is_broken
