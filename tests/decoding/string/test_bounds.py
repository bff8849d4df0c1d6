"""No false strings and no unbounded work, whatever the counts are. Every test is seeded."""

from dataclasses import replace

import numpy as np
import pytest

from augshuffle.decoding.string import decoder, lookup, tags, walk
from augshuffle.decoding.string.evidence import Cells, rate_ladder
from augshuffle.decoding.string.paths import Paths
from augshuffle.metrics import String
from support.strings import KIND, decode, made_up_words, rows, tally_of

LONG = replace(KIND, max_length=255)


def endless_paths(counts, rng):
    """Paths that fork at every byte and could end at each, all with wrong tags."""
    for _ in range(20):
        prefix = rng.bytes(3)
        counts[[int.from_bytes(prefix[:2]), LONG.base(prefix[:2]) + prefix[2]]] += 50
        for _ in range(300):
            counts[LONG.base(prefix) + np.array([*b"ab", 256])] += 50
            prefix += b"a"


def raise_share(share):
    return lambda counts, rng: np.add(counts, 50 * (rng.random(len(counts)) < share), out=counts)


HOSTILE = {
    "all cells high": lambda counts, rng: counts.fill(10**9),
    "all cells empty": lambda counts, rng: counts.fill(0),
    "every size of count": lambda counts, rng: np.copyto(
        counts, 1 << rng.integers(50, size=len(counts))
    ),
    "a third of the cells high": raise_share(0.3),
    "a cell in fifty high": raise_share(0.02),
    "endless paths": endless_paths,
}


@pytest.mark.parametrize("plant", HOSTILE.values(), ids=HOSTILE)
def test_hostile_counts_get_bounded_work_few_guesses_and_no_string(plant, monkeypatch):
    tally = replace(tally_of({}, kind=LONG), reports=10**6)
    plant(tally.counts[0], np.random.default_rng(0))
    hashed, guessed, bases, tag = [], set(), walk.bases, String.tag
    monkeypatch.setattr(walk, "bases", lambda *given: hashed.append(len(given[1])) or bases(*given))
    monkeypatch.setattr(String, "tag", lambda *given: guessed.add(given[1]) or tag(*given))
    answer = decode(tally)
    assert not rows(answer)
    assert sum(hashed) <= 3.5 * 50_000
    assert len(guessed) <= tags.WRONG_GUESSES
    assert answer.facts["reports_needed"] > 0


@pytest.mark.parametrize("step", [None, 0, 1, 4, -1])
def test_one_huge_cell_spoils_no_count_even_on_the_strings_own_path(step):
    sent = {"victim": 2000} | dict.fromkeys(made_up_words(10), 1000)
    tally = tally_of(sent)
    tally.counts[0, 70_000 if step is None else KIND.path(b"victim")[step]] = 10**15
    counts = {item: row["count"] for item, row in rows(decode(tally)).items()}
    assert counts == pytest.approx(sent, rel=0.15)


def test_the_wrong_guesses_of_all_passes_share_one_limit():
    check, right = tags.TagCheck(), walk.Candidate(0, KIND.tag(b"real"), b"real")
    wrong = [walk.Candidate(0, b"tag", b"%d" % number) for number in range(tags.WRONG_GUESSES)]
    assert check.confirm(KIND, [*wrong[:10], right], guesses=10) == []
    assert check.confirm(KIND, [*wrong[:-1], right], guesses=10**6) == [b"real"]
    assert check.confirm(KIND, [wrong[-1], right], guesses=10**6) == []
    assert tags.WRONG_GUESSES / 2**24 + decoder.LOOKUP_FALSE_CHANCE <= 0.001


def test_evidence_has_a_mean_exponential_of_at_most_one():
    cells = Cells.of(
        tally_of({word: 10**5 // n for n, word in enumerate(made_up_words(300), 1)}).counts[0]
    )
    for histogram in cells.histograms():
        for rate in rate_ladder(histogram, 2):
            assert histogram.shares @ np.exp(histogram.evidence(rate)) <= 1 + 1e-9


def test_lookups_keep_their_bound_when_other_strings_crowd_the_cells():
    words = made_up_words(5000)
    cells = Cells.of(tally_of(dict.fromkeys(words[:2000], 200)).counts[0])
    unsent = Paths.of(KIND, [word.encode() for word in words[2000:]])
    # At this setting each string has the whole 5% to itself.
    assert lookup.were_sent(cells, unsent, 0.05 * 3000).mean() <= 0.05


def test_a_lookup_is_not_fooled_by_a_path_that_is_lit_except_for_its_ending():
    known = b"https://example.com/a/long/shared/beginning/unsent"
    tally = tally_of({})
    tally.counts[0, KIND.path(known)[:-6]] += 5
    assert not lookup.were_sent(Cells.of(tally.counts[0]), Paths.of(KIND, [known]), 0.001)[0]
    tally.counts[0, KIND.path(known)[-6:]] += 5
    assert lookup.were_sent(Cells.of(tally.counts[0]), Paths.of(KIND, [known]), 0.001)[0]


def test_the_fast_hash_agrees_with_the_encoding_even_on_zero_bytes():
    prefixes = np.array([[0, 0, 0, 0], [1, 2, 3, 0], [255, 0, 7, 9]], np.uint8)
    assert walk.bases(KIND, prefixes).tolist() == [KIND.base(row.tobytes()) for row in prefixes]
