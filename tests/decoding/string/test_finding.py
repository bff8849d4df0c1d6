"""Which strings are found. Every test is seeded."""

import json
from dataclasses import replace

import numpy as np
import pytest

from augshuffle import InputError, calibrate
from augshuffle.decoding.string import decoder, pool, reports_needed, search, strings_in
from augshuffle.mechanisms.laws import WeightTable
from augshuffle.mechanisms.noise import Noise
from support.strings import KIND, PURE, collected, decode, made_up_words, rows, share_held, tally_of

SAGEO = Noise.of(calibrate(1.0))
BELL = WeightTable(tuple(round(1e9 * np.exp(-((k - 280) ** 2) / 3200)) for k in range(561)))


def test_common_strings_are_found_commonest_first_and_rare_ones_are_not():
    common = {"": 3000, "né": 900, "東京": 800, "https://example.com/a?b=c": 2000, "a\0b": 700}
    answer = decode(tally_of(common | dict.fromkeys(made_up_words(500), 2)))
    assert set(rows(answer)) == set(common)
    assert list(rows(answer))[:2] == ["", "https://example.com/a?b=c"]
    assert answer.facts["strings_found"] == 5
    assert answer.facts["share_explained"] == pytest.approx(7400 / 8400, abs=0.03)


def test_many_strings_that_were_cut_to_the_longest_length_are_found():
    kind, words = replace(KIND, max_length=9), made_up_words(100)
    answer = decode(tally_of({f"{word} and so on": 600 for word in words}, kind=kind))
    assert set(rows(answer)) == {f"{word}…" for word in words}


@pytest.mark.parametrize(
    ("max_length", "spelling"),
    [
        (64, b'"' * 64),
        (64, b"\x01" * 64),
        (64, np.random.default_rng(0).bytes(64)),
        (255, f"{'<>' * 126}…".encode()),
    ],
    ids=["quotes", "control codes", "random bytes", "cut at 255"],
)
def test_a_very_common_string_is_found_however_long_and_unlike_the_others(max_length, spelling):
    kind = replace(KIND, max_length=max_length, cell_count=1 << 18)
    sent = dict.fromkeys(made_up_words(30), 1500) | {spelling: 50_000}
    found = list(rows(decode(tally_of(sent, kind=kind))))
    assert (found[0], len(found)) == (spelling.decode(errors="backslashreplace"), 31)


def test_runs_of_unusual_characters_are_found_though_their_cells_look_alike():
    runs = {character * 64: 3000 for character in '"#\\~'}
    found = rows(decode(tally_of(runs | dict.fromkeys(made_up_words(6), 600))))
    assert found.keys() >= runs.keys()


def test_a_search_that_is_full_keeps_the_commonest_and_says_what_they_needed(monkeypatch):
    for module in (search, decoder):
        monkeypatch.setattr(module, "MOST_STRINGS", 2)
    answer = decode(tally_of({"a": 90_000, "b": 20_000, "c": 2000}))
    assert list(rows(answer)) == ["a", "b"]
    assert answer.facts["reports_needed"] == pytest.approx(20_000, rel=0.05)


def test_bytes_that_are_not_utf8_are_shown_as_escapes():
    answer = decode(tally_of({b"caf\xe9\xff": 2000}))
    assert list(rows(answer)) == strings_in(answer.memo) == ["caf\\xe9\\xff"]


