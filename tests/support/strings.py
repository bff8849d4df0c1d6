"""Cell counts of a string metric, drawn directly, and their decoding."""

from dataclasses import replace

import numpy as np

from augshuffle import calibrate
from augshuffle.decoding import Question, Tally, decoder_for
from augshuffle.mechanisms.noise import Noise
from augshuffle.metrics import String

KIND = String(64, 1 << 17, bytes(range(16)))
PURE = Noise.of(calibrate(1.0, 0, "s1geo"))


def made_up_words(number, seed=0, syllables=3):
    rng = np.random.default_rng(seed)
    parts = [consonant + vowel for consonant in "bdfgklmnprstvz" for vowel in "aeiou"]
    words = dict.fromkeys("".join(rng.choice(parts, syllables)) for _ in range(2 * number))
    return list(words)[:number]


def tally_of(sent, noise=PURE, *, kind=KIND, windows=1, seed=0):
    """`sent` maps text, or a fake client's bytes, to its reports in all the windows together."""
    rng, dummies = np.random.default_rng(seed), noise.dummies
    possible = np.arange(int(dummies.mean + 40 * dummies.variance**0.5) + 2)
    counts = rng.choice(possible, (windows, kind.cells), p=dummies.pmf(possible)).sum(axis=0)
    for text, reports in sent.items():
        path = kind.path(text if isinstance(text, bytes) else kind.spelling(text))
        kept = rng.binomial(reports, noise.beta)
        np.add.at(counts, path, rng.multinomial(kept, np.full(len(path), 1 / len(path))))
    return Tally(kind, noise, counts[None], np.array([windows]), sum(sent.values()))


def decode(*tallies, **question):
    return decoder_for(tallies[0].kind).decode(tallies, Question(**question))


def collected(tally):
    """The tally as `query` sees it, with what `collect` found."""
    return replace(tally, memos=(decode(tally).memo,))


def rows(answer):
    """Each item's figures, by name."""
    return {
        item: {name: column[0, row] for name, column in answer.figures.items()}
        for row, item in enumerate(answer.labels["item"])
    }


def share_held(answer, sent):
    found = rows(answer).items()
    return np.mean([row["ci_low"] <= sent[item] <= row["ci_high"] for item, row in found])
