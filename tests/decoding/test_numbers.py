"""Seeded simulations of a number's answers. Each group of a tally is one trial."""

import numpy as np
import pytest

from augshuffle import calibrate
from augshuffle.decoding import Question, decoder_for
from augshuffle.decoding.digits import rounded
from augshuffle.decoding.number import expected_errors
from augshuffle.metrics import Number
from support.noisy import number_cells, tally

TRIALS = 2000
KIND = Number(tuple(np.linspace(0, 100, 21)))
STATISTICS = ["count", "sum", "mean", "p50", "p90", "p99", "below", "above", "missing"]
SHARES = np.array([0.5, 0.9, 0.99])
NOISES = {
    "sageo": [(calibrate(1), 1)],
    "one-sided and sampled": [(calibrate(1, mechanism="s1geo"), 1)],
    "few dummies, much sampling": [(calibrate(8, mechanism="s1geo", beta=0.3), 1)],
    "three windows and two of another task": [(calibrate(2), 3), (calibrate(1, beta=0.7), 2)],
}
DATA = {
    "smooth": lambda rng: rng.normal(45, 14, 20_000),
    "heavy-tailed": lambda rng: 2 * rng.pareto(1.2, 20_000),
    "constant": lambda rng: np.full(20_000, 37.0),
    "two-valued": lambda rng: np.tile([3.0, 90.0], 10_000),
    "empty": lambda rng: np.full(20_000, np.nan),
    "few": lambda rng: rng.normal(45, 14, 400),
}


def true_counts(kind, values, rng):
    """For each trial, with its own coins. Only the split of each bucket differs between trials."""
    cells = number_cells(kind, values, rng)
    counts = np.tile(np.bincount(cells, minlength=kind.cells), (TRIALS, 1))
    edges = np.array(kind.edges)
    for bucket in range(kind.buckets):
        inside = values[cells // 2 == bucket]
        chances = (inside - edges[bucket]) / (edges[bucket + 1] - edges[bucket])
        if len(set(chances)) > 100:  # so many tosses add up to a normal
            heads = rng.normal(chances.sum(), (chances @ (1 - chances)) ** 0.5, TRIALS).round()
        else:
            distinct, tosses = np.unique(chances, return_counts=True)
            heads = rng.binomial(tosses, distinct, (TRIALS, len(tosses))).sum(1)
        counts[:, 2 * bucket + 1] = heads
        counts[:, 2 * bucket] = len(inside) - counts[:, 2 * bucket + 1]
    return counts


def truth_of(values):
    present = values[~np.isnan(values)]
    clipped = np.clip(present, 0, 100)
    averages = [np.nan] * 4
    if len(present):
        averages = [clipped.mean(), *np.quantile(present, SHARES, method="inverted_cdf")]
    outside = (present < 0).sum(), (present > 100).sum(), np.isnan(values).sum()
    return np.array([len(present), clipped.sum(), *averages, *outside])


def simulate(values, noises, knows_total, rng, kind=KIND):
    tallies = []
    for share, (privacy, draws) in zip(np.array_split(values, len(noises)), noises, strict=True):
        total = len(share) if knows_total else None
        tallies.append(tally(kind, privacy, true_counts(kind, share, rng), rng, draws, total))
    figures = rounded(decoder_for(kind).decode(tallies, Question()).figures)
    return figures["value"], figures["ci_low"], figures["ci_high"]


@pytest.mark.parametrize("knows_total", [False, True], ids=["a group", "all reports"])
@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize("data", DATA)
def test_intervals_hold_the_truth(data, noise, knows_total):
    rng = np.random.default_rng(1)
    values = DATA[data](rng)
    value, low, high = simulate(values, NOISES[noise], knows_total, rng)
    truth, is_left_empty = truth_of(values), np.isnan(value)
    coverage = (((low <= truth) & (truth <= high)) | is_left_empty).mean(0)
    assert coverage.min() >= 0.94, dict(zip(STATISTICS, coverage, strict=True))
    if data == "empty":
        assert is_left_empty[:, 2:6].mean() > 0.998
    elif data != "few":
        assert not is_left_empty.any()
    if data == "smooth":
        # A quantile may be anywhere in its bucket, and sampling may drop all of a few reports.
        few = 4 / min(privacy.beta for privacy, _ in NOISES[noise])
        unavoidable = np.array([few, 0, 0, 5, 5, 5, few, few, few])
        needed = 2 * np.quantile(np.abs(value - truth), 0.95, axis=0) + unavoidable
        assert np.all((high - low).mean(0) <= 2 * needed)


def test_the_simulated_cells_are_the_metrics():
    values = np.array([np.nan, -1, 0, 5, 35, 100, 100.5])
    assert number_cells(KIND, values, np.random.default_rng(1)).tolist() == [
        KIND.cell(float(value), 0.5) for value in values
    ]


def test_a_quantile_past_the_range_has_an_open_end():
    values = np.r_[np.full(4000, -5.0), np.full(1500, 52.0), np.full(500, 400.0)]
    value, low, high = simulate(values, NOISES["sageo"], True, np.random.default_rng(1))
    assert (value[0, 3], low[0, 3], high[0, 3]) == (0, -np.inf, 0)
    assert (value[0, 5], low[0, 5], high[0, 5]) == (100, 100, np.inf)


def test_values_on_the_edges_are_not_spread_over_their_buckets():
    values = np.repeat([0.0, 35.0], [30_000, 20_000])
    value, _, _ = simulate(values, NOISES["sageo"], True, np.random.default_rng(1))
    assert np.abs(value[:, 3:6] - [0, 35, 35]).max() < 0.05


def test_a_group_of_29_gets_a_count_and_no_averages():
    kind, rng = Number(tuple(np.linspace(-100, 1300, 141))), np.random.default_rng(1)
    value, _, _ = simulate(rng.normal(12, 40, 29), [(calibrate(1), 4)], False, rng, kind)
    assert np.isnan(value[:, 2:6]).mean() > 0.998
    assert value[:, 0].mean() == pytest.approx(29, abs=8)


@pytest.mark.parametrize("edges", [(0, 1e-200), (-1e100, 0, 1e100), (1e15, 1e15 + 1024)])
def test_extreme_edges_give_finite_answers(edges):
    values, rng = np.linspace(edges[0], edges[-1], 1002)[1:-1], np.random.default_rng(1)
    value, low, high = simulate(values, NOISES["sageo"], True, rng, Number(edges))
    assert np.isfinite(value).all()
    assert ((low[:, 2] <= values.mean()) & (values.mean() <= high[:, 2])).mean() > 0.94


@pytest.mark.parametrize("noise", ["sageo", "one-sided and sampled"])
def test_the_forecast_is_the_error_on_even_data(noise):
    rng, [(privacy, _)] = np.random.default_rng(1), NOISES[noise]
    values = np.linspace(0, 100, 20_002)[1:-1]
    value, _, _ = simulate(values, NOISES[noise], True, rng)
    expected = expected_errors(KIND, privacy, len(values))
    assert value[:, 2].std() == pytest.approx(expected.mean, rel=0.1)
    assert value[:, 3].std() / 100 == pytest.approx(expected.ranks[0.5], rel=0.1)