@pytest.mark.parametrize(
    ("noise", "windows"),
    [
        (PURE, 1),
        (PURE, 7),
        (Noise.of(calibrate(0.02, 0, "s1geo")), 1),
        (SAGEO, 1),
        (Noise(1.0, BELL), 1),
        (Noise(0.5, WeightTable(tuple((2 + k % 3) << (20 - k) for k in range(21)))), 1),
    ],
    ids=["s1geo", "a week", "small beta", "sageo", "wide table", "uneven table"],
)
def test_the_forecast_of_the_reports_needed_holds_for_any_noise(noise, windows):
    needed = reports_needed(noise, 100, KIND.cells, length=6, windows=windows)
    words = made_up_words(40)
    sent = dict.fromkeys(words[:20], 5 * needed // 2) | dict.fromkeys(words[20:], needed // 3)
    answer = decode(tally_of(sent, noise, windows=windows))
    assert set(rows(answer)) == set(words[:20])
    assert share_held(answer, sent) >= 0.85
    assert answer.facts["reports_needed"] == pytest.approx(needed, rel=0.35)


def test_about_half_of_the_strings_with_the_reports_needed_are_found():
    words = made_up_words(150)
    needed = reports_needed(PURE, 15_000, 1 << 20, length=6)
    sent = dict.fromkeys(words[:50], 1000) | dict.fromkeys(words[50:], needed)
    found = rows(decode(tally_of(sent, kind=replace(KIND, cell_count=1 << 20))))
    assert 30 <= len(found) - 50 <= 75


@pytest.mark.parametrize("sent", [{}, dict.fromkeys(made_up_words(3000), 1)], ids=["none", "all"])
def test_nothing_is_found_if_no_string_is_sent_twice(sent):
    answer = decode(tally_of(sent))
    assert not rows(answer)
    assert answer.figures["count"].shape == (1, 0)
    assert answer.facts["share_explained"] == 0


def test_two_strings_with_one_tag_and_one_beginning_are_both_found_and_counted():
    seen = {}
    for text in (f"example.com/{number}" for number in range(100_000)):
        if (twin := seen.setdefault(KIND.tag(text.encode()), text)) != text:
            break
    sent = {text: 9000, twin: 3000} | {f"example.com/{word}": 2000 for word in made_up_words(10)}
    found = rows(decode(tally_of(sent)))
    assert set(found) == set(sent)
    assert found[twin]["ci_low"] <= 3000 <= found[twin]["ci_high"]


def test_the_same_counts_give_the_same_answer_and_a_stored_one_needs_no_search(monkeypatch):
    tally = tally_of(dict.fromkeys(made_up_words(30), 130))
    shares = []
    answer = decode(tally, on_progress=shares.append)
    assert rows(answer) == rows(decode(tally))
    assert shares == sorted(shares) and (shares[0], shares[-1]) == (0, 1)

    monkeypatch.delattr(pool, "Search")
    again = decode(replace(tally, memos=(json.loads(json.dumps(answer.memo)),)))
    assert (rows(again), again.facts) == (rows(answer), answer.facts)


@pytest.mark.parametrize("memo", [{}, {"strings": [["xyz", 1]]}, {"strings": 3}])
def test_a_damaged_list_of_found_strings_is_refused(memo):
    with pytest.raises(InputError, match="damaged"):
        strings_in(memo)


def test_a_string_of_an_earlier_window_needs_fewer_reports_and_is_not_shown_if_unsent():
    words = made_up_words(40)
    earlier = collected(tally_of(dict.fromkeys(words, 600))).memos
    today = collected(tally_of(dict.fromkeys(words[:20], 80), seed=1))
    assert len(rows(decode(today))) <= 4
    found = set(rows(decode(today, earlier=({}, *earlier))))
    assert found <= set(words[:20]) and len(found) >= 16


def test_a_string_that_one_window_found_stays_in_a_sum_that_drowns_it():
    memos = collected(tally_of({"brief": 250})).memos
    month = replace(tally_of({"brief": 250}, Noise(0.4, BELL)), draws=np.array([30]), memos=memos)
    row = rows(decode(month))["brief"]
    assert row["ci_low"] <= 250 <= row["ci_high"] and not row["significant"]


def test_tasks_with_different_noise_are_searched_together():
    sent = dict.fromkeys(made_up_words(20), 75)
    tallies = [tally_of(sent, noise, seed=seed) for seed, noise in enumerate([PURE, PURE, SAGEO])]
    drowned = tally_of(sent, Noise(1.0, BELL))
    answer = decode(*tallies, drowned)
    assert len(rows(decode(tallies[0]))) <= 4
    assert len(rows(answer)) >= 18
    assert share_held(answer, dict.fromkeys(sent, 300)) >= 0.85


def test_tasks_with_different_salts_are_joined_by_their_strings():
    other = replace(KIND, salt=bytes(16), cell_count=150_000)
    first = tally_of({"old": 2000, "both": 3000, "new": 30})
    second = tally_of({"both": 1000, "new": 2000}, kind=other)
    counts = {item: row["count"] for item, row in rows(decode(first, second)).items()}
    assert counts == pytest.approx({"both": 4000, "old": 2000, "new": 2030}, abs=200)
