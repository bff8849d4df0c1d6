"""How hard the search works, and how much evidence a string then needs in order to be found."""

import math
from collections.abc import Sequence

import numpy as np

from augshuffle.decoding.string.spelling import Spelling
from augshuffle.mechanisms.laws import Floats

TYPICAL_LENGTH, TYPICAL_COST = 16, 2.6
"""Assumed until strings are found: a length in bytes, and the nats needed to guess each byte."""
EXTRA_STEPS = 3
"""A path has a step for each byte, two for the tag, and one for the end."""
ENOUGH_EXAMPLES = 10
"""With this many found strings, their median replaces the typical length and cost above."""
_LEAST_WORK, _MOST_WORK = 100_000, 10_000_000
_FIRST_BYTES = 8
"""The beam is widest over these, so a string may fall behind there and still catch up."""
_PART_SIZES = (4, 8, 16, 32)
_HURDLE = 21.0
"""Fitted to simulations, so that half of the strings with just enough evidence are found."""


def work_for(kept_reports: float) -> int:
    """How many prefixes the widest pass may try. Each takes about a microsecond."""
    return int(np.clip(6500 * math.sqrt(kept_reports), _LEAST_WORK, _MOST_WORK))


def evidence_needed(costs: Floats, work: int) -> float:
    """The nats that each step of a path must give. `costs` are those of its bytes and its end.

    The steps must pay for guessing the tag and the spelling, less what trying many guesses saves.
    """
    hurdle = _HURDLE - math.log(work)
    so_far = np.r_[0, np.cumsum(costs)]
    from_start = (hurdle + so_far[1:]) / (np.arange(len(costs)) + EXTRA_STEPS)
    # Evidence from an easy part, like https://, does not help to guess a hard part after it.
    hardest_parts = [
        ((so_far[size:] - so_far[:-size]).max() - hurdle) / size
        for size in _PART_SIZES
        if size <= len(costs)
    ]
    return float(max([from_start[min(_FIRST_BYTES, len(costs) - 1) :].max(), *hardest_parts]))


def unseen_costs(spellings: Sequence[bytes], known: Sequence[bytes]) -> list[Floats]:
    """The costs of guessing each string, for a model that has seen only others."""
    costs: dict[bytes, Floats] = {}
    for half in (spellings[::2], spellings[1::2]):
        hidden = set(half)
        model = Spelling.learn([each for each in (*spellings, *known) if each not in hidden])
        costs |= {spelling: model.costs(spelling) for spelling in half}
    return [costs[spelling] for spelling in spellings]


def typical_costs(length: int) -> Floats:
    return np.full(length + 1, TYPICAL_COST)
