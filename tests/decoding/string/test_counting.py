"""Counts and their intervals. Every test is seeded."""

from dataclasses import replace

import numpy as np
import pytest

from augshuffle import InputError
from augshuffle.decoding.string.fit import Fit
from support.strings import KIND, collected, decode, made_up_words, rows, share_held, tally_of


def test_standard_errors_are_right_when_paths_cross_and_rare_strings_fill_the_cells():
    words = made_up_words(6000)
    sent = {word: 400_000 // rank for rank, word in enumerate(words, 1)}
    fitted = Fit(tally_of(sent), [word.encode() for word in words[:1500]]).found
    errors = (fitted.count - list(sent.values())[:1500]) / np.sqrt(fitted.variance)
    assert errors.mean() == pytest.approx(0, abs=0.1)
    assert errors.std() == pytest.approx(1, abs=0.07)


def test_intervals_hold_for_strings_that_were_found_only_by_luck():
    words = made_up_words(1550)
    sent = dict.fromkeys(words[:50], 1000) | dict.fromkeys(words[50:], 75)
    tally = tally_of(sent, kind=replace(KIND, cell_count=1 << 20))
    lucky = {item: row for item, row in rows(decode(tally)).items() if sent[item] == 75}
    plain = rows(decode(tally, strings=tuple(lucky)))
    assert 50 < len(lucky) < 500
    assert np.mean([row["count"] for row in plain.values()]) > 88
    assert np.mean([row["count"] for row in lucky.values()]) == pytest.approx(75, abs=8)
    assert np.mean([row["ci_low"] <= 75 <= row["ci_high"] for row in lucky.values()]) >= 0.93


def test_listed_strings_are_estimated_without_bias_whether_or_not_they_were_found():
    words = made_up_words(1000)
    sent = {"common": 50_000} | dict.fromkeys(words[:500], 20) | dict.fromkeys(words[500:], 0)
    answer = decode(collected(tally_of(sent)), strings=tuple(sent))
    assert list(rows(answer)) == list(sent)
    counts, significant = answer.figures["count"][0], answer.figures["significant"][0]
    assert counts[1:501].mean() == pytest.approx(20, abs=1.5)
    assert counts[501:].mean() == pytest.approx(0, abs=1.5)
    assert share_held(answer, sent) >= 0.93
    assert significant[0] and not significant[501:].any()


def test_a_listed_string_is_tidied_and_cut_as_a_client_would_and_keeps_its_label():
    listed = (" ne\u0301 ", "x" * 100, "x" * 101)
    found = rows(decode(tally_of({"né": 1000, "x" * 99: 2000}), strings=listed))
    assert [found[item]["count"] for item in listed] == pytest.approx([1000, 2000, 2000], rel=0.15)
    assert all(row["significant"] for row in found.values())


def test_an_empty_list_has_an_empty_answer():
    assert not rows(decode(tally_of({"a": 500}), strings=()))


def test_a_list_past_the_limit_is_refused():
    with pytest.raises(InputError, match="limit is 100,000"):
        decode(tally_of({}), strings=("a",) * 100_001)
